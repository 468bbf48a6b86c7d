"""What cannot be saved or resumed is refused early, and by name."""
import ctypes
import unittest

import jobs
from saving import Case, answer, cluster, needs_mpi
from support import command, run, run_with_stats

ADVICE = "; use an index, a handle, zw_alloc or a shared table"
ADDR_NO_RANDOMIZE = 0x40000
# The variants of the scenario `pointers`.
SAVED = 0, 1, 2, 3, 4, 14, 15
REFUSED = {5: "byte 8 of its state", 6: "byte 24 of its state", 7: "byte 8 of its state",
           8: "byte 43 of its state", 9: "byte 0 of a block", 10: "byte 0 of an event's data",
           11: "byte 0 of an event's data", 12: "byte 43 of its state"}


class Resuming(Case):
    def setUp(self):
        super().setUp()
        run("archive", "--end", 100, "--log", self.log, "--checkpoint", self.saved)

    def refused(self, words, *flags, status=2, env=None):
        before = self.log.read_bytes(), self.saved.read_bytes()
        for lps in None, 3:
            done = run("archive", "--log", self.log, "--resume", self.saved, "--checkpoint",
                       self.saved, *flags, lps=lps, status=status, env=env)
            self.assertRegex(done.stderr, words)
            self.assertEqual(done.stdout, "")
            self.assertEqual((self.log.read_bytes(), self.saved.read_bytes()), before)

    def test_another_model(self):
        for words, flags in {
                "--seed is 1 in it, and 2 in this run": ["--seed", 2],
                "the entity count of type 'clerk' is 10 in it, and 11": ["--entities", 13],
                "the state size of type 'chief' is 1212 in it, and 1213": ["--extra-state", 1],
                "the type 'chief' where this run has 'manager'": ["--renamed"],
                "the shared table 'rows' has other contents": ["--table", 2],
                "it was saved at 100, and --end is 99": ["--end", 99]}.items():
            self.refused("cannot resume from '.*saved': .*" + words, *flags, "--accept-changes")
        self.refused("ticks in a second is 1 in it, and 10", env={"ARCHIVE_FINE_TICKS": "1"})

    def test_changed_options_are_listed(self):
        self.refused("'lookahead' was '3 ticks', and is now '4 ticks'\n.*'large' was '0', and is "
                     "now '1024'\n.*--accept-changes", "--lookahead", 4, "--large", "1K")

    def test_an_output_file_that_is_another_or_shorter(self):
        whole = self.log.read_bytes()
        for spoilt in whole[:30], whole.replace(b"init", b"Init"):
            self.log.write_bytes(spoilt)
            self.refused(r"the output file '.*log' no longer starts with the \d+ bytes", status=1)

    def test_a_load_handler_that_has_gone(self):
        run("archive", "--quirk", "mended", "--end", 100, "--log", self.log, "--checkpoint",
            self.saved)
        self.refused("type 'clerk' had a save handler, and now has no load", "--accept-changes")

    def test_too_little_memory(self):
        run("archive", "--large", "2M", "--end", 100, "--log", self.log, "--checkpoint", self.saved)
        self.refused("out of memory.*--heap-limit", "--large", "2M", status=1,
                     env={"ZW_HEAP_LIMIT": "1M"})


