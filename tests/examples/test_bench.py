"""The benchmark harness, and the baselines and models that it runs."""
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from support import program, run, run_with_stats

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "bench"))
from harness import report  # noqa: E402
from harness.measure import Case, Failure, Result, measure  # noqa: E402
from harness.suite import Missing, Settings, Suite  # noqa: E402


def reporting(stats, before=":", **options):
    script = f'{before}; printf %s "$1" > stats.json'
    return Case(["sh", "-c", script, "sh", json.dumps(stats)], **options)


class Harness(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def test_repeats_are_interleaved(self):
        log = self.folder / "log"
        stats = {"committed_events": 10, "run_seconds": 2}
        results = measure({name: reporting(stats, f'printf {name} >> "$LOG"', most_repeats=most,
                                           env={"LOG": str(log)})
                           for name, most in (("a", None), ("b", 1), ("c", None))}, 3)
        self.assertEqual(log.read_text(), "abcacac")
        self.assertEqual(results["a"].rate, 5)

    def test_median_and_spread(self):
        self.assertEqual(Result([{"x": 900}, {"x": 1300}, {"x": 1000}]).show("x", 100), "10.0 ±20%")

    def test_digests_must_agree_within_a_group(self):
        measure({name: reporting({"digest": name}) for name in "ab"}, 2)
        with self.assertRaisesRegex(Failure, "digest is b in 'b', but a in 'a'"):
            measure({name: reporting({"digest": name}, group="one") for name in "ab"}, 1)

    def test_event_counts_must_be_close(self):
        result = Result([{"committed_events": 1000}])
        result.check_event_count(1005, "peer")
        with self.assertRaisesRegex(Failure, "'peer' ran 1000 events"):
            result.check_event_count(2000, "peer")

    def test_failures_name_their_cause(self):
        for case, cause in ((Case(["sh", "-c", "echo why >&2; exit 3"]), "status 3\nwhy"),
                            (Case(["sleep", "100"], timeout=0.1), "still running"),
                            (Case(["true"]), "cannot read its results"),
                            (reporting({"leaked_items": 2}), "leaked 2")):
            with self.assertRaisesRegex(Failure, cause):
                measure({"case": case}, 1)

    def test_absent_programs_are_reported(self):
        suite = Suite("one", Settings({}, {}, 1))
        self.assertFalse(suite.has("ping"))
        self.assertIn("`ping` is not in this build", report.section(suite, False))
        self.assertRaises(Missing, suite.case, "ping")

    def test_publishing_one_suite_keeps_the_rest(self):
        def suite_with(name, value):
            suite = Suite(name, Settings({}, {}, 1))
            suite.target(f'{name}, "a|b"', value, at_least=2)
            suite.text(f"{name} gave {value}")
            return suite

        page = self.folder / "page.md"
        page.write_text("Prose.\n")
        report.update_page(page, [suite_with("one", 1), suite_with("two", 3)], "machine")
        report.update_page(page, [suite_with("two", None)], "machine")
        text = page.read_text()
        self.assertEqual(report.target_rows([suite_with("one", 1), suite_with("two", None)]),
                         [["one", 'one, "a|b"', "≥ 2×", "1.00×", "**missed**"],
                          ["two", 'two, "a|b"', "≥ 2×", "", "not measured"]])
        self.assertIn(r"| a\|b ", report.table(["a|b"], []))
        self.assertRegex(text, r"(?s)^Prose\..*one gave 1.*two gave None")
        self.assertNotIn("two gave 3", text)
        report.write_targets([suite_with("one", 2)], self.folder / "targets.csv")
        row = next(csv.DictReader((self.folder / "targets.csv").read_text().splitlines()))
        self.assertEqual((row["target"], row["result"]), ('one, "a|b"', "met"))


class Baselines(unittest.TestCase):
    def check_simplesim(self, command):
        for flags in (["--size", "20001", "--touch", "--queue-limit", "50", "--end", "81"],
                      ["--size", "5", "--touch", "--queue-limit", "1", "--end", "40",
                       "--lookahead", "0"]):
            expected = run_with_stats("simplesim", *flags, lps=3).stats["digest"]
            # MPI libraries keep memory until exit.
            done = subprocess.run([*command, *flags], capture_output=True, text=True, timeout=120,
                                  env={**os.environ, "LSAN_OPTIONS": "detect_leaks=0"},
                                  stdin=subprocess.DEVNULL)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertIn(f"digest {expected}", done.stderr)

    def test_mpi_gives_simplesims_digest(self):
        flavour = "openmpi" if "ZW_TEST_SIMPLESIM_OPENMPI" in os.environ else "mpich"
        for suffix in ("", "-batched"):
            baseline = program(f"simplesim-{flavour}{suffix}")
            try:
                launcher = Suite("", Settings({}, {}, 1)).mpiexec(3, flavour)
            except Missing as missing:
                self.skipTest(str(missing))
            self.check_simplesim([*launcher, baseline])

    def test_boost_gives_simplesims_digest(self):
        self.check_simplesim([program("simplesim-boost"), "--lps", "3"])

    def test_heap_loop_runs_one_event_a_second_for_each_pending(self):
        stats = run_with_stats("phold-heap", "--entities", 500, "--population", 2,
                               "--end", 200).stats
        self.assertAlmostEqual(stats["committed_events"] / 200000, 1, delta=0.01)
        self.assertIn("--remote '2'", run("phold-heap", "--remote", 2, status=2).stderr)


class Models(unittest.TestCase):
    def test_tandem_agrees_with_theory(self):
        words = run("tandem", "--load", 0.5, "--end", 50000).stdout.split()
        self.assertAlmostEqual(float(words[5]), 4, delta=0.2)

    def test_stress_patterns_have_their_populations(self):
        # Over one tide, the population is 1, 2, ... 1024, ... 2 for 4 s each.
        for pattern, events in (("plain", 80 * 1024), ("ties", 79 * 1024), ("wide", 84 * 1024),
                                ("tide", 4 * 3069)):
            stats = run_with_stats("queue-stress", "--pattern", pattern, "--population", 1024,
                                   "--end", 80).stats
            self.assertAlmostEqual(stats["committed_events"] / events, 1, delta=0.1, msg=pattern)


if __name__ == "__main__":
    unittest.main()
