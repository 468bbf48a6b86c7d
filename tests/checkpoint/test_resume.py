"""A run that is saved and resumed, anywhere and at any time, gives the uninterrupted answer.

ZW_STRESS_SEED chooses the times and layouts.
"""
import os
import random
import shutil
import subprocess
import unittest
from pathlib import Path

import jobs
from saving import FIXTURES, Case, answer, draw_layout, during, needs_mpi, run_on
from support import command, program, run, run_with_stats

SEED = os.environ.get("ZW_STRESS_SEED", "1")
# A program, its flags, its end and the unit of that, and whether it has a lookahead.
MODELS = [("tangle", [], 150, "", True), ("tangle", ["--lookahead", 0], 60, "", False),
          ("tcp", ["--fanout", 3], 3000, "ms", True), ("mm1", [], 300, "s", True),
          ("multicast", ["--levels", 6], 9000, "ms", True),
          ("cellular", ["--side", 4], 200, "s", False),
          ("epidemic", ["--towns", 2], 400000, "", True),
          ("circuit", ["--blocks", 2], 2000, "", True),
          ("scenario", ["juggle", "--count", 9, "--variant", 6, "--lookahead", 1], 300, "", True),
          ("scenario", ["tunnels", "--count", 9, "--lookahead", 1], 300, "", True)]


class Models(Case):
    def resumes(self, model, rng, hosts=(False, False)):
        name, flags, end, unit, lookahead = model
        time = rng.randrange(1, end)
        first, second = (draw_layout(rng, lookahead, across) for across in hosts)
        with self.subTest(name=name, flags=flags, time=time, first=first, second=second):
            whole = run_with_stats(name, *flags, "--end", f"{end}{unit}")
            before = run_on(first, name, *flags, "--end", f"{time}{unit}", "--checkpoint",
                            self.saved)
            after = run_on(second, name, *flags, "--end", f"{end}{unit}", "--resume", self.saved)
            self.assertEqual(answer(after), answer(whole))
            self.assertEqual(after.stats["resumed_events"], before.stats["committed_events"])
            self.assertEqual(after.stats["resumed_ticks"], before.stats["checkpoint_ticks"])
            self.assertTrue(whole.stdout.endswith(after.stdout))
            self.assertTrue(before.stdout.startswith(whole.stdout.removesuffix(after.stdout)))

    def test_on_one_host(self):
        rng = random.Random(SEED)
        for model in MODELS * 2:
            self.resumes(model, rng)

    @needs_mpi
    def test_across_hosts(self):
        rng = random.Random(SEED)
        for index, model in enumerate(MODELS[:8]):
            self.resumes(model, rng, [(True, False), (False, True), (True, True)][index % 3])

    def test_saving_changes_no_result(self):
        for name, flags, end, unit, _ in MODELS:
            with self.subTest(name=name, flags=flags):
                flags = *flags, "--end", f"{end}{unit}"
                plain = run_with_stats(name, *flags)
                done = run_with_stats(name, *flags, "--checkpoint", self.saved,
                                      "--checkpoint-every", "2ms", lps=2)
                self.assertEqual((done.stdout, answer(done)), (plain.stdout, answer(plain)))


