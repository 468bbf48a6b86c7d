"""A crash or a loop on a speculative path is undone, and a real one is reported."""
import signal
import unittest

import jobs
from support import run, run_with_stats

CRASHES = ("segv", "divide", "call", "assert", "abort", "trap", "throw", "overflow",
           "overflow-in-send", "data", "timer", "format", "handle", "payload", "section")
LOOPS = "loop", "send-loop", "malloc-loop"
# A sanitizer has its own report for a bad address that it is given.
LEFT_TO_SANITIZERS = ("data", "timer", "format", "malloc-loop", "bad-free") * jobs.SANITIZED
# With a lookahead; with none; and with the missing event due at the very same time.
TIMINGS = ("--lookahead", 1), (), ("--tied",)
OPTIMISTIC = "--sync", "optimistic"
# An abandoned handler frees nothing that it had from malloc.
LEAKY = {"LSAN_OPTIONS": "detect_leaks=0"}


class Undone(unittest.TestCase):
    def survives(self, *flags, env=None):
        expected = run_with_stats("hazards", *flags)
        self.assertIn("used ", expected.stdout)
        # Whether an LP gets ahead is up to the kernel, so a run without a mishap is tried again.
        for _ in range(20):
            done = run_with_stats("hazards", *flags, *OPTIMISTIC, "--quiet", lps=2,
                                  env={**LEAKY, **(env or {})})
            self.assertEqual((done.stdout, done.stderr), (expected.stdout, ""))
            for key in "digest", "committed_events", "leaked_items":
                self.assertEqual(done.stats[key], expected.stats[key], key)
            if done.stats["abandoned_events"]:
                return done.stats
        self.fail("no event was abandoned")

    def test_each_crash(self):
        for hazard in set(CRASHES) - set(LEFT_TO_SANITIZERS):
            for timing in TIMINGS:
                with self.subTest(hazard=hazard, timing=timing):
                    self.survives("--hazard", hazard, *timing, "--cache", "on", "--end", 600)

    def test_each_loop(self):
        for hazard in set(LOOPS) - set(LEFT_TO_SANITIZERS):
            for timing in TIMINGS:
                with self.subTest(hazard=hazard, timing=timing):
                    self.survives("--hazard", hazard, *timing, "--end", 250)

    def test_a_loop_that_sends_stays_within_the_heap_limit(self):
        self.survives("--hazard", "send-loop", "--lookahead", 1, env={"ZW_HEAP_LIMIT": "4M"})

    @unittest.skipIf(jobs.SANITIZED, "a sanitizer has memory of its own")
    def test_a_loop_that_sends_is_cut_short_by_its_size(self):
        stats = self.survives("--hazard", "send-loop", "--lookahead", 1, "--end", 450)
        self.assertLess(stats["peak_bytes"], 32 << 20)

    def test_large_and_memoized_entities(self):
        for timing in TIMINGS:
            self.survives("--heavy", *timing)
            self.survives("--memoized", "--cache", "on", *timing)

    def test_a_slow_but_honest_handler_finishes(self):
        for timing in TIMINGS:
            self.survives("--slow", "300ms", *timing)


class Reported(unittest.TestCase):
    def test_a_real_crash_is_the_earliest_one(self):
        for hazard, number, words in (("segv", signal.SIGSEGV, "Segmentation fault"),
                                      ("assert", signal.SIGABRT, "Assertion"),
                                      ("throw", signal.SIGABRT, "no account")):
            for timing in TIMINGS:
                for lps in 1, 2, 4:
                    with self.subTest(hazard=hazard, timing=timing, lps=lps):
                        # With a lookahead, crashes at one time on two LPs are both certain.
                        lps = min(lps, 2) if "--lookahead" in timing else lps
                        done = run("hazards", "--guilty", "--hazard", hazard, *timing, *OPTIMISTIC,
                                   lps=lps, status=None if jobs.SANITIZED else 128 + number)
                        self.assertRegex(done.stderr, r"LP \d, entity 6 \(server\) at time 1010: "
                                                      r"the handler crashed: [\w ]+\n")
                        self.assertEqual(done.stderr.count(words), 1, done.stderr)

    def test_a_real_misuse_is_reported(self):
        for timing in TIMINGS:
            done = run("hazards", "--guilty", "--hazard", "handle", *timing, *OPTIMISTIC, lps=2,
                       status=1)
            self.assertIn("entity 6 (server) at time 1010: forged handle", done.stderr)

    def test_a_crash_after_the_end_is_none(self):
        run("hazards", "--guilty", "--end", 1010, *OPTIMISTIC, lps=2, env=LEAKY)

    def test_what_cannot_be_undone_says_why(self):
        for flags, reason in ((("--reversible",), "its type has a reverse handler"),
                              (("--hazard", "overrun"), "it wrote past the end of some memory"),
                              (("--hazard", "bad-free"), "it was inside free"),
                              (("--hazard", "exit"), "the program has begun to exit")):
            if flags[-1] in LEFT_TO_SANITIZERS:
                continue
            # With no lookahead, the real failure is speculative too.
            done = run("hazards", "--guilty", *flags, *OPTIMISTIC, lps=2, status=None)
            self.assertNotEqual(done.returncode, 0)
            self.assertIn("was speculative, and cannot be undone because " + reason, done.stderr)


if __name__ == "__main__":
    unittest.main()
