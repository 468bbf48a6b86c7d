"""The progress line, the summary and the timeline."""
import os
import pty
import re
import select
import termios
import unittest
from signal import SIGINT

import jobs
from faults import FaultTest

PROGRESS = (r"time [\d.e+]+s? \([\d.]+%\), [\d.e+-]+ M events/s, efficiency \d+%, "
            r"[\d.]+ [KMG]?i?B, [\d.e+]+ (s|min|h) left")
ENDLESS = ("phold", "--end", "1e8", "--sync", "optimistic")
SLOW = ("mishap", "--trouble", "dawdle", "--end", "1e12", "--sync", "conservative")


class Progress(FaultTest):
    def on_terminal(self, columns, enough):
        """What a terminal shows of a run that is interrupted once `enough` matches."""
        master, terminal = pty.openpty()
        self.addCleanup(os.close, master)
        termios.tcsetwinsize(terminal, (24, columns))
        job = self.launch(*ENDLESS, lps=2, stderr=terminal, env={"TERM": "xterm"})
        self.addCleanup(os.close, terminal)
        screen = []

        def shows(pattern):
            while select.select([master], [], [], 0)[0]:
                screen.append(os.read(master, 4096).decode())
            return re.search(pattern, "".join(screen))
        jobs.until(lambda: shows(enough), "progress lines")
        os.kill(job.pid, SIGINT)
        jobs.until(lambda: shows("stop reason") and job.process.poll() is not None, "the summary")
        job.finish(130)
        return "".join(screen)

    def test_one_line_is_redrawn_and_then_cleared(self):
        live, _, summary = self.on_terminal(120, rf"(\r{PROGRESS}\x1b\[K){{2}}").partition("phold:")
        self.assertNotIn("\n", live)
        self.assertTrue(live.endswith("\r\x1b[K"), repr(live))
        self.assertNotIn("\x1b", summary)

    def test_the_line_fits_a_narrow_terminal(self):
        lines = re.findall(r"\r(time.*?)\x1b", self.on_terminal(30, r"\x1b\[K"))
        self.assertEqual({len(line) for line in lines}, {29})

    def test_a_log_gets_plain_lines_unless_quiet(self):
        quiet = self.launch(*SLOW, "--quiet")
        quiet.await_lps("mishap", 1)
        job = self.launch(*SLOW, lps=2)
        jobs.until(lambda: "\n" in job.err, "a progress line")
        for each in (quiet, job):
            os.kill(each.pid, SIGINT)
            each.finish(130)
        self.assertRegex(job.err, rf"\A{PROGRESS}\n")
        self.assertNotRegex(job.err, "[\r\x1b]")
        self.assertEqual(quiet.err, "")


class Summary(FaultTest):
    def test_the_largest_lookahead_is_the_largest(self):
        job = self.measure("mishap", "--end", 5000, lps=2)
        self.assertIn("the largest that this run would have allowed is 20\n", job.err)
        self.assertEqual(job.stats["largest_lookahead_ticks"], 20)
        self.measure("mishap", "--end", 5000, "--lookahead", 20, lps=2)
        job = self.launch("mishap", "--end", 5000, "--lookahead", 21)
        self.assert_clear_error(job, "lookahead")

    def test_more_lps_than_cores(self):
        one = {min(os.sched_getaffinity(0))}
        job = self.measure("mishap", "--end", 500, "--sync", "conservative", lps=2,
                           preexec_fn=lambda: os.sched_setaffinity(0, one))
        self.assertRegex(job.err, "held back by more LPs than cores; try")

    def test_imbalance(self):
        job = self.measure(*SLOW, "--end", 15000, lps=2)
        self.assertRegex(job.err, r"held back by imbalance: LP 1 did \d+% of the work; try")

    def test_rollbacks_are_blamed_when_they_undo_over_a_fifth(self):
        job = self.measure(*SLOW, "--end", 3000, "--sync", "optimistic", lps=2)
        undone, committed = job.stats["rolled_back_events"], job.stats["committed_events"]
        self.assertEqual("held back by rollbacks" in job.err, undone > 0.2 * (undone + committed))


class Trace(FaultTest):
    def test_each_lp_has_a_timeline(self):
        job = self.measure("phold", "--entities", 256, "--end", 300, "--remote", 0.9, "--sync",
                           "optimistic", "--trace", "trace.json", lps=3)
        events = job.json("trace.json")["traceEvents"]
        for lp in job.stats["per_lp"]:
            own = [event for event in events if event["pid"] == lp["lp"]]
            names = {(event["ph"], event["name"]) for event in own}
            self.assertLessEqual({("X", "running"), ("X", "GVT"), ("C", "heap use")}, names)
            self.assertEqual(("X", "rollback") in names, lp["rolled_back_events"] > 0)
            self.assertIn({"name": f"LP {lp['lp']}"}, [event.get("args") for event in own])
            slices = [event for event in own if event["ph"] == "X"]
            for before, after in zip(slices, slices[1:]):
                self.assertAlmostEqual(before["ts"] + before["dur"], after["ts"], delta=0.001)
            gvt = [event["args"]["nanoseconds"] for event in own
                   if (event["ph"], event["name"]) == ("C", "GVT")]
            self.assertEqual(gvt, sorted(gvt))
            self.assertGreater(gvt[-1], gvt[0])

    def test_an_lp_that_waits_shows_it(self):
        job = self.measure(*SLOW, "--end", 1000, "--trace", "trace.json", lps=2)
        self.assertIn((0, "waiting"), {(event["pid"], event["name"])
                                       for event in job.json("trace.json")["traceEvents"]})


if __name__ == "__main__":
    unittest.main()
