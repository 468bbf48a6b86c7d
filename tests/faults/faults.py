"""What the fault tests share.

ZW_FAULT_KILLS=1000 asks for the long form, and ZW_FAULT_SEED for other draws.
"""
import os
import random

import jobs
import support

LONG = "ZW_FAULT_KILLS" in os.environ
KILLS = int(os.environ.get("ZW_FAULT_KILLS", 40))
SEED = int(os.environ.get("ZW_FAULT_SEED", 1))
PARALLEL = ("conservative", "optimistic")
# Each way of running a model, as its number of LPs (None is without zwrun) and its --sync.
MODES = ((None, "sequential"), (2, "conservative"), (3, "optimistic"))


class FaultTest(jobs.JobTest):
    def setUp(self):
        self.draw = random.Random(f"{SEED} {self.id()}")

    def launch(self, name, *args, lps=None, zwrun=(), **options):
        return self.start(*support.command(name, *args, lps=lps, zwrun=zwrun), **options)

    def measure(self, name, *args, status=0, **options):
        """A finished job, with its statistics as `stats`."""
        job = self.launch(name, *args, "--stats", "stats.json", **options)
        job.finish(status)
        job.stats = job.json("stats.json")
        return job

    def assert_same_answer(self, stats, expected):
        for key in ("digest", "committed_events", "leaked_items"):
            self.assertEqual(stats[key], expected[key], key)

    def assert_clear_error(self, job, pattern, statuses=(1,)):
        """A few lines that give the cause, and no crash."""
        self.assertIn(job.finish(), statuses, job.err)
        self.assertRegex(job.err, pattern)
        lines = [line for line in job.err.splitlines() if not line.startswith("time ")]
        self.assertLessEqual(len(lines), 3, job.err)
