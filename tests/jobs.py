"""Jobs that run in the background while a test signals them, and what they leave behind."""
import contextlib
import ctypes
import json
import os
import resource
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

PATIENCE = 60  # seconds for what should take a moment, on however busy a machine
PROMISE = 2  # seconds in which a job ends after a death
SANITIZED = os.environ.get("ZW_TEST_SANITIZER", "none") != "none"
PRCTL, SET_PDEATHSIG = ctypes.CDLL(None).prctl, 1


def until(condition, what, patience=PATIENCE):
    """Polls until `condition` returns something true, and returns that."""
    deadline = time.monotonic() + patience
    while True:
        late = time.monotonic() > deadline
        result = condition()
        if result:
            return result
        if late:
            raise AssertionError(f"waited {patience} s for {what}")
        time.sleep(0.002)


def proc(pid, name):
    """A file of /proc/PID, which is empty once the process has gone."""
    try:
        return Path(f"/proc/{pid}/{name}").read_text(errors="replace")
    except OSError:
        return ""


def status_field(pid, field):
    lines = [line for line in proc(pid, "status").splitlines() if line.startswith(field + ":")]
    return lines[0].split()[1] if lines else ""


def catches(pid, number):
    return int(status_field(pid, "SigCgt") or "0", 16) >> (number - 1) & 1


def await_handled(pid, number):
    """Until the process has taken a signal that it was sent, and sleeps again."""
    until(lambda: not int(status_field(pid, "ShdPnd"), 16) >> (number - 1) & 1 and
          status_field(pid, "State") == "S", "the signal to be handled")


def suspend(pid):
    """A process stops only when it next runs, which may be after whatever the test does next."""
    os.kill(pid, signal.SIGSTOP)
    until(lambda: status_field(pid, "State") in ("T", "Z", ""), "the stop")


def limits(**values):
    """A preexec_fn that sets resource limits, such as NOFILE=16."""
    def apply():
        for name, value in values.items():
            resource.setrlimit(getattr(resource, "RLIMIT_" + name), (value, value))
    return apply


class Job:
    """One command. Its processes are known by their ZW_SHM_DIR, which is theirs alone."""

    def __init__(self, words, env=None, preexec_fn=lambda: None, **options):
        def prepare():
            # Many jobs have no end, and a test that is interrupted runs no clean-up.
            PRCTL(SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
            preexec_fn()
        self.scratch = tempfile.TemporaryDirectory()
        self.shm = tempfile.TemporaryDirectory(dir="/dev/shm")
        self.folder = Path(self.scratch.name)
        self.words = [str(word) for word in words]
        with open(self.folder / "out", "w") as out, open(self.folder / "err", "w") as err:
            options = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err,
                       "start_new_session": True, "preexec_fn": prepare, **options}
            self.process = subprocess.Popen(
                self.words, cwd=self.folder,
                env={**os.environ, "ZW_SHM_DIR": self.shm.name, **(env or {})}, **options)
        self.pid = self.process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        for pid in self.pids():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.wait()
        self.shm.cleanup()
        self.scratch.cleanup()

    @property
    def out(self):
        return (self.folder / "out").read_text(errors="replace")

    @property
    def err(self):
        return (self.folder / "err").read_text(errors="replace")

    def json(self, name):
        return json.loads((self.folder / name).read_text())

    def pids(self):
        mark = f"ZW_SHM_DIR={self.shm.name}\0"
        return sorted(int(name) for name in os.listdir("/proc")
                      if name.isdigit() and mark in proc(name, "environ"))

    def named(self, name):
        return [pid for pid in self.pids() if proc(pid, "comm") == name[:15] + "\n"]

    def await_lps(self, name, count):
        """The LPs' process ids, once each is attaching and so stops cleanly on a signal."""
        def ready():
            assert self.process.poll() is None, f"{self.words} ended early:\n{self.err}"
            pids = [pid for pid in self.named(name) if catches(pid, signal.SIGTERM)]
            return len(pids) == count and pids
        return until(ready, f"{count} LPs of {name}")

    def finish(self, status=None, within=PATIENCE):
        """Waits for the end, checks that nothing is left, and returns the exit status."""
        started = time.monotonic()
        try:
            result = self.process.wait(within)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"{self.words} still runs after {within} s\n{self.err}") from None
        until(lambda: not self.pids(), f"the processes of {self.words} to go",
              min(max(within - (time.monotonic() - started), 0), PROMISE))
        assert not os.listdir(self.shm.name), f"{self.words} left a segment"
        assert status in (None, result), f"{self.words}: status {result}\n{self.err}"
        return result


class JobTest(unittest.TestCase):
    def start(self, *words, **options):
        job = Job(words, **options)
        self.addCleanup(job.__exit__)
        return job

    def complete(self, *words, status=0, **options):
        job = self.start(*words, **options)
        job.finish(status)
        return job

    def assert_one_line(self, job, pattern):
        self.assertEqual(len(job.err.splitlines()), 1, job.err)
        self.assertRegex(job.err, pattern)
