"""Running the project's programs from tests."""
import json
import os
import subprocess
import tempfile
import unittest


def program(name):
    """The path of a built program; skips the test if this build leaves it out."""
    path = os.environ.get("ZW_TEST_" + name.upper().replace("-", "_"))
    if path is None:
        raise unittest.SkipTest(f"{name} is not built")
    return path


def command(name, *args, lps=None, zwrun=()):
    """The command line for a program: alone, or under zwrun when `lps` is given."""
    launcher = [program("zwrun"), "-n", lps, *zwrun] if lps else []
    return [str(word) for word in (*launcher, program(name), *args)]


def run(name, *args, lps=None, zwrun=(), env=None, status=0, timeout=120):
    """Runs a program and checks its exit status, unless `status` is None."""
    words = command(name, *args, lps=lps, zwrun=zwrun)
    done = subprocess.run(words, capture_output=True, text=True, errors="replace", timeout=timeout,
                          env={**os.environ, **(env or {})}, stdin=subprocess.DEVNULL)
    if status is not None and done.returncode != status:
        raise AssertionError(f"{' '.join(words)}: status {done.returncode}\n{done.stderr}")
    return done


def run_with_stats(name, *args, **options):
    """Like run, with the parsed --stats file as the result's `stats`."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "stats.json")
        done = run(name, *args, "--stats", path, **options)
        with open(path, encoding="utf-8") as file:
            done.stats = json.load(file)
    return done
