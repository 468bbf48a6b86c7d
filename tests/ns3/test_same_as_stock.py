"""A script prints under the adapter, at 1, 2 and 3 LPs, what it prints on stock ns-3."""
import collections
import contextlib
import json
import pathlib
import re
import tempfile
import unittest

from support import run


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield pathlib.Path(folder)


class SameAsStock(unittest.TestCase):
    def compare(self, name, *args, counts=(1, 2, 3)):
        """Returns the output."""
        stock = run(name + "-stock", *args).stdout
        for lps in counts:
            with self.subTest(args=args, lps=lps):
                done = run(name, *args, "--ZerowarpQuiet=1", lps=lps)
                self.assertEqual(done.stderr, "")
                for ours, theirs in zip(done.stdout.splitlines(), stock.splitlines()):
                    self.assertEqual(ours, theirs)
                self.assertEqual(len(done.stdout), len(stock))
        return stock

    def case(self, name, *args, counts=(2, 3)):
        return self.compare("ns3-cases", "--case=" + name, *args, counts=counts)

    def test_campus_flows(self):
        output = self.compare("ns3-campus", "--campuses=3", "--hosts=4", "--end=1s")
        for protocol in ("udp", "tcp"):
            self.assertEqual(len(re.findall(rf"^{protocol} .*: [1-9]\d* bytes", output, re.M)), 6)
        self.assertRegex(output, r"dropped [1-9]")

    def test_simultaneous_events_keep_their_order(self):
        output = self.case("lockstep", counts=(None, 1, 2, 3, 5))
        times = collections.Counter(re.findall(r"^(\d+) node", output, re.M))
        self.assertGreater(sum(count > 1 for count in times.values()), 50)
        self.assertGreater(output.count("drop"), 50)

    def test_random_sources_losses_and_queues(self):
        outputs = {self.case("random", f"--RngRun={seed}", f"--queue=ns3::{queue}QueueDisc")
                   for seed, queue in enumerate(("Fifo", "Fifo", "Red", "Pie", "FqCoDel"))}
        self.assertEqual(len(outputs), 5)

    def test_streams_of_one_node_or_with_fixed_numbers(self):
        self.assertEqual(self.case("own-streams").count("drew"), 3)

    def test_automatic_placement_keeps_a_lan_together(self):
        self.case("lan", "--scatter=0", counts=(2, 3, 16))

    def test_an_event_with_no_node_changes_routes(self):
        output = self.case("reroute")
        self.assertEqual((output.count("rerouted"), output.count("told")), (1, 1))

    def test_a_node_stops_the_run(self):
        self.assertIn("ended at 102000000", self.case("stop-later"))

    def test_running_on_after_a_stop(self):
        self.assertEqual(self.case("resume", counts=(1, 2, 3)).count("resumed"), 3)

    def test_two_simulations_in_one_process(self):
        self.assertIn("mine", self.case("twice"))

    def test_timers(self):
        output = self.case("timers", counts=(1, 2, 3))
        self.assertIn("ended at 9000000\n", output)
        self.assertNotRegex(output, "cancelled|removed")

    def test_bytes_and_tags_cross(self):
        self.assertIn("real bytes 6000000", self.case("tags"))

    def test_ipv6(self):
        self.assertEqual(len(re.findall("total [1-9]", self.case("ipv6"))), 2)

    def test_an_event_with_no_node_transmits(self):
        for name in ("send-without-node", "socket-without-node"):
            self.case(name, counts=(2,))

    def test_each_lp_writes_the_files_of_its_own_nodes(self):
        with scratch() as folder:
            run("ns3-cases", "--case=own-files", lps=2)
            totals = [int(path.read_text()) for path in folder.iterdir()]
        self.assertEqual(len(totals), 8)
        self.assertNotIn(0, totals)

    def test_one_lp_refuses_nothing_that_only_several_cannot_do(self):
        for name in ("stop-now", "shared-stream", "late-node"):
            self.case(name, counts=(1,))

    def test_pcap_files(self):
        traces = []
        for name, lps in (("ns3-cases-stock", None), ("ns3-cases", 3)):
            with scratch() as folder:
                run(name, "--case=pcap", lps=lps)
                traces.append({path.name: path.read_bytes() for path in folder.iterdir()})
        self.assertEqual(len(traces[0]), 24)
        self.assertTrue(traces[0] == traces[1])

    def test_statistics(self):
        events = int(run("ns3-cases-stock", "--case=lockstep", env={"COUNT_EVENTS": "1"}).stderr)
        digests = set()
        for lps in (1, 2, 3):
            with scratch() as folder:
                run("ns3-cases", "--case=lockstep", "--scatter=0", "--ZerowarpStats=s.json",
                    lps=lps)
                stats = json.loads((folder / "s.json").read_text())
            self.assertEqual((stats["committed_events"], stats["leaked_items"]), (events, 0))
            for share in stats["per_lp"]:
                self.assertGreater(share["committed_events"], events / lps / 2)
            digests.add(stats["digest"])
        self.assertEqual(len(digests), 1)

    def test_help_is_printed_once(self):
        self.assertEqual(run("ns3-campus", "--help", lps=2).stdout.count("--campuses"), 1)


if __name__ == "__main__":
    unittest.main()
