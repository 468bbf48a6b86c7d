"""Speculation leaves no trace, and costs no more than it should."""
import os
import unittest

from support import run, run_with_stats

OPTIMISTIC = "--sync", "optimistic"
# A sanitizer would refuse an absurd size by itself, and count freed memory as the run's.
PLAIN_MALLOC = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") +
                ":allocator_may_return_null=1:quarantine_size_mb=1"}


class Speculation(unittest.TestCase):
    def test_an_undone_stop_or_absurd_size_does_not_end_the_run(self):
        for variant in range(3):
            done = run_with_stats("scenario", "astray", "--variant", variant, "--count", 3000,
                                  "--end", 1000, *OPTIMISTIC, lps=2, env=PLAIN_MALLOC)
            self.assertEqual((done.stdout, done.stats["stop_reason"]), ("9\n9\n", "end"))

    def test_a_distant_speculative_event_does_not_put_off_the_wall_limit(self):
        stats = run_with_stats("scenario", "distant", "--wall-limit", "300ms", *OPTIMISTIC,
                               lps=2).stats
        self.assertEqual(stats["stop_reason"], "wall-limit")
        self.assertEqual(stats["per_lp"][1]["committed_events"], 0)
        self.assertEqual(stats["digest"], run_with_stats(
            "scenario", "distant", "--end", max(stats["end_ticks"], 1)).stats["digest"])

    def test_a_million_stops_at_one_instant(self):
        stats = run_with_stats("scenario", "crowd", "--count", 1000000, *OPTIMISTIC, lps=2).stats
        self.assertEqual((stats["stop_reason"], stats["committed_events"]), ("model", 1000000))

    def test_an_lp_runs_nothing_after_its_error_and_commits_all_before_it(self):
        for lookahead in 0, 5:
            done = run("scenario", "crowd", "--variant", 1, "--lookahead", lookahead, *OPTIMISTIC,
                       lps=2, status=1)
            self.assertEqual(done.stderr.splitlines()[:3], [
                "committed 0", "committed 1", "scenario: entity 2 (entity) at time 1: planted"])

    def test_the_output_of_one_instant_is_streamed(self):
        quiet, loud = (run_with_stats("scenario", "crowd", "--variant", variant, "--count", 80000,
                                      "--lookahead", 100, *OPTIMISTIC, lps=2, env=PLAIN_MALLOC)
                       for variant in (0, 2))
        self.assertEqual(len(loud.stdout), 80e6)
        self.assertLess(loud.stats["peak_bytes"] - quiet.stats["peak_bytes"], 40e6)

    def test_timers_are_restored_after_a_reverse_handler(self):
        for variant in 0, 1:
            model = "scenario", "reversed", "--variant", variant, "--count", 8, "--end", 2000
            expected = run_with_stats(*model)
            self.assertEqual(run(*model, "--check").stdout, expected.stdout)
            done = run_with_stats(*model, *OPTIMISTIC, lps=2, env={"ZW_CHAOS": "1"})
            self.assertEqual((done.stdout, done.stats["digest"]),
                             (expected.stdout, expected.stats["digest"]))
            self.assertGreater(done.stats["rolled_back_events"], 0)

    def test_timers_that_move_keep_the_digests_of_the_first_release(self):
        for timers, digest in ((1, "3f771e27351412cd"), (3, "0732f7bac29697f2"),
                               (8, "7b2fd7ce5c94d338"), (60, "014a44df395175a4")):
            model = "scenario", "juggle", "--variant", timers, "--count", 10, "--end", 3000
            runs = [run_with_stats(*model), run_with_stats(*model, "--check"),
                    *(run_with_stats(*model, *OPTIMISTIC, lps=3, env={"ZW_CHAOS": "1", **env})
                      for env in ({}, {"ZW_HEAP_LIMIT": "1M"}))]
            self.assertEqual({done.stats["digest"] for done in runs}, {digest})
            self.assertGreater(runs[2].stats["rolled_back_events"], 0)

    def test_a_kept_address_of_an_item_survives_replay(self):
        model = "scenario", "address", "--count", 8, "--end", 3000
        digest = run_with_stats(*model, "--check").stats["digest"]
        stats = run_with_stats(*model, *OPTIMISTIC, lps=2, env={"ZW_CHAOS": "1"}).stats
        self.assertEqual(stats["digest"], digest)
        self.assertGreater(stats["rolled_back_events"], 0)


if __name__ == "__main__":
    unittest.main()
