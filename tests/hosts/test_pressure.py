"""A host that is sent more than its heap limit holds makes its senders wait."""
import unittest

import cluster
import support

SMALL = "env", "ZW_HEAP_LIMIT=6M"


class Pressure(cluster.LaunchTest):
    def scenario(self, name, senders, sender_limit, **env):
        words = support.program("scenario"), name, "--quiet", "--stats", "stats"
        return self.launch("-n", 1, *SMALL, *words, ":", "-n", senders, *words,
                           env={"ZW_LPS_PER_HOST": "1", "ZW_HEAP_LIMIT": sender_limit, **env})

    def test_senders_with_little_memory_wait_for_a_late_receiver(self):
        stats = self.scenario("torrent", 2, "4M", ZW_CHECKED="1").json("stats")
        self.assertEqual((stats["leaked_items"], stats["network_items"]), (0, 2 * 2 * 96))

    def test_a_sender_gets_its_memory_back_while_it_asks_for_more(self):
        self.assertEqual(self.scenario("make-way", 1, "39M").json("stats")["leaked_items"], 0)

    def test_a_message_that_waits_holds_the_horizon_back(self):
        self.assertEqual(self.scenario("no-room", 1, "100M").json("stats")["leaked_items"], 0)

    def test_time_advances_while_items_wait(self):
        for senders, gvt in (1, "clock"), (2, "blocking"):
            stats = self.scenario("backlog", senders, "100M", ZW_GVT=gvt).json("stats")
            self.assertEqual(stats["leaked_items"], 0)

    def test_receiver_that_releases_nothing_is_an_error(self):
        words = support.program("scenario"), "hoard"
        job = self.launch("-n", 1, *SMALL, "ZW_HOST_TIMEOUT=4s", *words, ":", "-n", 1, *words,
                          status=None, env={"ZW_LPS_PER_HOST": "1"})
        self.assertNotEqual(job.process.returncode, 0)
        self.assertRegex(job.err, "LP 0: out of memory for an item .* from LP 1 .* --heap-limit")

    def burst(self, *args, **env):
        words = support.program("burst"), *args, "--stats", "stats"
        job = self.launch("-n", 2, "env", "ZW_HEAP_LIMIT=8M", *words, ":", "-n", 2, *words,
                          env={"ZW_LPS_PER_HOST": "2", "ZW_HEAP_LIMIT": "300M", **env})
        self.assertEqual((job.out, job.json("stats")["leaked_items"]),
                         (support.run("burst").stdout, 0))
        return job

    def test_engine_with_rollbacks(self):
        self.burst("--sync", "optimistic")

    def test_later_items_leave_room_for_those_of_a_slow_sender(self):
        self.burst("--late", "1500ms")

    def test_a_run_that_may_pause_still_runs_what_would_make_room(self):
        self.burst("--lookahead", 100000)

    def test_a_move_that_has_no_room_is_called_off(self):
        self.burst(ZW_SHUFFLE="1")

    def test_a_save_that_has_no_room_is_put_off(self):
        job = self.burst("--checkpoint", "saved", "--checkpoint-every", "1us")
        self.assertRegex(job.err, "checkpoint at .* is put off: .* --heap-limit")


if __name__ == "__main__":
    unittest.main()