class Everything(Case):
    def chain(self, rng, *flags, hosts=0.0):
        whole, output = self.uninterrupted(*flags, "--end", 1100), ""
        ends = [*sorted(rng.choices(range(1100), k=10)), 1100]
        for link, end in enumerate(ends):
            layout = draw_layout(rng, 0 not in flags, rng.random() < hosts)
            env = {"ZW_CHECKED": rng.choice("01"), "ARCHIVE_DISK": "fast",
                   "ZW_SHUFFLE": rng.choice(["0", str(link + 1)]),
                   "ZW_HEAP": rng.choice(["64:10", "200:3,4K:1"])}
            done = run_on(layout, "archive", *flags, "--log", self.log, "--end", end,
                          "--checkpoint", self.saved, *["--resume", self.saved] * (link > 0),
                          *["--checkpoint-every", "1ms"] * rng.randrange(2), env=env)
            self.assertEqual((done.stderr, done.stats["leaked_items"]), ("", 0), layout)
            output += during(done.stdout)
        self.assert_ends_as(done, whole)
        self.assertEqual(output, during(whole.stdout))

    def test_chains_of_ten(self):
        rng = random.Random(SEED)
        self.chain(rng, "--large", "70K")
        self.chain(rng, "--lookahead", 0, "--entities", 40)
        self.chain(rng, "--quirk", "mended")

    @needs_mpi
    def test_a_chain_across_hosts(self):
        self.chain(random.Random(SEED), "--entities", 60, "--large", "70K", hosts=0.7)

    def test_a_periodic_save_is_as_good_as_the_last(self):
        """The disk fills after a few. With no lookahead, the large entities have journals."""
        flags = "--end", 1000, "--lookahead", 0
        whole = self.uninterrupted(*flags)
        for operation in 60, 110, 160, 210:
            run("archive", *flags, "--log", self.log, "--checkpoint", self.saved, "--sync",
                "optimistic", "--checkpoint-every", "1ns", lps=2, status=1,
                env={"ARCHIVE_DISK": f"full:{operation}"})
            done = run_with_stats("archive", *flags, "--log", self.log, "--resume", self.saved)
            self.assertLess(done.stats["resumed_ticks"], 1000)
            self.assert_ends_as(done, whole)

    @needs_mpi
    def test_an_item_that_two_hosts_have_had_means_one_thing(self):
        """Each host edits or frees its own copy. A slow link has events in flight at the end."""
        flags = "--entities", 400, "--log", self.log, "--checkpoint", self.saved
        run("archive", *flags, "--end", 60)
        run_on((2, "conservative", 1), "archive", *flags, "--end", 66, "--resume", self.saved,
               env={"ZW_NET_DELAY": "3ms"})
        self.assert_ends_as(run_with_stats("archive", *flags, "--end", 90, "--resume", self.saved),
                            self.uninterrupted("--entities", 400, "--end", 90))

    @unittest.skipIf(jobs.SANITIZED, "a sanitizer has memory of its own")
    def test_blocks_that_are_freed_far_from_home_are_used_again(self):
        flags = "--large", "50K", "--entities", 100, "--sync", "conservative"
        run("archive", *flags, "--end", 50, "--checkpoint", self.saved)
        done = run_with_stats("archive", *flags, "--end", 800, "--resume", self.saved, lps=2,
                              env={"ZW_SHUFFLE": "1"})
        self.assertLess(done.stats["peak_bytes"], 14 << 20)

    def test_a_load_handler_alone(self):
        flags = "--quirk", "load-only", "--log", self.log
        run("archive", *flags, "--end", 90, "--checkpoint", self.saved, lps=2)
        self.assert_ends_as(run_with_stats("archive", *flags, "--resume", self.saved, lps=3),
                            self.uninterrupted("--quirk", "load-only"))

    def test_a_stop_that_is_pending_or_past(self):
        flags = "--lookahead", 40, "--stop-at", 200
        whole = self.uninterrupted(*flags)
        stop = whole.stats["end_ticks"]
        self.assertEqual(whole.stats["stop_reason"], "model")
        for end in stop - 20, stop, 400:
            for layout in (3, "optimistic", None), (2, "sequential", None):
                first = run_on(layout, "archive", *flags, "--log", self.log, "--end", end,
                               "--checkpoint", self.saved)
                self.assertEqual(first.stats["stop_reason"], "model" if end > stop else "end")
                self.assert_ends_as(
                    run_on(layout, "archive", *flags, "--log", self.log, "--resume", self.saved),
                    whole)

    def test_a_run_that_drains(self):
        flags = "--fanout", 2, "--segments", 5, "--end", "never"
        first = run_with_stats("tcp", *flags, "--checkpoint", self.saved, lps=2)
        again = run_with_stats("tcp", *flags, "--resume", self.saved)
        self.assertEqual(first.stats["stop_reason"], "drained")
        self.assertEqual((again.stdout, answer(again)), (first.stdout, answer(first)))

    def test_experiments_from_one_warm_state(self):
        run("archive", "--log", self.log, "--end", 100, "--checkpoint", self.saved)
        warm, whole = self.log.read_bytes(), self.uninterrupted()
        copy = self.folder / "copy"
        done = run_with_stats("archive", "--log", copy, "--resume", self.saved, "--accept-changes")
        self.assertRegex(done.stderr, r"the option 'log' was '.*/log', and is now '.*/copy'")
        self.assertEqual((copy.read_bytes(), self.log.read_bytes()), (whole.log, warm))
        digests = {run_with_stats("archive", "--lookahead", 9, "--resume", self.saved,
                                  "--accept-changes", lps=lps).stats["digest"] for lps in (1, 3)}
        self.assertEqual(len(digests - {whole.stats["digest"]}), 1)
        self.log.unlink()
        done = run("archive", "--log", self.folder / "new", "--resume", self.saved,
                   "--accept-changes")
        self.assertRegex(done.stderr,
                         r"warning: '.*/new' will lack what the model wrote before 100")

    def test_files_are_known_by_name_when_others_come_and_go(self):
        whole, first = self.uninterrupted(), self.folder / "first"
        with_first = {"ARCHIVE_FIRST_FILE": str(first)}
        for before, after in ({}, with_first), (with_first, {}):
            run("archive", "--log", self.log, "--end", 100, "--checkpoint", self.saved, env=before)
            self.assert_ends_as(
                run_with_stats("archive", "--log", self.log, "--resume", self.saved,
                               env=after), whole)
            self.assertEqual(first.read_text(), "first\n")

    def test_another_build_resumes(self):
        run("archive", "--log", self.log, "--end", 100, "--checkpoint", self.saved)
        self.assert_ends_as(
            run_with_stats("archive-rebuilt", "--log", self.log, "--resume", self.saved, lps=2),
            self.uninterrupted())

    def test_every_fixture_resumes(self):
        """Each was saved at time 200 by the release in its name."""
        whole = run_with_stats("archive")
        self.assertEqual(whole.stats["digest"], "fdbeb0a8787701b4")
        fixtures = sorted(FIXTURES.glob("*.zwc"))
        self.assertGreaterEqual(len(fixtures), 2)
        for fixture in fixtures:
            for lps in 1, 3:
                done = run_with_stats("archive", "--resume", fixture, lps=lps)
                self.assertEqual(answer(done), answer(whole))
                self.assertEqual(done.stats["resumed_ticks"], 200)
                self.assertTrue(whole.stdout.endswith(done.stdout))

    def test_the_command_says_what_one_holds(self):
        done = run_with_stats("archive", "--end", 200, "--log", self.folder / "a\nb",
                              "--checkpoint", self.saved, lps=2)
        text = run("zwcheckpoint", self.saved).stdout
        for line in (r"format +1, ", r"saved +.* by 2 LPs on 1 host", r"time +200 ", r"seed +1",
                     rf"events run +{done.stats['committed_events']}", r"option +quirk: none",
                     r"type +clerk: 10 entities with 112 bytes", r"shared table +rows: 128 B",
                     r"output file +.*/a\\x0ab: \d+ bytes", r"pending events +12", r"timers +[1-9]",
                     r"blocks +36, ", r"items +[1-9]",
                     rf"tally +hash: {done.stats['tallies']['hash']['count']} values"):
            self.assertRegex(text, "(?m)^" + line)
        run("zwcheckpoint", status=2)

    def test_the_batch_script_resubmits_itself(self):
        """Its sbatch only queues the script, and the loop here runs what is queued."""
        script = shutil.copy(Path(__file__).resolve().parents[2] / "examples/resubmit.sh",
                             self.folder)
        (self.folder / "sbatch").write_text('#!/bin/sh\nprintf "%s\\n" "$@" >queued\n')
        (self.folder / "sbatch").chmod(0o755)
        (self.folder / "zwrun").symlink_to(program("zwrun"))
        env = {**os.environ, "PATH": f"{self.folder}:{os.environ['PATH']}", "LEG": "40ms",
               "SLURM_CPUS_PER_TASK": "2"}
        flags, queued, legs = ("--end", 30000), self.folder / "queued", 0
        words = [script, *command("archive", *flags, "--log", self.log)]
        while words:
            queued.write_text("")
            done = subprocess.run(words, cwd=self.folder, env=env, capture_output=True, text=True)
            self.assertEqual(done.returncode, 0, done.stderr)
            words, legs = queued.read_text().splitlines(), legs + 1
            env["LEG"] = f"{40 * legs}ms"
        self.assertGreater(legs, 1)
        self.assertEqual(self.log.read_bytes(), self.uninterrupted(*flags).log)


if __name__ == "__main__":
    unittest.main()
