"""Time that stands still is announced, and a run that cannot stop is ended."""
import os
import unittest
from signal import SIGINT, SIGKILL, SIGTERM

import jobs
from faults import MODES, FaultTest

BRIEF = {"ZW_GRACE": "200ms"}


class Hangs(FaultTest):
    def test_a_stall_names_its_cause(self):
        """These take some seconds each, so they run side by side."""
        stuck = r"a handler is running in LP {}, entity 13 \(passer\) at time 500"
        chain = r"LP \d still has events .* entity (13|0) \(passer\) .* chain of zero delays"
        cases = [(self.launch(*words, lps=lps), pattern) for words, lps, pattern in (
            (("mishap", "--trouble", "zero-delay"), None, "500 .*: " + chain),
            (("mishap", "--trouble", "zero-delay", "--lookahead", 0, "--sync", "optimistic"), 2,
             "500 .*: " + chain),
            (("mishap", "--trouble", "stick"), None, ".*: " + stuck.format(0)),
            (("mishap", "--trouble", "stick", "--sync", "conservative"), 2,
             ".*: (" + stuck.format(1) + "|LP 1 is stopped, or does not return)"),
            (("laggard",), 3, "0 .*: LP 2 does not call zw_lp_advance"),
            (("laggard", "--way", "same-time"), 2, "7 .*: the next event of LP 1 stays"))]
        for job, pattern in cases:
            jobs.until(lambda: "stood still" in job.err, f"{job.words} to notice")
            self.assertRegex(job.err, "time has stood still at " + pattern)
            self.assertEqual(job.err.count("stood still"), 1)
            self.assertNotIn("left", job.err)
            job.process.kill()

    def test_the_wall_limit_ends_any_run(self):
        for lps, sync in MODES:
            for trouble in "zero-delay", "spin", "stick", "stick-in-finish":
                with self.subTest(sync=sync, trouble=trouble):
                    job = self.launch("mishap", "--trouble", trouble, "--sync", sync, "--end", 1000,
                                      "--wall-limit", "300ms", lps=lps, env=BRIEF)
                    # A machine that is slow to start the run lets it stop before the trouble.
                    if job.finish() != 0:
                        self.assertIn("had not stopped 200ms after --wall-limit", job.err)
                    else:
                        self.assertIn("stop reason wall-limit", job.err)
        job = self.launch("laggard", "--wall-limit", "100ms", lps=2, zwrun=("--grace", "1s"))
        job.finish(1)
        self.assertRegex(job.err, "not stopped 1s after --wall-limit.*LP 1 does not call")

    def test_even_one_that_blocks_every_signal(self):
        job = self.launch("mishap", "--trouble", "deaf", "--wall-limit", "1s", env=BRIEF)
        job.finish(-SIGKILL)

    def test_one_signal_ends_any_run(self):
        for lps, sync in MODES:
            for number in SIGINT, SIGTERM:
                job = self.launch("mishap", "--trouble", "stick", "--sync", sync, lps=lps,
                                  env=BRIEF)
                jobs.until(lambda: "stuck" in job.err, "the handler to stick")
                os.kill(job.pid, number)
                # A speculative event need not run for the run to stop cleanly.
                if job.finish() != 128 + number or sync != "optimistic":
                    job.finish(128 + SIGKILL)
                    self.assertIn("had not stopped 200ms after", job.err)

    def test_a_second_zw_main(self):
        job = self.launch("mishap", "--trouble", "twice", "--end", 10, "--quiet")
        self.assert_clear_error(job, "zw_main was called a second time")


if __name__ == "__main__":
    unittest.main()