class Saving(Case):
    def test_flags_that_do_not_go_together(self):
        for words, flags in {"needs --checkpoint": ["--checkpoint-every", 1],
                             "needs --resume": ["--accept-changes"],
                             "--check runs": ["--check", "--checkpoint", self.saved]}.items():
            self.assertIn(words, run("archive", *flags, status=2).stderr)

    def test_a_bad_path_fails_before_the_first_event(self):
        for path, words in ((self.folder / "no/such", "No such file"), ("", "not a regular file"),
                            (self.folder, "not a regular file")):
            done = run("archive", "--checkpoint", path, lps=2, status=1)
            self.assertRegex(done.stderr, "--checkpoint: .*" + words)
            self.assertEqual(done.stdout, "setup\n")

    @needs_mpi
    def test_hosts_that_do_not_share_the_folder(self):
        (self.folder / "other").mkdir()
        words = command("archive", "--checkpoint", "saved")
        with jobs.Job([cluster.mpiexec(), "-n", 1, "-wdir", self.folder, *words, ":", "-n", 1,
                       "-wdir", self.folder / "other", *words],
                      env={**cluster.OPEN_MPI, "ZW_LPS_PER_HOST": "1"}) as job:
            self.assertNotEqual(job.finish(), 0)
            self.assertIn("LP 1 does not see the 'saved.partial' that LP 0 made", job.err)

    def test_pointers_that_last(self):
        for variant in SAVED:
            flags = "scenario", "pointers", "--variant", variant, "--lookahead", 2
            with self.subTest(variant=variant):
                whole = run_with_stats(*flags, "--end", 300)
                run(*flags, "--end", 120, "--checkpoint", self.saved, lps=2)
                done = run_with_stats(*flags, "--end", 300, "--resume", self.saved, lps=3)
                self.assertEqual((done.stdout, answer(done)), (whole.stdout, answer(whole)))

    def test_pointers_that_do_not_are_refused_at_the_start(self):
        """These runs have no end."""
        cases = {variant: rf"entity \d+ \(holder\) seems to point .* at {where}{ADVICE}"
                 for variant, where in REFUSED.items() if not (jobs.SANITIZED and "43" in where)}
        cases |= {13: "type 'holder' has ZW_MOVE_NEVER",
                  16: "handlers write to the global 'visits'"}
        for variant, words in cases.items():
            with self.subTest(variant=variant):
                done = run("scenario", "pointers", "--variant", variant, "--checkpoint", self.saved,
                           lps=1 + variant % 2, status=1, env={"LSAN_OPTIONS": "detect_leaks=0"})
                self.assertRegex(done.stderr, "--checkpoint: " + words)
                self.assertEqual(list(self.folder.iterdir()), [])

    def test_a_pointer_found_late_costs_neither_the_run_nor_the_last_checkpoint(self):
        flags = "archive", "--quirk", "late-pointer"
        run(*flags, "--end", 40, "--checkpoint", self.saved)
        good = self.saved.read_bytes()
        done = run(*flags, "--end", 60, "--checkpoint", self.saved, status=1)
        self.assertRegex(done.stderr, r"at byte 104 of its state.*'.*saved.suspect' instead")
        self.assertEqual(self.saved.read_bytes(), good)
        resumed = run_with_stats(*flags, "--resume", f"{self.saved}.suspect")
        self.assertEqual(answer(resumed), answer(run_with_stats(*flags)))

    def test_data_that_looks_like_an_address_is_no_pointer(self):
        run("archive", "--quirk", "lookalikes", "--entities", 1000, "--end", 5, "--checkpoint",
            self.saved)
        self.assertIn("998 entities", run("zwcheckpoint", self.saved).stdout)

    def test_such_data_does_not_hide_a_pointer_beside_it(self):
        done = run("archive", "--quirk", "crowd", "--checkpoint", self.saved, status=1)
        self.assertIn("at byte 4088 of a block", done.stderr)

    def test_wrong_handlers(self):
        for quirk, words in (("no-load", "type 'clerk' has a save handler, and no load handler"),
                             ("unsteady", "a save handler gave two sizes")):
            done = run("archive", "--quirk", quirk, "--checkpoint", self.saved, status=1)
            self.assertIn(words, done.stderr)
            self.assertEqual(list(self.folder.iterdir()), [])


@unittest.skipIf(jobs.SANITIZED, "the sanitizer's shadow hides such low addresses")
class FixedProgram(Case):
    """Its heap lies among small numbers, which its data may equal by chance. So it is not placed at
    random here."""

    def setUp(self):
        super().setUp()
        personality = ctypes.CDLL(None).personality
        usual = personality(ADDR_NO_RANDOMIZE)
        if usual < 0:
            self.skipTest("addresses cannot be kept from being random")
        self.addCleanup(personality, usual)

    def test_a_pointer_into_it_ties_the_checkpoint_to_it(self):
        flags = "--quirk", "function"
        run("archive-fixed", *flags, "--end", 1, "--checkpoint", self.saved)
        self.assertEqual(answer(run_with_stats("archive-fixed", *flags, "--resume", self.saved)),
                         answer(run_with_stats("archive", *flags)))
        self.assertIn("this is another build",
                      run("archive-rebuilt", *flags, "--resume", self.saved, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
