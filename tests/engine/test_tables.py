"""Shared tables."""
import subprocess
import unittest

import jobs
from modes import same_everywhere
from support import command, run, run_with_stats

MODEL = "study", "table", "--end", 30


class Tables(unittest.TestCase):
    def test_every_lp_reads_the_same_at_the_same_address(self):
        done = same_everywhere(self, *MODEL)
        lines = done.stdout.splitlines()
        self.assertEqual(lines, [lines[0]] * 12)
        self.assertEqual(lines[0].split()[1:], [str(30000 * 30001 // 2), "25", "0"])
        self.assertEqual(run(*MODEL, "--check").stdout, done.stdout)
        errors = run(*MODEL, lps=5).stderr
        self.assertEqual((errors.count("built"), errors.count("warning")), (1, 0))

    @unittest.skipIf(jobs.SANITIZED, "each process has its own shadow of the table")
    def test_its_memory_is_taken_once(self):
        growth = []
        for lps in 1, 4:
            small, large = (run_with_stats(*MODEL, "--size", size, "--sync", "conservative",
                                           lps=lps).stats["peak_bytes"] for size in (1, 10**8))
            growth.append(large - small)
        self.assertGreater(growth[0], 0.95e8)
        self.assertLess(growth[1], 1.1 * growth[0])

    def test_it_can_be_built_from_standard_input(self):
        done = subprocess.run(command(*MODEL, "--variant", 6, lps=3), capture_output=True,
                              input="1000\n" * 10**5, text=True, timeout=60, check=True)
        self.assertEqual({line.split()[-1] for line in done.stdout.splitlines()}, {str(10**8)})

    def test_a_write_is_a_clear_error(self):
        for variant in 1, 2, 3:
            for sync, lps in ("sequential", 1), ("optimistic", 3):
                done = run(*MODEL, "--variant", variant, "--sync", sync, lps=lps, status=None)
                self.assertNotEqual(done.returncode, 0)
                self.assertEqual(done.stderr.count("a write to the shared table 'routes'"), 1)
                self.assertEqual("(entity) at time 2" in done.stderr, variant == 2, done.stderr)

    def test_a_global_that_building_changes_is_named(self):
        self.assertIn("building the shared table 'routes' changed the global 'builds'",
                      run(*MODEL, "--variant", 4, lps=2).stderr)

    def test_a_failure_in_building_ends_the_lps_that_wait(self):
        for flags, status, words in ((("--variant", 5), 1, "which not every LP runs"),
                                     (("--variant", 7), 2, "bad input"),
                                     (("--size", "1e18"), 1, "table 'routes' needs")):
            self.assertIn(words, run(*MODEL, *flags, lps=3, status=status).stderr)

    def test_lps_that_differ_do_not_hang(self):
        done = run("study", "samples", ":", "-n", 1, *command(*MODEL), lps=1, status=1)
        self.assertIn("LPs differ in their shared tables", done.stderr)


if __name__ == "__main__":
    unittest.main()
