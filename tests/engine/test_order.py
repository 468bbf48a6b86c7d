"""The order of events, under ties, zero delays and rollback."""
import unittest

from modes import same_everywhere
from support import run, run_with_stats


class Order(unittest.TestCase):
    def test_a_zero_delay_chain_runs_100000_deep_across_lps(self):
        done = run("scenario", "chain", "--count", 100000, "--sync", "optimistic", lps=2)
        self.assertEqual(done.stdout, "depth 100000 before time 6\n")

    def test_a_straggler_at_gvt_rolls_back_and_what_was_undone_does_not_count(self):
        for variant in range(3):
            done = run_with_stats("scenario", "tie", "--variant", variant, "--sync", "optimistic",
                                  lps=2)
            self.assertEqual(done.stdout, "".join(f"permit {n}\n" for n in range(1, 101)))
            self.assertEqual(done.stats["stop_reason"], "drained")
            self.assertGreater(done.stats["rolled_back_events"], 0)

    def test_a_delay_of_exactly_the_lookahead_is_legal_at_any_time(self):
        done = same_everywhere(self, "scenario", "exact", "--lookahead", 3)
        self.assertEqual(done.stdout, "9000000000000000301\n" * 2)

    def test_an_item_released_at_100_and_at_50_is_there_again_at_90(self):
        done = run_with_stats("scenario", "shared", "--count", 300, "--sync", "optimistic", lps=2,
                              env={"ZW_CHECKED": "1"})
        self.assertEqual(done.stdout.split(), [str(n) for n in range(300)])
        self.assertGreater(done.stats["rolled_back_events"], 0)
        self.assertEqual(done.stats["leaked_items"], 0)

    def test_types_groups_placements_reverse_commit_and_stop_agree_in_every_mode(self):
        outputs = set()
        for placement in range(3):
            done = same_everywhere(self, "scenario", "mixed", "--count", 3, "--lookahead", 1,
                                   "--variant", placement)
            self.assertEqual(done.stats["stop_reason"], "model")
            outputs.add(done.stdout)
        checked = run("scenario", "mixed", "--count", 3, "--lookahead", 1, "--check")
        self.assertEqual(outputs, {checked.stdout})

    def test_placements_in_short_and_long_stretches(self):
        for length in 1, 256, 700:
            same_everywhere(self, "scenario", "stretches", "--count", length, "--lookahead", 1,
                            "--end", 20)

    def test_conservative_without_lookahead_is_refused(self):
        done = run("scenario", "chain", "--sync", "conservative", lps=2, status=2)
        self.assertEqual(done.stderr.count("use --sync optimistic"), 1)


if __name__ == "__main__":
    unittest.main()
