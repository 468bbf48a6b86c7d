"""Running netsim, reading its report, and writing small topologies."""
import csv
import io
import pathlib
import tempfile
import unittest

import support

HERE = pathlib.Path(__file__).parent
PACKET_BITS = 8 * (20 + 8 + 1024)


def simulate(*args, program="netsim", **options):
    """Like support.run_with_stats, with the report's rows as `flows` and `total`."""
    done = support.run_with_stats(program, "--quiet", *args, **options)
    *done.flows, done.total = csv.DictReader(io.StringIO(done.stdout))
    return done


def outcome(done):
    """What must not depend on the LPs."""
    return done.stdout, done.stats["digest"], done.stats["committed_events"]


def gml(nodes, edges):
    """`nodes` has each node's attributes, and `edges` has (source, target, attributes)."""
    return "\n".join([
        "graph [",
        *(f"  node [ id {number} {text} ]" for number, text in enumerate(nodes)),
        *(f"  edge [ source {one} target {other} {text} ]" for one, other, text in edges),
        "]\n"])


class NetsimTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)

    def write(self, content, name="network.gml"):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def assert_conserved(self, done):
        keys = "sent", "delivered", "dropped", "in_flight"
        for row in (*done.flows, done.total):
            sent, *fates = (int(row[key]) for key in keys)
            self.assertEqual(sent, sum(fates))
            self.assertGreaterEqual(min(fates), 0)
        for key in keys:
            self.assertEqual(int(done.total[key]), sum(int(row[key]) for row in done.flows))
        self.assertEqual(done.stats["leaked_items"], 0)

    def assert_same_on(self, counts, *args):
        """Returns the runs on one LP and on each of `counts`, which are in checked mode."""
        runs = [simulate(*args)]
        runs += [simulate(*args, lps=lps, env={"ZW_CHECKED": "1"}) for lps in counts]
        for done in runs:
            self.assertEqual(outcome(done), outcome(runs[0]))
            self.assert_conserved(done)
        return runs
