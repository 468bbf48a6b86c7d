"""Tallies, against exact arithmetic."""
import collections
import itertools
import math
import tempfile
import unittest
from fractions import Fraction

from modes import each_mode
from support import run, run_with_stats

QUANTILES = {"p50": "0.5", "p90": "0.9", "p99": "0.99", "p999": "0.999"}


def given(samples, *args, **options):
    with tempfile.NamedTemporaryFile() as file:
        file.write(b"".join(b"%s:%s:%d\n" % (name, float(value).hex().encode(), weight)
                            for name, value, weight in samples))
        file.flush()
        runner = run if options else run_with_stats
        return runner("study", "given", file.name, *args, lps=3, **options)


class Tallies(unittest.TestCase):
    def check(self, figures, samples):
        samples = sorted((Fraction(value), weight) for value, weight in samples if weight)
        weight = sum(weight for _, weight in samples)
        total = sum(value * weight for value, weight in samples)
        mean, scale = total / weight, max(abs(samples[0][0]), abs(samples[-1][0])) or 1
        spread = sum(((value - mean) / scale) ** 2 * weight for value, weight in samples) / weight
        rounded = float(total) if abs(total) < 2**1024 else None
        self.assertEqual([figures[key] for key in ("count", "weight", "sum", "min", "max")],
                         [len(samples), float(weight), rounded, samples[0][0], samples[-1][0]])
        self.assertTrue(math.isclose(figures["mean"], mean, rel_tol=1e-15), figures)
        self.assertTrue(math.isclose(figures["deviation"], math.sqrt(spread) * scale, rel_tol=1e-9),
                        figures)
        passed = list(itertools.accumulate(weight for _, weight in samples))
        for key, fraction in QUANTILES.items():
            exact = next(value for (value, _), sofar in zip(samples, passed)
                         if sofar >= Fraction(fraction) * weight)
            self.assertLessEqual(abs(Fraction(figures[key]) - exact), abs(exact) / 128, key)

    def test_same_and_right_in_every_mode(self):
        first, *others = each_mode("study", "samples", "--cache", "on", env={"ZW_CHAOS": "1"})
        self.assertGreater(sum(done.stats["rolled_back_events"] for done in others), 0)
        others += [run_with_stats("study", "samples", "--check"),
                   run_with_stats("study", "samples", lps=2)]
        for done in others:
            self.assertEqual(list(done.stats["tallies"].items()),
                             list(first.stats["tallies"].items()))
        samples = collections.defaultdict(list)
        for name, value, weight in (line.split(":") for line in first.stdout.splitlines()):
            samples[name].append((float.fromhex(value), int(weight)))
        self.assertEqual(list(first.stats["tallies"]), ["plain 0", "plain 1", "weighted"])
        for name, figures in first.stats["tallies"].items():
            self.check(figures, samples[name])

    def test_awkward_values(self):
        cases = {b"constant": [(0.1, 1)] * 30, b"zeros": [(0.0, 1), (-0.0, 5)],
                 b"close": [(1e9 + i % 3, 1) for i in range(30)],
                 b"across a bin's edge": [(2**30 - 1, 1), (2**30 + 1, 1)],
                 b"huge": [(1.7e308, 2**63 - 1)] * 20 + [(-1e308, 3)],
                 b"tiny": [(3e-308, 1), (-4e-300, 2)],
                 b"cancelling": [(1e300, 7), (1, 1), (-1e300, 7)]}
        done = given((name, *sample) for name in cases for sample in cases[name])
        for name, samples in cases.items():
            with self.subTest(name):
                self.check(done.stats["tallies"][name.decode()], samples)

    def test_report_reads_the_figures_and_small_integers_are_exact(self):
        done = given((b"x", value, 1) for value in range(1, 101))
        self.assertEqual([float.fromhex(word) for word in done.stdout.split()],
                         [50.5, done.stats["tallies"]["x"]["deviation"], 1, 7, 100])
        empty = given([(b"x", 5, 0)])
        self.assertEqual((empty.stdout.split(), empty.stats["tallies"]), (["0x0p+0"] * 5, {}))

    def test_names_stay_text(self):
        done = given((name, 1, 1) for name in (b'"\\\t', "é".encode(), b"\xff", b""))
        self.assertEqual(set(done.stats["tallies"]), {'"\\\t', "é", "\\xff", ""})

    def test_commit_handlers_may_add(self):
        for done in each_mode("study", "commits"):
            self.assertEqual(done.stats["tallies"]["commits"]["count"],
                             done.stats["committed_events"])

    def test_mistakes(self):
        for sample, variant, words in (((b"x", 1, -1), 0, "with a negative weight"),
                                       ((b"x", math.inf, 1), 0, "added inf to the tally 'x'"),
                                       ((b"x" * 64, 1, 1), 0, "at most 63 bytes"),
                                       ((b"x", 1, 1), 1, "a fraction from 0 to 1, not nan")):
            self.assertIn(words, given([sample], "--variant", variant, status=1).stderr)


if __name__ == "__main__":
    unittest.main()
