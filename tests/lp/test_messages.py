"""Mailboxes and gathering between processes."""
import unittest

from scenarios import CHECKED, MODES, SMALL_MAILBOX, LpTest


class Messages(LpTest):
    def test_mutually_full_mailboxes_keep_order_and_do_not_deadlock(self):
        for lps in 1, 2, 4:
            for mode in MODES:
                with self.subTest(lps=lps, mode=mode):
                    stats = self.passes("flood", *mode, lps=lps, env=SMALL_MAILBOX)
                    self.assertEqual(stats["messages_sent"], 20000 * lps * lps)
                    self.assertEqual(stats["undelivered_messages"], 0)

    def test_try_timed_and_blocking_sends(self):
        stats = self.passes("full-mailbox", lps=2, env=SMALL_MAILBOX)
        self.assertEqual(stats["undelivered_messages"], 0)

    def test_two_lps_that_retry_refused_sends_both_finish(self):
        self.assertEqual(self.passes("retry", lps=2, env=SMALL_MAILBOX)["messages_sent"], 80000)

    def test_received_data_can_be_sent_on(self):
        self.passes("pass-on", lps=3, env={**SMALL_MAILBOX, **CHECKED, "ZW_CHAOS": "1"})

    def test_finished_lp_releases_and_counts_what_reaches_it(self):
        for mode in MODES:
            stats = self.passes("to-the-finished", *mode, lps=3, env=SMALL_MAILBOX)
            self.assertEqual(stats["undelivered_messages"], 30000)

    def test_multicast_to_nobody_and_to_one_lp_thrice(self):
        self.passes("odd-multicasts", env=CHECKED)

    def test_gather(self):
        for lps in None, 2, 5:
            for mode in MODES:
                self.passes("gather", *mode, lps=lps)


if __name__ == "__main__":
    unittest.main()
