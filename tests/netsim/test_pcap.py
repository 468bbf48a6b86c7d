"""--pcap: what the trace holds, and that it does not depend on the LPs."""
import collections
import shutil
import struct
import subprocess
import unittest

import support
from netsim_support import NetsimTest, simulate

BUSY = "--stars", 4, "--end", 0.8, "--load", 0.5, "--speed", 8


def records(trace):
    """The (nanoseconds, bytes) of each packet."""
    at = 24
    while at < len(trace):
        seconds, nanoseconds, kept, _ = struct.unpack_from("=4I", trace, at)
        yield seconds * 10**9 + nanoseconds, trace[at + 16:at + 16 + kept]
        at += 16 + kept


class Trace(NetsimTest):
    def capture(self, *args, **options):
        done = simulate(*args, "--pcap", self.folder / "trace.pcap", **options)
        done.trace = (self.folder / "trace.pcap").read_bytes()
        self.assert_conserved(done)
        return done

    def test_same_bytes_on_any_number_of_lps(self):
        alone = self.capture(*BUSY)
        self.assertEqual(alone.stats["digest"], simulate(*BUSY).stats["digest"])
        for lps in 2, 3, 6:
            done = self.capture(*BUSY, lps=lps, env={"ZW_CHECKED": "1"})
            self.assertTrue(done.trace == alone.trace, f"the trace differs on {lps} LPs")

    def test_it_agrees_with_the_report(self):
        done = self.capture(*BUSY, lps=2)
        packets = list(records(done.trace))
        self.assertEqual([time for time, _ in packets], sorted(time for time, _ in packets))
        delays = collections.defaultdict(list)
        for time, packet in packets:
            sent_at, flow, sequence = struct.unpack_from("!QII", packet, 28)
            self.assertEqual(packet[44:], bytes([sequence % 256]) * 1008)
            delays[flow].append((time - sent_at) / 1e6)
        for flow, row in enumerate(done.flows):
            self.assertEqual(len(delays[flow]), int(row["delivered"]))
            self.assertAlmostEqual(max(delays[flow]), float(row["max_delay_ms"]), places=6)

    def test_a_stopped_run_loses_no_packet(self):
        done = self.capture("--stars", 2, "--delay", "1us", "--rate", 1, "--speed", 1000,
                            "--end", "100d", "--wall-limit", "30ms", lps=2)
        self.assertEqual(sum(1 for _ in records(done.trace)), int(done.total["delivered"]))

    @unittest.skipUnless(shutil.which("tshark"), "tshark is not installed")
    def test_tshark_finds_every_checksum_valid(self):
        self.assert_valid(*BUSY)
        self.assert_valid("--stars", 2, "--end", 0.7, "--load", 1, "--size", 65)
        self.assert_valid("--stars", 2, "--end", 1, "--load", 1, "--size", 65507)

    def assert_valid(self, *args):
        done = self.capture(*args, lps=2)
        fields = "ip.src", "ip.dst", "ip.ttl", "ip.checksum.status", "udp.checksum.status"
        shown = subprocess.run(
            ["tshark", "-n", "-r", self.folder / "trace.pcap", "-o", "ip.check_checksum:TRUE",
             "-o", "udp.check_checksum:TRUE", "-T", "fields", *(f"-e{name}" for name in fields)],
            capture_output=True, text=True, check=True, timeout=120).stdout
        good = "1"
        self.assertEqual(
            collections.Counter(tuple(line.split()) for line in shown.splitlines()),
            {(row["source_address"], row["destination_address"], "253", good, good):
             int(row["delivered"]) for row in done.flows})

    def test_a_file_that_cannot_be_written(self):
        for path, cause in (self.folder / "no/trace.pcap", "No such"), ("/dev/full", "No space"):
            done = support.run("netsim", "--pcap", path, lps=2, status=1)
            self.assertIn(f"--pcap: cannot write '{path}': {cause}", done.stderr)


if __name__ == "__main__":
    unittest.main()
