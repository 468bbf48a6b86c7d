"""State outside the entities is caught, and containers over zw_alloc are not such state."""
import unittest

import jobs
from modes import MODES, same_everywhere
from support import run, run_with_stats

GLOBALS = {"counter": "'counter'", "latest": "'latest'", "flag": "'alerted'", "static": "calls'",
           "thread": "a thread-local variable", "in-init": "'counter'", "in-finish": "'counter'"}
PARALLEL = [mode for mode in MODES if mode[1]]


class Check(unittest.TestCase):
    def fails(self, keep, words, *flags):
        with self.subTest(keep=keep, flags=flags):
            done = run("outside", "--keep", keep, "--check", *flags, status=1)
            self.assertRegex(done.stderr, f"--check: .*{words}.*malloc.*C\\+\\+ container")
            self.assertEqual(done.stdout, "")

    def test_a_global_is_named(self):
        for keep, name in GLOBALS.items():
            self.fails(keep, name)
            self.fails(keep, name, "--commits")

    def test_other_memory(self):
        self.fails("mapped", "memory outside their entities")
        if not jobs.SANITIZED:  # which has an allocator of its own, and reports a double free
            for keep in "malloced", "table":
                self.fails(keep, "memory from malloc or new")
            for keep in "vector", "deque":
                self.fails(keep, "second run")

    def test_writes_that_change_nothing_pass(self):
        for keep in "scratch", "lazy", "read-only", "containers":
            for flags in (), ("--commits",), ("--clock",):
                with self.subTest(keep=keep, flags=flags):
                    done = run("outside", "--keep", keep, "--check", "--quiet", *flags, lps=2)
                    self.assertEqual(done.stdout.splitlines()[0],
                                     run("outside", "--keep", keep).stdout.strip())
                    self.assertEqual("note: handlers write" in done.stderr,
                                     keep in ("scratch", "lazy"), done.stderr)
                    self.assertNotIn("warning", done.stderr)

    def test_a_check_that_is_stopped_says_what_it_left_undone(self):
        done = run("outside", "--keep", "counter", "--check", "--end", "1e15",
                   "--wall-limit", "50ms")
        self.assertIn("--check did not test for writes outside entities", done.stderr)


class Warn(unittest.TestCase):
    def test_a_parallel_run_warns_once(self):
        for keep, name in GLOBALS.items():
            for sync, lps in PARALLEL[1:3]:
                with self.subTest(keep=keep, sync=sync):
                    errors = run("outside", "--keep", keep, "--sync", sync, lps=lps).stderr
                    self.assertRegex(errors, f"warning: handlers changed .*{name}")
                    self.assertEqual(errors.count("warning"), 1)

    def test_commit_handlers_hide_no_steady_writer_and_raise_no_alarm(self):
        for sync, lps in PARALLEL:
            for keep, warnings in ("counter", 1), ("read-only", 0):
                errors = run("outside", "--keep", keep, "--commits", "--sync", sync, lps=lps).stderr
                self.assertEqual(errors.count("warning"), warnings, errors)
                self.assertNotIn("committed", errors)

    def test_a_sequential_run_does_not(self):
        self.assertNotIn("warning", run("outside", "--keep", "counter").stderr)


class Containers(unittest.TestCase):
    def test_standard_containers_are_undone(self):
        expected = same_everywhere(self, "outside")
        done = run_with_stats("outside", "--lookahead", 0, "--sync", "optimistic", lps=3,
                              env={"ZW_CHAOS": "1"})
        self.assertEqual(done.stdout, expected.stdout)
        self.assertGreater(done.stats["rolled_back_events"], 0)
        self.assertNotIn("warning", done.stderr)


if __name__ == "__main__":
    unittest.main()
