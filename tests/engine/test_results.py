"""Tallies, stop reasons, statistics, and the example models."""
import fractions
import re
import unittest

from modes import same_everywhere
from support import run, run_with_stats


class Results(unittest.TestCase):
    def test_tallies_are_exact(self):
        for exponent in 5, 100, 1074:
            done = same_everywhere(self, "scenario", "tallies", "--count", 1000,
                                   "--variant", exponent, "--lookahead", 1)
            *terms, total, last, none = [line.split() for line in done.stdout.splitlines()]
            exact = sum(fractions.Fraction(float.fromhex(term)) for term, in terms)
            self.assertEqual((total[0], float.fromhex(total[1])), ("2000", float(exact)))
            self.assertEqual(total[2], "-" + total[3])
            self.assertEqual([float.fromhex(word) for word in last], [1, -2.5, -2.5, -2.5])
            self.assertEqual([float.fromhex(word) for word in none], [0, 0, 0, 0])

    def test_very_many_tallies(self):
        # A search through all names would take far longer than the test may.
        done = run("scenario", "names", "--count", 200000, "--sync", "optimistic", lps=2)
        self.assertEqual(done.stdout, "200000\n")

    def test_each_way_of_ending(self):
        for flags, reason, events, time in (
                ((), "drained", 6, 60),
                (("--end", 100), "drained", 6, 100),
                (("--end", 60), "end", 5, 60),
                (("--end", 0), "end", 0, 0),
                (("--variant", 1), "model", 4, 45),
                (("--variant", 1, "--end", 35), "end", 3, 35)):
            done = same_everywhere(self, "scenario", "ending", "--lookahead", 15, *flags)
            self.assertEqual((done.stats["stop_reason"], done.stats["committed_events"]),
                             (reason, events), flags)
            self.assertEqual(done.stdout, f"{time}\n" * 7)

    def test_statistics_describe_the_run(self):
        stats = run_with_stats("phold", "--entities", 100, "--end", 100, "--sync", "conservative",
                               lps=3).stats
        self.assertEqual((stats["format"], stats["lps"], stats["sync"]), (1, 3, "conservative"))
        self.assertAlmostEqual(stats["committed_events"], 100 * 100, delta=500)
        self.assertEqual([lp["entities"] for lp in stats["per_lp"]], [34, 33, 33])
        self.assertEqual(sum(lp["committed_events"] for lp in stats["per_lp"]),
                         stats["committed_events"])
        self.assertAlmostEqual(stats["largest_lookahead_ticks"], 1.05e8, delta=0.05e8)

    def test_the_digest_follows_the_events(self):
        changes = (), ("--seed", 2), ("--remote", 0.26), ("--end", 9.9), ("--entities", 101)
        digests = {run_with_stats("phold", "--entities", 100, "--end", 10, *flags).stats["digest"]
                   for flags in changes}
        self.assertEqual(len(digests), len(changes))

    def test_auto_chooses_what_suits_the_model_and_says_why(self):
        """Only cases that no machine's speed could change."""
        large = "--entities", 100000, "--end", 1
        for flags, sync, why in (
                (("--entities", 1), "sequential", "the model is all one group"),
                (large, "conservative", "a large model, with many events in a lookahead"),
                ((*large, "--lookahead", 0), "optimistic", "a large model, with few events in a")):
            done = run_with_stats("phold", *flags, "--balance", "off", lps=2)
            self.assertEqual(done.stats["sync"], sync)
            # On a busy machine the trial gives no answer in time, and the lookahead decides.
            self.assertRegex(done.stderr, f"--sync auto chose {sync}: ({why}|the model has)")
            self.assertEqual(done.stats["digest"], run_with_stats("phold", *flags).stats["digest"])

    def test_help_lists_the_models_options_once(self):
        text = run("phold", "--help", lps=2).stdout
        for option in "--entities=N", "--lookahead=TIME", "--sync=", "--stats=FILE":
            self.assertEqual(text.count(option), 1)


class Examples(unittest.TestCase):
    def test_phold_agrees_in_every_mode(self):
        same_everywhere(self, "phold", "--entities", 1001, "--population", 16, "--end", 10)
        same_everywhere(self, "phold", "--entities", 2, "--remote", 1, "--end", 300)
        same_everywhere(self, "phold", "--entities", 50, "--lookahead", 1, "--end", 50)

    def test_real_events_agree_in_every_mode(self):
        real = "phold", "--entities", 100, "--end", 100, "--state", 64, "--data", 24, "--timer"
        quiet, firing = (same_everywhere(self, *real, timer).stats for timer in (200, 2))
        self.assertGreater(firing["committed_events"], 1.05 * quiet["committed_events"])
        same_everywhere(self, *real, 2, "--lookahead", 0, lookahead=False)

    def test_the_benchmarks_models_agree_in_every_mode(self):
        same_everywhere(self, "cellular", "--side", 3, "--end", 300, lookahead=False)
        same_everywhere(self, "epidemic", "--towns", 1, "--end", "10d")
        same_everywhere(self, "circuit", "--blocks", 3, "--end", 640)

    def test_mm1_follows_theory(self):
        for service in 0.5, 0.8:
            output = same_everywhere(self, "mm1", "--service", service, "--end", 20000).stdout
            busy, wait, tail, length = map(float, re.findall(r": ([\d.]+)(?: s)? \(", output))
            self.assertAlmostEqual(tail * (1 / service - 1) / 4.605, 1, delta=0.1)
            self.assertAlmostEqual(length * (1 / service - 1), 1, delta=0.06)
            self.assertAlmostEqual(busy, service, delta=0.01)
            self.assertAlmostEqual(wait * (1 / service - 1), 1, delta=0.06)

    def test_multicast_reaches_every_subscriber_with_or_without_copies(self):
        model = "multicast", "--trees", 3, "--levels", 5, "--start-events", 4, "--end", 50
        shared, copied = same_everywhere(self, *model), same_everywhere(self, *model, "--copy")
        # A packet takes 4 hops down and 1 back, so each of the 4 arrives 10 times.
        self.assertIn("48 subscribers received 1920 packets (40 to 40 each)", shared.stdout)
        self.assertEqual(shared.stdout, copied.stdout)
        self.assertLess(5 * shared.stats["per_lp"][0]["heap_bytes"],
                        copied.stats["per_lp"][0]["heap_bytes"])


if __name__ == "__main__":
    unittest.main()
