"""Killing and suspending processes at drawn moments."""
import collections
import contextlib
import itertools
import os
import sys
import time
import unittest
from signal import SIGCONT, SIGKILL, SIGTERM

import jobs
import support
from faults import KILLS, LONG, PARALLEL, FaultTest

PHASES = {"allocation": "a", "send": "s", "heap growth": "h", "GVT": "g"}
ENDLESS = [("simplesim", "--end", "1e9"), ("simplesim", "--end", "1e9", "--size", "2K", "--touch"),
           *((*model, "--sync", sync) for sync in PARALLEL for model in (
               ("phold", "--end", "1e9"), ("tangle", "--end", "1e15"),
               ("multicast", "--end", "1e9")))]


class Kills(FaultTest):
    def aim(self, job, lp, phase):
        """Leaves the LP suspended inside the phase."""
        def caught():
            jobs.suspend(lp)
            if (job.folder / f"phase.{lp}").read_text() == PHASES[phase]:
                return True
            os.kill(lp, SIGCONT)
            assert job.process.poll() is None, job.err
            return False
        jobs.until(caught, f"an LP inside {phase}")

    def strike(self, job, victim, lp):
        pid = {"LP": lp, "launcher": job.pid}.get(victim) or job.named("zw-keeper")[0]
        self.assertIsNone(job.process.poll(), job.err)
        os.kill(pid, SIGKILL)
        job.finish(-SIGKILL if victim == "launcher" else 128 + SIGKILL, within=jobs.PROMISE)
        if victim == "LP":
            self.assertRegex(job.err, r"zwrun: LP \d+ \(\w+\) was killed by SIGKILL")

    def kill_inside(self, phase, victim):
        lps = self.draw.choice((2, 3))
        words = support.command("churn", lps=lps, zwrun=("--heap-limit", "24M"))
        with jobs.Job(words) as job:
            lp = self.draw.choice(job.await_lps("churn", lps))
            time.sleep(self.draw.uniform(0, 0.03))
            self.aim(job, lp, phase)
            self.strike(job, victim, lp)

    def kill_model(self, moment, victim):
        name, *args = self.draw.choice(ENDLESS)
        lps = self.draw.choice((2, 3, 8))
        with jobs.Job(support.command(name, *args, lps=lps)) as job:
            if moment == "a model's run":
                pids = job.await_lps(name, lps)
                time.sleep(self.draw.uniform(0, 0.15))
            else:
                wanted = name if victim == "LP" else "zw-keeper"
                pids = jobs.until(lambda: job.named(wanted), wanted)
            self.strike(job, victim, self.draw.choice(pids))

    def test_every_kill_ends_the_job_and_leaves_nothing(self):
        moments = [*PHASES, "start-up", "a model's run", "a model's run"]
        cases = [(moment, victim) for victim in ("LP", "launcher", "LP", "keeper", "LP")
                 for moment in moments]
        tally = collections.Counter()
        for number, (moment, victim) in zip(range(KILLS), itertools.cycle(cases)):
            with self.subTest(number=number, moment=moment, victim=victim):
                (self.kill_inside if moment in PHASES else self.kill_model)(moment, victim)
                tally.update(("clean", moment, victim))
        print(f"{tally.pop('clean', 0)} of {KILLS} kills ended cleanly: {dict(tally)}",
              file=sys.stderr)


class Moves(FaultTest):
    """With ZW_SHUFFLE and these models, most of the time goes to pauses."""

    def shuffle(self):
        model = self.draw.choice((("phold", "--state", 512, "--timer", 2), ("cellular",)))
        lps = self.draw.choice((2, 3, 5))
        job = self.launch(*model, "--end", "never", "--stats", "stats.json", lps=lps,
                          env={"ZW_SHUFFLE": str(self.draw.randrange(1, 1000))})
        pids = job.await_lps(model[0], lps)
        time.sleep(self.draw.uniform(0.05, 0.2))
        return model, job, self.draw.choice(pids)

    def test_a_kill_ends_the_job(self):
        for _ in range(60 if LONG else 4):
            _, job, lp = self.shuffle()
            os.kill(lp, SIGKILL)
            job.finish(128 + SIGKILL, within=jobs.PROMISE)

    def test_a_signal_gives_the_answer_of_an_earlier_end(self):
        for _ in range(60 if LONG else 6):
            model, job, lp = self.shuffle()
            os.kill(self.draw.choice((lp, job.pid)), SIGTERM)
            job.finish(128 + SIGTERM)
            stats = job.json("stats.json")
            expected = self.measure(*model, "--end", f"{stats['end_ticks']}ns", lps=1).stats
            self.assertEqual(stats["digest"], expected["digest"])


class Suspension(FaultTest):
    def test_lps_that_are_stopped_and_resumed_give_the_same_answer(self):
        models = [("simplesim", "--end", 1500),
                  *(("phold", "--end", 150, "--sync", sync) for sync in PARALLEL)]
        for name, *args in models * (10 if LONG else 1):
            with self.subTest(name=name, args=args):
                expected = self.measure(name, *args, lps=2).stats
                job = self.launch(name, *args, "--stats", "stats.json", lps=2)
                jobs.until(lambda: job.named(name) or job.process.poll() is not None, "an LP")
                for _ in range(12):
                    with contextlib.suppress(ProcessLookupError, IndexError):
                        lp = self.draw.choice(job.named(name))
                        jobs.suspend(lp)
                        time.sleep(self.draw.uniform(0, 0.04))
                        os.kill(lp, SIGCONT)
                job.finish(0)
                self.assert_same_answer(job.json("stats.json"), expected)


if __name__ == "__main__":
    unittest.main()
