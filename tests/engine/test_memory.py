"""Memory stays bounded, and a run that fits sequentially fits in parallel."""
import os
import unittest

from modes import each_mode
from support import run, run_with_stats

# Freed memory that a sanitizer holds back would count as the run's.
NO_QUARANTINE = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=1"}
SLACK = 3e6


def private(done):
    return sum(lp["private_bytes"] for lp in done.stats["per_lp"])


class Memory(unittest.TestCase):
    def test_setting_a_timer_a_million_times(self):
        for variant in 0, 1:
            for sync, lookahead in ("sequential", 0), ("optimistic", 0), ("optimistic", 1000):
                done = run("scenario", "timers", "--count", 1000000, "--variant", variant,
                           "--sync", sync, "--lookahead", lookahead,
                           env={"ZW_HEAP_LIMIT": "6M"})
                self.assertEqual(done.stdout, "alarm at 3000000, pending 0\n" * 2)

    def test_a_runaway_entity_fits_in_twice_the_sequential_memory(self):
        for variant in 0, 1:
            model = "scenario", "runaway", "--count", 1500, "--variant", variant
            expected = run_with_stats(*model, env={"ZW_HEAP_LIMIT": "7M"})
            run(*model, env={"ZW_HEAP_LIMIT": "6M"}, status=1)
            for lookahead in 0, 100:
                done = run_with_stats(*model, "--lookahead", lookahead, "--sync", "optimistic",
                                      lps=2, env={"ZW_HEAP_LIMIT": "14M"})
                self.assertEqual(done.stdout, expected.stdout)
                self.assertEqual(done.stats["digest"], expected.stats["digest"])
                self.assertEqual(done.stats["leaked_items"], 0)

    def test_events_that_find_no_memory_are_undone_and_run_again(self):
        model = "tangle", "--entities", 16, "--max-payload", "300K", "--lookahead", 0, "--end", 60
        expected = run_with_stats(*model)
        limit = str(2 * expected.stats["per_lp"][0]["heap_bytes"])
        done = run_with_stats(*model, "--sync", "optimistic", lps=3, env={"ZW_HEAP_LIMIT": limit})
        self.assertEqual(done.stdout, expected.stdout)
        self.assertGreater(done.stats["aborted_events"], 0)
        self.assertEqual(done.stats["leaked_items"], 0)

    def test_large_entities_due_at_one_instant_fit_in_twice_the_sequential_memory(self):
        model = "scenario", "stout", "--count", 19, "--lookahead", 2, "--end", 1000
        expected = run_with_stats(*model, env={"ZW_HEAP_LIMIT": "4M"}).stats
        stats = run_with_stats(*model, "--sync", "optimistic", lps=2,
                               env={"ZW_HEAP_LIMIT": "8M"}).stats
        self.assertEqual(stats["digest"], expected["digest"])

    def test_long_pressure_does_not_end_a_run_that_makes_progress(self):
        stats = run_with_stats("scenario", "stout", "--variant", 1, "--count", 32, "--lookahead", 2,
                               "--wall-limit", 5, "--sync", "optimistic", lps=2,
                               env={"ZW_HEAP_LIMIT": "6M"}).stats
        self.assertEqual(stats["stop_reason"], "wall-limit")

    def test_an_explosion_gets_one_clear_error(self):
        for variant in range(4):
            for sync, lps in ("sequential", None), ("conservative", 2), ("optimistic", 2):
                done = run("scenario", "explosion", "--variant", variant, "--lookahead", 1,
                           "--sync", sync, lps=lps, env={"ZW_HEAP_LIMIT": "16M"}, status=1)
                self.assertEqual(done.stderr.count("raise --heap-limit"), 1, done.stderr)

    def test_entities_that_outgrow_their_images_get_the_error_and_no_crawl(self):
        done = run("scenario", "explosion", "--variant", 2, "--sync", "optimistic", lps=2,
                   env={"ZW_HEAP_LIMIT": "256M"}, status=1)
        self.assertIn("raise --heap-limit", done.stderr)

    def test_the_error_blames_saved_state_when_that_is_the_cause(self):
        model = "scenario", "stout", "--variant", 2, "--count", 2, "--end", 50
        run(*model, env={"ZW_HEAP_LIMIT": "10M"})
        done = run(*model, "--sync", "optimistic", lps=2, env={"ZW_HEAP_LIMIT": "10M"}, status=1)
        self.assertIn("the saved state is the cause", done.stderr)

    def test_output_is_streamed(self):
        model = "scenario", "flood", "--lookahead", 10**9
        env = NO_QUARANTINE
        outputs = set()
        for short, long in zip(each_mode(*model, "--count", 1500, env=env),
                               each_mode(*model, "--count", 20000, env=env)):
            self.assertGreater(len(long.stdout), 80e6)
            self.assertLess(long.stats["peak_bytes"] - short.stats["peak_bytes"], 25e6)
            outputs.add(hash(long.stdout))
        self.assertEqual(len(outputs), 1)

    def test_a_longer_run_takes_no_more_memory(self):
        model = "multicast", "--levels", 6, "--trees", 3, "--size", "64K"
        env = {"ZW_HEAP_LIMIT": "12M", **NO_QUARANTINE}
        for short, long in zip(each_mode(*model, "--end", 200, env=env),
                               each_mode(*model, "--end", 2000, env=env)):
            self.assertGreater(long.stats["committed_events"], 9 * short.stats["committed_events"])
            # A leak of 16 bytes an event would show. The limit keeps the heaps in bounds.
            self.assertGreater(long.stats["committed_events"] * 16, 2 * SLACK)
            self.assertLess(private(long) - private(short), SLACK)
            self.assertEqual(long.stats["leaked_items"], 0)


if __name__ == "__main__":
    unittest.main()
