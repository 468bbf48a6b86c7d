"""Heaps and handles between processes."""
import unittest

from scenarios import CHECKED, MODES, LpTest


class Items(LpTest):
    def test_one_memory_at_different_addresses(self):
        self.passes("addresses", lps=3)

    def test_sizes_from_0_to_256_mb_need_no_configuration(self):
        self.passes("sizes", lps=2)

    def test_chain_of_a_million_is_released_by_its_receiver(self):
        self.passes("chain", lps=2)

    def test_nested_item_goes_to_many(self):
        for mode in MODES:
            self.passes("multicast", *mode, lps=5)
            self.passes("multicast", *mode, lps=5, env=CHECKED)

    def test_wrapping_moves_the_reference(self):
        for env in {}, CHECKED:
            self.assertEqual(self.passes("wrap", lps=2, env=env)["leaked_items"], 0)

    def test_scoped_release(self):
        self.passes("scoped", env=CHECKED)

    def test_other_threads_read_while_the_table_grows(self):
        self.passes("reader-threads", lps=2)

    def test_without_posix_shared_memory(self):
        self.passes("reader-threads", lps=2, env={"ZW_SHM_DIR": "/nonexistent"})

    def test_memory_under_the_limit_moves_between_lps(self):
        self.passes("limit", lps=2, env={"ZW_HEAP_LIMIT": "16M"})

    def test_items_waiting_to_leave_do_not_exhaust_the_limit(self):
        self.passes("stream", lps=2, env={"ZW_HEAP_LIMIT": "16M"})

    def test_put_off_releases_do_not_exhaust_the_limit(self):
        self.passes("trickle", lps=2, env={"ZW_HEAP_LIMIT": "1M"})

    def test_time_to_zero_is_the_latest_release_of_any_holder(self):
        self.passes("time-to-zero", lps=3, env={"ZW_HEAP_LIMIT": "64M"})

    def test_conservative_release_is_free_at_once(self):
        self.passes("free-at-once")

    def test_configured_classes_are_preallocated(self):
        stats = self.passes("preallocated", lps=2, env={"ZW_HEAP": "64K:100"})
        for share in stats["per_lp"]:
            self.assertGreater(share["heap_bytes"], 1000 * 4096 + 65536 * 100)


if __name__ == "__main__":
    unittest.main()
