"""Running programs under mpiexec, with this machine split into hosts."""
import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import unittest

import jobs
import support

# Open MPI refuses root and more ranks than cores, and spins while it waits, unless told otherwise.
OPEN_MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_mpi_yield_when_idle": "1",
            "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}

# Far beyond what is measured at the start, and than the time between two cuts.
TROUBLE = {"ZW_NET_DELAY": "3ms", "ZW_CLOCK_SKEW": "7.3ms"}
BLOCKING = {"ZW_GVT": "blocking"}


def mpiexec():
    names = [f"mpiexec.{name}" for name in os.environ.get("ZW_TEST_MPI_NAMES", "").split()]
    for name in os.environ.get("ZW_TEST_MPIEXEC", ""), *names, "mpiexec":
        if name and shutil.which(name):
            return name
    raise unittest.SkipTest("there is no mpiexec")


def each_mpi():
    """The MPIs that have both a plug-in and a launcher."""
    return [name for name in os.environ.get("ZW_TEST_MPI_NAMES", "").split()
            if shutil.which(f"mpiexec.{name}")]


class LaunchTest(jobs.JobTest):
    """For tests that spell out a launcher's whole command line."""

    def launch(self, *words, mpi="mpich", status=0, env=None):
        if mpi not in each_mpi():
            self.skipTest(f"needs {mpi}")
        return self.complete(f"mpiexec.{mpi}", *words, status=status,
                             env={**OPEN_MPI, "LSAN_OPTIONS": "detect_leaks=0", **(env or {})})

    def assert_one_run(self, job, lps, program, *args):
        """Of a job that wrote its statistics to the file `stats`."""
        stats, alone = job.json("stats"), support.run_with_stats(program, *args).stats
        self.assertEqual((stats["lps"], stats["digest"]), (lps, alone["digest"]))


class Job:
    """A running job. `per_host` LPs make a host; with None, the machine is one host."""

    def __init__(self, folder, name, args, lps, per_host, env):
        self.stats_path = os.path.join(folder, "stats.json")
        words = [mpiexec(), "-n", str(lps),
                 *support.command(name, *args, "--stats", self.stats_path)]
        # MPI keeps memory until exit, and its libraries are unloaded before a report is made.
        settings = {**OPEN_MPI, **os.environ, "ZW_LPS_PER_HOST": str(per_host or 0),
                    "LSAN_OPTIONS": "detect_leaks=0", **(env or {})}
        self.process = subprocess.Popen(words, env=settings, text=True, errors="replace",
                                        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                        stderr=subprocess.PIPE)
        self.lps = lps
        self.stdout = self.stderr = self.stats = self.status = None

    def pids(self):
        """By rank, from `relay --announce`, once every LP has attached."""
        lines = (self.process.stdout.readline().split() for _ in range(self.lps))
        return [pid for _, pid in sorted((int(rank), int(pid)) for rank, pid in lines)]

    def wait(self):
        self.stdout, self.stderr = self.process.communicate(timeout=180)
        self.status = self.process.returncode
        if os.path.exists(self.stats_path):
            with open(self.stats_path, encoding="utf-8") as file:
                self.stats = json.load(file)
        return self


@contextlib.contextmanager
def started(name, *args, lps, per_host, env=None):
    with tempfile.TemporaryDirectory() as folder:
        job = Job(folder, name, args, lps, per_host, env)
        with job.process:
            try:
                yield job
            finally:
                job.process.terminate()


def attempt(name, *args, **options):
    with started(name, *args, **options) as job:
        return job.wait()


def run(name, *args, **options):
    job = attempt(name, *args, **options)
    if job.status != 0:
        raise AssertionError(f"{name} {args} {options}: status {job.status}\n{job.stderr}")
    return job
