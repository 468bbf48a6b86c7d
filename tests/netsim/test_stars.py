"""The model against calculations, and its independence of the LPs."""
import math
import unittest

import support
from netsim_support import PACKET_BITS, NetsimTest, outcome, simulate


class Stars(NetsimTest):
    def test_same_results_on_any_number_of_lps(self):
        runs = self.assert_same_on([2, 3, 5], "--stars", 5, "--end", 2)
        self.assertEqual(len(runs[0].flows), 20)
        for done in runs[1:]:
            self.assertGreater(done.stats["messages_sent"], 1000)

    def test_more_lps_than_nodes(self):
        self.assert_same_on([7], "--stars", 2, "--end", 1)

    def test_same_results_with_injected_delays(self):
        args = "--stars", 4, "--end", 1, "--rate", 50, "--delay", 0
        self.assertEqual(outcome(simulate(*args, lps=2, env={"ZW_CHAOS": "1"})),
                         outcome(simulate(*args)))

    def test_the_seed_matters(self):
        one, other = (simulate("--seed", seed) for seed in (1, 2))
        self.assertNotEqual(one.stats["digest"], other.stats["digest"])
        self.assertNotEqual(one.stdout, other.stdout)

    def test_delay_is_three_transmissions_and_three_propagations(self):
        done = simulate("--stars", 3, "--rate", 8, "--delay", "7ms", lps=3)
        transmission = PACKET_BITS / 8e3
        for row in done.flows:
            for key in "min_delay_ms", "mean_delay_ms", "max_delay_ms":
                self.assertAlmostEqual(float(row[key]), 3 * transmission + 7.2, places=6)
        self.assertEqual(done.total["dropped"], "0")
        self.assertEqual(done.stats["lookahead_ticks"], round((7 + transmission) * 1e6))

    def test_the_size_sets_the_transmission_time(self):
        for size in 64, 9000, 65507:
            flags = "--stars", 2, "--size", size, "--load", 1, "--end", 1
            done = self.assert_same_on([2], *flags)[0]
            self.assertAlmostEqual(float(done.total["min_delay_ms"]),
                                   3 * 8 * (28 + size) / 10e3 + 5.2, places=6)

    def test_sources_use_their_share_of_the_link(self):
        for args, load in ((), 0.2), (("--load", 0.5), 0.5):
            done = simulate("--stars", 6, "--end", 30, *args)
            used = int(done.total["sent"]) * PACKET_BITS / (30 * 29.75 * 10e6)
            self.assertAlmostEqual(used / load, 1, delta=0.08)

    def test_a_full_queue_drops_the_excess(self):
        for queue in 0, 10:
            done = self.assert_same_on([2], "--stars", 2, "--load", 1, "--speed", 5,
                                       "--queue", queue, "--end", 3)[0]
            transmission = PACKET_BITS / 5e3
            for row in done.flows:
                accepted = int(row["sent"]) - int(row["dropped"])
                self.assertEqual(accepted, queue + math.ceil(int(row["sent"]) / 2))
                self.assertAlmostEqual(float(row["max_delay_ms"]),
                                       (3 + queue) * transmission + 5.2, places=6)

    def test_a_run_that_is_stopped_equals_one_with_that_end(self):
        stopped = simulate("--end", "1000d", "--wall-limit", "100ms", lps=2)
        self.assertEqual(stopped.stats["stop_reason"], "wall-limit")
        self.assert_conserved(stopped)
        self.assertEqual(outcome(simulate("--end", f"{stopped.stats['end_ticks']}ns")),
                         outcome(stopped))

    def test_no_time_at_all(self):
        done = simulate("--end", 0, lps=2)
        self.assertEqual((done.total["sent"], done.total["mean_delay_ms"]), ("0", ""))


class Usage(NetsimTest):
    def test_wrong_usage_names_the_flag(self):
        for args in (["--stars", 1], ["--stars", 513], ["--load", 0], ["--rate", "fast"],
                     ["--size", 63], ["--size", 65508], ["--end", "100000d"],
                     ["--stars", 2, "--topology", "any.gml"]):
            with self.subTest(args):
                done = support.run("netsim", *args, lps=2, status=2)
                self.assertIn(args[0], done.stderr)
                self.assertEqual(done.stdout, "")

    def test_a_build_without_a_library_says_which(self):
        for flag, library in ("--topology", "igraph"), ("--pcap", "libpcap"):
            done = support.run("netsim-bare", flag, self.folder / "file", status=2)
            self.assertRegex(done.stderr, f"{flag}.* needs {library}")
        self.assertEqual(outcome(simulate(program="netsim-bare")), outcome(simulate()))


if __name__ == "__main__":
    unittest.main()
