"""The same results across hosts, and from the baselines."""
import json
import os
import shutil
import subprocess
import unittest

import support
from netsim_support import HERE, NetsimTest, outcome, simulate

STARS = "--stars", 5, "--end", 0.6, "--seed", 3


class Launched(NetsimTest):
    def under_mpich(self, ranks, program, *args, **env):
        support.program("netsim-mpich")  # built if MPICH is there
        launcher = shutil.which("mpiexec.mpich")
        if not launcher:
            self.skipTest("mpiexec.mpich is not installed")
        stats = self.folder / "stats.json"
        done = subprocess.run(
            [launcher, "-n", str(ranks), *support.command(program, *args, "--stats", stats)],
            capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL,
            env={**os.environ, **env})
        self.assertEqual(done.returncode, 0, done.stderr)
        done.stats = json.loads(stats.read_text(encoding="utf-8"))
        return done

    def test_across_hosts(self):
        features = os.environ["NETSIM_FEATURES"].split()
        trace = self.write("", "trace.pcap")
        pcap = ("--pcap", trace) if "pcap" in features else ()
        cases = [(2, 1, STARS), (3, 2, STARS)]
        if "igraph" in features:
            cases.append((2, 1, ("--topology", HERE / "islands.gml", "--end", 1)))
        for ranks, per_host, args in cases:
            with self.subTest(ranks=ranks, args=args):
                alone = simulate(*args, *pcap)
                expected = trace.read_bytes()
                trace.write_bytes(b"")
                done = self.under_mpich(ranks, "netsim", *args, *pcap, ZW_CHECKED="1",
                                        ZW_LPS_PER_HOST=str(per_host))
                self.assertEqual((done.stats["hosts"], done.stats["leaked_items"]), (2, 0))
                self.assertGreater(done.stats["network_items"], 0)
                self.assertEqual(outcome(done), outcome(alone))
                self.assertTrue(trace.read_bytes() == expected, "the traces differ")

    def test_the_mpi_baseline(self):
        for ranks, flags in (2, ()), (3, ("--per-packet",)):
            self.assertEqual(outcome(self.under_mpich(ranks, "netsim-mpich", *STARS, *flags)),
                             outcome(simulate(*STARS)))

    def test_the_boost_baseline(self):
        for lps in 1, 3:
            self.assertEqual(outcome(simulate(*STARS, "--lps", lps, program="netsim-boost")),
                             outcome(simulate(*STARS)))


if __name__ == "__main__":
    unittest.main()
