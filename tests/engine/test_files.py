"""A model's named output files."""
import pathlib
import struct
import tempfile
import unittest

from modes import each_mode
from support import run, run_with_stats

CHAOS = {"ZW_CHAOS": "1"}


class Files(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.rows, self.bytes = (pathlib.Path(folder.name, name) for name in ("a,b.csv", "bin"))
        self.model = "study", "files", self.rows, "--second", self.bytes

    def check_files(self, done, ending):
        setup, *events = done.stdout.splitlines()
        self.assertEqual(setup, "setup")
        self.assertGreater(len(events), 100)
        self.assertEqual(self.rows.read_text().splitlines(),
                         ["time,hash", *(f"init {i}" for i in range(12)), *events, *ending])
        self.assertEqual(self.bytes.read_bytes(),
                         b"".join(struct.pack("Q", int(row.split(",")[1])) for row in events))
        self.rows.write_text("left over" * 10**4)

    def test_files_follow_standard_output_in_every_mode(self):
        ending = [*(f"finish {i}" for i in range(12)), "report"]
        expected, undone = run(*self.model).stdout, 0
        for done in each_mode(*self.model, "--cache", "on", env=CHAOS):
            self.assertEqual(done.stdout, expected)
            self.check_files(done, ending)
            undone += done.stats["rolled_back_events"]
        self.assertGreater(undone, 0)
        self.check_files(run(*self.model, lps=2), ending)
        self.check_files(run(*self.model, "--check"), ending)

    def test_a_failed_run_leaves_all_that_came_before(self):
        for done in each_mode(*self.model, "--variant", 1, runner=run, status=1):
            self.check_files(done, [])

    def test_a_refusal_in_setup_leaves_the_old_file(self):
        self.rows.write_text("results")
        run(*self.model, "--variant", 3, lps=2, status=2)
        self.assertEqual((self.rows.read_text(), self.bytes.exists()), ("results", False))

    def test_two_names_for_one_file_lose_nothing(self):
        run(*self.model)
        size = self.rows.stat().st_size + self.bytes.stat().st_size
        self.bytes.unlink()
        self.bytes.symlink_to(self.rows)
        run(*self.model, lps=2)
        self.assertEqual(self.rows.stat().st_size, size)
        lines = run("study", "files", "/dev/stdout", lps=2).stdout.splitlines()
        self.assertEqual(lines[14:-13:2], lines[15:-13:2])

    def test_errors_name_the_file_and_the_cause(self):
        for args, words in (((self.rows / "x",), "x': No such file"),
                            (("/dev/full",), "'/dev/full': No space left"),
                            (("/dev/full", "--end", 2), "'/dev/full': No space left"),
                            (("--variant", 2), "a file that zw_file_open did not return"),
                            (("--variant", 4), "needs `self` in a handler")):
            self.assertIn(words, run("study", "files", *args, lps=2, status=1).stderr)

    def test_positional_arguments(self):
        listing = run("study", "--help").stdout
        self.assertRegex(listing, r"(?s)CASE \[PATH\].*CASE +the model \(required\)")
        run("study", "--end", 5, "files", "--quiet", "--", self.rows)
        self.assertTrue(self.rows.exists())
        for args, words in (((), "CASE is missing"), (("x",), "CASE 'x': must be one of"),
                            (("files", "a", "b"), "unexpected argument 'b'"),
                            (("files", "--x"), "--x: unknown")):
            self.assertIn(words, run("study", *args, status=2).stderr)

    def test_memory_does_not_grow_with_the_file(self):
        model = "study", "flood", "/dev/null", "--sync", "optimistic", "--end"
        short, long = (run_with_stats(*model, end, lps=3).stats for end in (800, 4000))
        self.assertGreater(long["committed_events"] * 20000, 200e6)
        self.assertLess(long["peak_bytes"], short["peak_bytes"] + 50e6)

    def test_a_file_that_commit_handlers_share_gets_a_warning(self):
        warning = f"several LPs have '{self.rows}' open for writing"
        self.assertEqual(run("study", "commits", self.rows, lps=3).stderr.count(warning), 1)
        self.assertNotIn("warning", run("study", "commits", self.rows).stderr)
        self.assertNotIn("warning", run("study", "commits", lps=3).stderr)


if __name__ == "__main__":
    unittest.main()
