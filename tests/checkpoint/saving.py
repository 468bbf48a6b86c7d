"""What the tests of checkpoints share."""
import os
import sys
import tempfile
import unittest
from pathlib import Path

from support import run_with_stats

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "hosts"))
import cluster  # noqa: E402

FIXTURES = Path(__file__).resolve().parent / "fixtures"
needs_mpi = unittest.skipUnless(os.environ.get("ZW_TEST_MPI_NAMES"), "this build has no MPI")


def run_on(layout, name, *args, env=None):
    """A layout is the LPs, the mode, and the LPs of each host or None."""
    lps, sync, per_host = layout
    args = *args, "--sync", sync, "--quiet"
    if per_host:
        return cluster.run(name, *args, lps=lps, per_host=per_host, env=env)
    return run_with_stats(name, *args, lps=lps, env=env)


def draw_layout(rng, lookahead=True, hosts=False):
    sync = rng.choice(["auto", "optimistic", "optimistic", *["conservative"] * lookahead,
                       *["sequential"] * (not hosts)])
    if hosts:
        lps, per_host = rng.choice([(2, 1), (3, 1), (4, 2)])
        return lps, sync, per_host
    return rng.choice([1, 2, 3, 7]), sync, None


def answer(done):
    keys = ("digest", "committed_events", "stop_reason", "end_ticks", "tallies", "leaked_items")
    return {key: done.stats[key] for key in keys}


def during(output):
    """What `archive` printed before its finish handlers."""
    return output.partition("finish ")[0]


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.saved, self.log = self.folder / "saved", self.folder / "log"

    def uninterrupted(self, *flags):
        """The result of `archive`, with its file as `log`."""
        other = self.folder / "uninterrupted"
        done = run_with_stats("archive", *flags, "--log", other)
        done.log = other.read_bytes()
        other.unlink()
        return done

    def assert_ends_as(self, done, whole):
        self.assertEqual(answer(done), answer(whole))
        self.assertIn("report ", done.stdout)
        self.assertTrue(whole.stdout.endswith(done.stdout))
        self.assertEqual(self.log.read_bytes(), whole.log)
