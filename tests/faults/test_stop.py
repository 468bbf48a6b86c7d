"""Stopping a run early, and output that cannot be written."""
import os
import subprocess
import time
import unittest
from signal import SIGINT, SIGTERM

import jobs
from faults import MODES, FaultTest

CHATTY = ("mishap", "--print", "--trouble", "dawdle")


class Stop(FaultTest):
    def assert_equals_a_run_to_its_end(self, job, reason):
        stats = job.json("stats.json")
        self.assertEqual(stats["stop_reason"], reason)
        self.assertIn(f"stop reason {reason}", job.err)
        whole = self.measure("mishap", "--print", "--end", stats["end_ticks"])
        self.assert_same_answer(stats, whole.stats)
        self.assertEqual(job.out, whole.out)
        self.assertIn("entity 15 ran", job.out)

    def test_a_signal_stops_at_a_committed_time(self):
        for lps, sync in MODES:
            for number in (SIGINT, SIGTERM):
                with self.subTest(sync=sync, number=number):
                    job = self.launch(*CHATTY, "--sync", sync, "--stats", "stats.json", lps=lps)
                    job.await_lps("mishap", lps or 1)
                    time.sleep(self.draw.uniform(0, 0.15))
                    self.draw.choice((os.kill, os.killpg))(job.pid, number)
                    job.finish(128 + number)
                    self.assertNotIn("zwrun", job.err)
                    self.assert_equals_a_run_to_its_end(job, "signal")

    def test_so_does_the_wall_limit(self):
        for lps, sync in MODES:
            with self.subTest(sync=sync):
                job = self.measure(*CHATTY, "--sync", sync, "--wall-limit", "100ms", lps=lps)
                self.assert_equals_a_run_to_its_end(job, "wall-limit")

    def test_and_so_does_a_simulator_with_its_own_loop(self):
        stopped = self.measure("simplesim", "--end", "1e9", "--wall-limit", "100ms", lps=2).stats
        self.assertEqual(stopped["stop_reason"], "wall-limit")
        whole = self.measure("simplesim", "--end", f"{stopped['end_ticks']}ns", lps=2).stats
        self.assert_same_answer(stopped, whole)

    def test_a_second_sigint_kills_a_stuck_run(self):
        for lps, sync in MODES:
            job = self.launch("mishap", "--trouble", "stick", "--sync", sync, lps=lps)
            jobs.until(lambda: "stuck" in job.err, "the handler to stick")
            os.killpg(job.pid, SIGINT)
            jobs.await_handled(job.pid, SIGINT)
            time.sleep(0.3)
            self.assertIsNone(job.process.poll())
            os.killpg(job.pid, SIGINT)
            job.finish(128 + SIGINT if lps else -SIGINT, within=jobs.PROMISE)

    def test_a_crash_names_the_lp_the_entity_and_the_time(self):
        for lps, sync in MODES:
            with self.subTest(sync=sync):
                job = self.launch("mishap", "--trouble", "crash", "--sync", sync, lps=lps)
                self.assertNotEqual(job.finish(), 0)
                self.assertRegex(job.err, rf"LP {(lps or 1) - 1}\b.*entity 13\b.*\b500\b")


class Output(FaultTest):
    def test_an_unwritable_path_fails_before_a_run_that_has_no_end(self):
        for flag in ("--stats", "--trace"):
            for path, lps in (("absent/file", None), (".", 2)):
                job = self.launch("mishap", "--print", flag, path, lps=lps)
                self.assert_clear_error(job, f"{flag}: cannot write '{path}'")
                self.assertEqual(job.out, "")

    def test_trying_a_path_makes_no_file_that_a_kill_could_leave(self):
        folder = self.complete("true").folder
        os.utime(folder, (1, 1))
        self.launch("mishap", "--trouble", "crash", "--stats", folder / "stats.json").finish()
        self.assertEqual(folder.stat().st_mtime, 1)

    def test_a_full_disk_under_a_result_file(self):
        for flag in ("--stats", "--trace"):
            job = self.launch("mishap", "--end", 100, flag, "/dev/full", lps=2)
            self.assert_clear_error(job, f"{flag}: .*No space left")

    def test_a_full_disk_under_standard_output(self):
        for lps, sync in MODES:
            for args in (("--print",), ("--end", 100)):
                with self.subTest(sync=sync, args=args), open("/dev/full", "w") as full:
                    job = self.launch("mishap", *args, "--sync", sync, lps=lps, stdout=full)
                    self.assert_clear_error(job, "standard output: No space left")

    def test_a_closed_pipe(self):
        for lps, sync in MODES:
            with self.subTest(sync=sync):
                job = self.launch("mishap", "--print", "--sync", sync, lps=lps,
                                  stdout=subprocess.PIPE)
                with job.process.stdout as pipe:
                    self.assertEqual(pipe.readline(), b"0 0\n")
                self.assert_clear_error(job, "standard output: Broken pipe")

    def test_a_failed_run_keeps_the_statistics_of_the_one_before(self):
        path = self.measure("mishap", "--end", 100).folder / "stats.json"
        before = path.read_text()
        self.launch("mishap", "--trouble", "crash", "--stats", path, lps=2).finish()
        self.assertEqual(path.read_text(), before)


if __name__ == "__main__":
    unittest.main()
