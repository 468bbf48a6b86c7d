"""SimpleSim against its reference."""
import unittest

from simplesim_reference import simulate, splitmix64
from support import run, run_with_stats


class SimpleSim(unittest.TestCase):
    def check(self, expected, *args, **options):
        stats = run_with_stats("simplesim", *args, **options).stats
        self.assertEqual((stats["committed_events"], stats["digest"]), expected)
        self.assertEqual(stats["leaked_items"], 0)
        return stats

    def test_generator_gives_the_published_numbers(self):
        stream = splitmix64(1234567)
        self.assertEqual([next(stream) for _ in range(3)],
                         [6457827717110365317, 3203168211198807973, 9817491932198370423])

    def test_matches_the_reference_at_each_lp_count(self):
        for lps in (None, 1, 2, 3, 8):
            with self.subTest(lps=lps):
                stats = self.check(simulate(lps or 1, 301, seed=7, limit=100),
                                   "--end", 301, "--seed", 7, "--queue-limit", 100, lps=lps)
                self.assertEqual(stats["stop_reason"], "end")

    def test_defaults_fill_the_mailboxes(self):
        self.check(simulate(2, 170), "--end", 170, lps=2)

    def test_digest_does_not_depend_on_when_messages_arrive(self):
        expected = simulate(3, 900, limit=40)
        for chaos in range(1, 6):
            self.check(expected, "--end", 900, "--queue-limit", 40, lps=3,
                       env={"ZW_CHAOS": str(chaos)})

    def test_any_lookahead_and_nearly_empty_queues(self):
        for lookahead in (0, 1, 1000):
            for limit in (1, 30):
                end = 100 * (lookahead + 2)
                with self.subTest(lookahead=lookahead, limit=limit):
                    self.check(simulate(4, end, limit=limit, lookahead=lookahead), "--end", end,
                               "--queue-limit", limit, "--lookahead", lookahead, lps=4)

    def test_touch_reads_what_the_sender_wrote(self):
        for size in (0, 1, 501, 1 << 20):
            with self.subTest(size=size):
                self.check(simulate(2, 100, limit=5, touched=size), "--end", 100, "--touch",
                           "--queue-limit", 5, "--size", size, lps=2, env={"ZW_CHECKED": "1"})

    def test_rate_settles_at_the_limit_over_the_mean_delay(self):
        stats = run_with_stats("simplesim", "--end", 4000, "--queue-limit", 1000).stats
        self.assertAlmostEqual(stats["committed_events"] / (4000 * 1000 / 8), 1, delta=0.03)

    def test_heaps_do_not_grow_after_the_start(self):
        def heaps(end):
            stats = run_with_stats("simplesim", "--end", end, lps=2).stats
            return [lp["heap_bytes"] for lp in stats["per_lp"]]
        self.assertEqual(heaps(1), heaps(1000))

    def test_end_of_zero_runs_nothing(self):
        self.check((0, "0" * 16), "--end", 0, lps=2)

    def test_wall_limit_stops_where_a_plain_run_would(self):
        stopped = run_with_stats("simplesim", "--end", "9000000000", "--wall-limit", "50ms",
                                 lps=2).stats
        self.assertEqual(stopped["stop_reason"], "wall-limit")
        self.check((stopped["committed_events"], stopped["digest"]),
                   "--end", f"{stopped['end_ticks']}ns", lps=2)

    def test_wrong_usage_names_the_option(self):
        for option, value in (("--size", "2GiB"), ("--queue-limit", 0), ("--lookahead", -1)):
            self.assertIn(option, run("simplesim", option, value, status=2).stderr)

    def test_heaps_that_cannot_fit_are_refused(self):
        done = run("simplesim", "--size", "1GiB", "--queue-limit", 10**6, status=1)
        self.assertIn("--heap-limit", done.stderr)


if __name__ == "__main__":
    unittest.main()
