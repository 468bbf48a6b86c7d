"""The handle API across hosts."""
import itertools
import unittest

import cluster
import support
from cluster import BLOCKING, TROUBLE
from scenarios import CHECKED, MODES, SMALL_MAILBOX, LpTest, relay_alone


class Hosts(LpTest):
    def crosses(self, name, *args, **options):
        stats = cluster.run("scenario", name, *args, **options).stats
        self.assertEqual(stats["leaked_items"], 0)
        return stats

    def relays(self, mode, lookahead, end, **options):
        args = "--lookahead", lookahead, "--end", end
        stats = cluster.run("relay", *args, *mode, **options).stats
        self.assert_same_run(stats, relay_alone(*args))
        return stats

    def test_single_host_run_loads_no_mpi(self):
        for lps in None, 2:
            self.assertEqual(support.run("scenario", "libraries", lps=lps).stdout, "")
        self.assertIn("libmpi", cluster.run("scenario", "libraries", lps=2, per_host=1).stdout)

    def test_ranks_of_one_host_share_heaps(self):
        stats = self.crosses("addresses", lps=3, per_host=None)
        self.assertEqual((stats["lps"], stats["hosts"], stats["network_batches"]), (3, 1, 0))

    def test_nested_item_crosses_once_for_each_host(self):
        stats = self.crosses("multicast", lps=5, per_host=2, env=CHECKED)
        self.assertEqual([share["host"] for share in stats["per_lp"]], [0, 0, 1, 1, 2])
        self.assertEqual(stats["network_items"], 2 * 3)
        self.assertLess(stats["network_bytes"], 3 * 50001)

    def test_chain_of_a_million(self):
        self.assertEqual(self.crosses("chain", lps=2, per_host=1)["network_items"], 1000000)

    def test_small_messages_are_batched_and_keep_order(self):
        stats = self.crosses("flood", lps=4, per_host=2, env=SMALL_MAILBOX)
        self.assertEqual(stats["undelivered_messages"], 0)
        self.assertLess(stats["network_batches"], 8 * 20000 / 10)

    def test_finished_lp_still_passes_messages_on(self):
        stats = self.crosses("to-the-finished", lps=4, per_host=2, env=SMALL_MAILBOX)
        self.assertEqual(stats["undelivered_messages"], 30000)

    def test_gather(self):
        self.crosses("gather", lps=4, per_host=2)

    def test_edited_packets_and_broadcasts(self):
        for name in "routers", "broadcast":
            stats = self.crosses(name, lps=4, per_host=2, env=CHECKED)
            self.assertGreater(stats["network_items"], 0)

    def test_idle_finished_and_unused_lps_stall_nobody(self):
        self.assertEqual(self.crosses("bystanders", lps=5, per_host=1)["stop_reason"], "drained")

    def test_same_digest_as_on_one_lp(self):
        for mode, (lps, per_host, lookahead) in itertools.product(
                MODES, ((2, 1, 0), (4, 2, 16), (3, 2, 160))):
            with self.subTest(mode=mode, lps=lps):
                self.relays(mode, lookahead, 1000 + 30 * lookahead, lps=lps, per_host=per_host,
                            env={"ZW_CHAOS": str(lps)})

    def test_late_batches_and_wrong_clocks_cost_only_time(self):
        for mode, (lps, per_host) in itertools.product(MODES, ((3, 1), (4, 2))):
            with self.subTest(mode=mode, lps=lps):
                stats = self.relays(mode, 160, 5000, lps=lps, per_host=per_host, env=TROUBLE)
                self.assertGreater(stats["gvt_wasted_cuts"], 0)

    def test_blocking_reduction(self):
        for mode in MODES:
            self.relays(mode, 160, 2500, lps=4, per_host=2, env={**BLOCKING, **TROUBLE})

    def test_wall_limit(self):
        for mode in MODES:
            job = cluster.run("relay", *mode, "--end", 10**15, "--wall-limit", "300ms", lps=4,
                              per_host=2)
            self.assert_stopped_cleanly(job.stats, "wall-limit")


if __name__ == "__main__":
    unittest.main()
