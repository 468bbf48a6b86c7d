"""Headers, edits, and the calls that move many messages."""
import unittest

from scenarios import CHECKED, MODES, SMALL_MAILBOX, LpTest


class Packets(LpTest):
    def test_on_one_lp(self):
        for name in "headers", "shared-edit", "revivable-edit":
            for env in {}, CHECKED:
                self.passes(name, env=env)

    def test_each_router_writes_to_what_it_received(self):
        for mode in MODES:
            for env in {}, {**CHECKED, **SMALL_MAILBOX}:
                self.passes("routers", *mode, lps=5, env=env)

    def test_every_receiver_of_a_broadcast_may_write(self):
        for lps in None, 2, 6:
            for env in {}, CHECKED:
                stats = self.passes("broadcast", lps=lps, env=env)
                self.assertEqual(stats["messages_sent"], (lps or 1) ** 2)

    def test_linked_items_come_back(self):
        self.passes("linked-away", lps=2, env={"ZW_HEAP_LIMIT": "4M"})


if __name__ == "__main__":
    unittest.main()
