"""The last good checkpoint survives kills and a full disk, and a run that is stopped leaves one."""
import fcntl
import random
import re
import signal
import unittest

import jobs
from saving import Case, cluster, draw_layout, needs_mpi
from support import command, run, run_with_stats


class Survival(Case, jobs.JobTest):
    def saved_at(self):
        return int(re.search(r"(?m)^time +(\d+)", run("zwcheckpoint", self.saved).stdout)[1])

    def assert_resumes(self, *flags):
        end = "--end", self.saved_at() + 200
        done = run_with_stats("archive", *flags, *end, "--log", self.log, "--resume", self.saved,
                              lps=2)
        self.assert_ends_as(done, self.uninterrupted(*flags, *end))

    def endless(self, *flags, lps=2, zwrun=(), **options):
        return self.start(*command("archive", "--end", "never", "--log", self.log, "--checkpoint",
                                   self.saved, "--stats", "stats", *flags, lps=lps, zwrun=zwrun),
                          **options)

    def await_events(self, job):
        jobs.until(lambda: len(job.out) > 100, "the first events")

    def test_200_kills_during_saves(self):
        """Each run goes on from what the last one left, and is killed in one of its first saves."""
        rng = random.Random(1)
        run("archive", "--end", 10, "--log", self.log, "--checkpoint", self.saved)
        for _ in range(40 if jobs.SANITIZED else 200):
            lps, sync, _ = draw_layout(rng)
            done = run("archive", "--end", "never", "--log", self.log, "--resume", self.saved,
                       "--checkpoint", self.saved, "--checkpoint-every", "200us", "--sync",
                       sync.replace("auto", "optimistic"), lps=min(lps, 2), status=None,
                       env={"ARCHIVE_DISK": f"kill:{rng.randrange(2, 32)}"})
            self.assertEqual(done.returncode, 128 + signal.SIGKILL, done.stderr)
        self.assertGreater(self.saved_at(), 10)
        self.assert_resumes()

    def test_a_crash_that_wrote_past_the_checkpoint(self):
        job = self.endless("--sync", "optimistic")
        self.await_events(job)
        job.process.send_signal(signal.SIGUSR1)
        jobs.until(self.saved.exists, "the checkpoint")
        size = self.log.stat().st_size
        jobs.until(lambda: self.log.stat().st_size > size + 10000, "the run to go on")
        job.process.kill()
        job.finish()
        self.assert_resumes()

    def test_a_signal_or_the_wall_limit_saves(self):
        for sync in "auto", "sequential", "conservative", "optimistic":
            with self.subTest(sync=sync):
                job = self.endless("--sync", sync, lps=3)
                self.await_events(job)
                job.process.terminate()
                job.finish(128 + signal.SIGTERM)
                self.assertEqual(self.saved_at(), job.json("stats")["end_ticks"])
                self.assert_resumes()
                job = self.endless("--sync", sync, "--resume", self.saved, "--wall-limit", "30ms")
                job.finish(0)
                self.assertEqual(self.saved_at(), job.json("stats")["end_ticks"])
                self.assert_resumes()

    def test_a_stop_before_the_first_event_does_not_go_back(self):
        run("archive", "--end", 300, "--log", self.log, "--checkpoint", self.saved)
        job = self.endless("--resume", self.saved, "--wall-limit", "1ns")
        job.finish(0)
        self.assertEqual((self.saved_at(), job.json("stats")["end_ticks"]), (300, 300))
        self.assert_resumes()

    def test_the_grace_time_waits_for_a_slow_save(self):
        """Both zwrun's, after a signal, and the LP's own, after the wall limit."""
        slow = {"zwrun": ["--grace", "2s"], "env": {"ARCHIVE_DISK": "slow:900"}}
        signalled = self.endless(**slow)
        limited = self.endless("--wall-limit", "10ms", "--checkpoint", "other", "--log", "log",
                               **slow)
        self.await_events(signalled)
        signalled.process.terminate()
        for job, status in (signalled, 128 + signal.SIGTERM), (limited, 0):
            job.finish(status)
            self.assertGreater(job.json("stats")["checkpoint_seconds"], 3)

    def test_all_is_on_the_disk_before_the_rename(self):
        done = run("archive", "--log", self.log, "--checkpoint", self.saved, "--quiet", lps=2,
                   env={"ARCHIVE_DISK": "tell:0"})
        steps = done.stderr.splitlines()
        self.assertEqual(steps[-3:],
                         ["sync saved.partial", "rename saved", f"sync {self.folder.name}"])
        self.assertEqual(steps.count("sync saved.partial"), 3)
        self.assertIn("sync log", steps)

    def test_a_full_disk(self):
        run("archive", "--end", 10, "--log", self.log, "--checkpoint", self.saved)
        good, whole = self.saved.read_bytes(), self.uninterrupted()
        for operation in range(2, 9):
            done = run_with_stats("archive", "--log", self.log, "--resume", self.saved,
                                  "--checkpoint", self.saved,
                                  lps=2, env={"ARCHIVE_DISK": f"full:{operation}"},
                                  status=1)
            self.assertRegex(done.stderr, "no checkpoint was saved at 400: .*No space left")
            self.assert_ends_as(done, whole)
            self.assertEqual(self.saved.read_bytes(), good)
            self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["log", "saved"])

    def test_a_failed_periodic_save_warns_and_the_run_goes_on(self):
        done = run_with_stats("archive", "--log", self.log, "--checkpoint", self.saved,
                              "--checkpoint-every", "1ns", "--end", 60,
                              env={"ARCHIVE_DISK": "once:3"})
        self.assertRegex(done.stderr, "warning: no checkpoint was saved at .*No space left")
        self.assertGreater(done.stats["checkpoints"], 1)
        self.assert_ends_as(done, self.uninterrupted("--end", 60))
        self.assert_resumes()

    def test_two_runs_do_not_write_one_file(self):
        with open(f"{self.saved}.partial", "w") as partial:
            fcntl.flock(partial, fcntl.LOCK_EX)
            done = run("archive", "--checkpoint", self.saved, status=1)
        self.assertIn("another run is saving to", done.stderr)
        self.assertEqual([path.name for path in self.folder.iterdir()], ["saved.partial"])

    def test_a_partial_file_that_is_resumed_from_is_kept(self):
        partial = self.folder / "saved.partial"
        run("archive", "--end", 10, "--checkpoint", partial)
        done = run("archive", "--resume", partial, "--checkpoint", self.saved, status=1)
        self.assertIn("a save would write over", done.stderr)
        run("zwcheckpoint", partial)

    def test_saves_go_on_though_an_lp_has_nothing_to_do(self):
        """With a lookahead past the end, that LP could reach the end at once."""
        for sync in "sequential", "conservative", "auto":
            self.saved.unlink(missing_ok=True)
            job = self.start(*command("archive", "--quirk", "alone", "--lookahead", 2**60, "--end",
                                      2**50, "--sync", sync, "--checkpoint", self.saved,
                                      "--checkpoint-every", "30ms", lps=2))
            jobs.until(lambda: self.saved.exists() and self.saved_at() > 10**5, "a checkpoint")
            job.process.kill()
            job.finish()

    @needs_mpi
    def test_a_signal_during_a_save(self):
        """A blocking cut moves the bound after the last report of progress."""
        for operation in range(8, 40, 8):
            job = cluster.attempt("archive", "--end", "never", "--lookahead", 0, "--log", self.log,
                                  "--checkpoint", self.saved, "--checkpoint-every", "2ms", "--sync",
                                  "optimistic", lps=2, per_host=1,
                                  env={**cluster.BLOCKING, "ARCHIVE_DISK": f"term:{operation}"})
            self.assertNotIn("no checkpoint", job.stderr)
            self.assertEqual(self.saved_at(), job.stats["end_ticks"])
            self.assert_resumes("--lookahead", 0)

    def test_a_link_is_followed(self):
        self.saved.symlink_to("real")
        run("archive", "--end", 10, "--checkpoint", self.saved)
        self.assertTrue(self.saved.is_symlink())
        self.assertEqual(self.saved_at(), 10)


if __name__ == "__main__":
    unittest.main()
