"""The horizon, GVT and stopping, between processes."""
import itertools
import os
import unittest

import support
from scenarios import CHECKED, MODES, SMALL_MAILBOX, LpTest, relay_alone


class Time(LpTest):
    def test_idle_finished_and_unused_lps_stall_nobody(self):
        for mode in MODES:
            stats = self.passes("bystanders", *mode, lps=6)
            self.assertEqual(stats["stop_reason"], "drained")

    def test_idle_lp_need_not_take_part(self):
        self.passes("absent", lps=3)

    def test_message_in_flight_holds_the_horizon(self):
        for mode in MODES:
            self.passes("in-flight", *mode, lps=2)

    def test_event_at_the_end_does_not_run(self):
        for mode in MODES:
            self.assertEqual(self.passes("end", *mode, lps=3)["stop_reason"], "end")

    def test_signal_and_wall_limit_at_once(self):
        done = support.run_with_stats("scenario", "two-causes", lps=2, status=None)
        # On a slow machine the wall limit comes before the signal is raised.
        self.assertIn((done.stats["stop_reason"], done.returncode),
                      (("signal", 143), ("wall-limit", 0)))

    @unittest.skipIf(os.environ.get("ZW_TEST_SANITIZE", "none") != "none", "minutes when sanitized")
    def test_256_lps_in_modest_memory(self):
        stats = self.passes("ring", lps=256, timeout=400)
        self.assertEqual(stats["messages_sent"], 255)
        private = sum(share["private_bytes"] for share in stats["per_lp"])
        self.assertLess(stats["peak_bytes"] - private, 32 << 20)


class Relay(LpTest):
    def test_same_digest_in_every_mode(self):
        cases = itertools.product((2, 3, 7), MODES, (0, 16))
        for seed, (lps, mode, lookahead) in enumerate(cases, 1):
            with self.subTest(lps=lps, mode=mode, lookahead=lookahead):
                args = "--lookahead", lookahead, "--seed", seed, "--end", 5000
                env = {**SMALL_MAILBOX, "ZW_CHAOS": str(seed), **(CHECKED if lps == 3 else {})}
                stats = support.run_with_stats("relay", *args, *mode, lps=lps, env=env).stats
                self.assert_same_run(stats, relay_alone(*args))
                self.assertGreater(stats["committed_events"], 900)
                self.assertEqual(stats["rolled_back_events"] > 0, bool(mode))

    def test_dormant_items_are_reused(self):
        stats = support.run_with_stats("relay", "--optimistic", "--end", 100000, lps=2,
                                       env={"ZW_HEAP_LIMIT": "2M"}).stats
        self.assert_same_run(stats, relay_alone("--end", 100000))

    def test_wall_limit_gives_the_results_of_an_earlier_end(self):
        for mode, lookahead, limit in itertools.product(MODES, (0, 16), ("1ns", "50ms")):
            with self.subTest(mode=mode, lookahead=lookahead, limit=limit):
                args = "--lookahead", lookahead
                done = support.run_with_stats("relay", *args, *mode, "--end", 10**15,
                                              "--wall-limit", limit, lps=3)
                self.assert_stopped_cleanly(done.stats, "wall-limit", *args)


if __name__ == "__main__":
    unittest.main()
