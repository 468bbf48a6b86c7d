"""The engine across hosts gives the reference simulator's output."""
import hashlib
import itertools
import pathlib
import unittest

import cluster
import support
from cluster import BLOCKING, TROUBLE

EXPECTED = pathlib.Path(__file__).parent.parent / "engine" / "tangle_expected.txt"
CASES = [[part.split() for part in line.split("|")]
         for line in EXPECTED.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
SYNCS = "conservative", "optimistic"
RUNS = [(case, sync) for case, sync in itertools.product(CASES, SYNCS)
        if sync == "optimistic" or "--lookahead 0" not in " ".join(case[0])]


class Tangle(unittest.TestCase):
    def matches(self, case, sync, per_host, env=None):
        flags, (lines, sha256) = case
        with self.subTest(flags=flags, sync=sync, per_host=per_host):
            job = cluster.run("tangle", *flags, "--sync", sync, lps=2 * per_host,
                              per_host=per_host, env=env)
            self.assertEqual(len(job.stdout.splitlines()), int(lines))
            self.assertEqual(hashlib.sha256(job.stdout.encode()).hexdigest(), sha256)
            self.assertEqual((job.stats["hosts"], job.stats["leaked_items"]), (2, 0))
            self.assertEqual(job.stats["digest"],
                             support.run_with_stats("tangle", *flags).stats["digest"])

    def test_two_hosts_of_one_lp(self):
        for case, sync in RUNS:
            self.matches(case, sync, 1)

    def test_two_hosts_of_two_lps(self):
        for case, sync in RUNS[:4]:
            self.matches(case, sync, 2)

    def test_late_batches_and_wrong_clocks(self):
        for sync, per_host in itertools.product(SYNCS, (1, 2)):
            self.matches(CASES[6], sync, per_host, env=TROUBLE)

    def test_edited_payloads(self):
        model = "engine-scenario", "tunnels", "--count", 12, "--end", 500, "--lookahead", 2
        expected = support.run(*model).stdout
        for sync in SYNCS:
            job = cluster.run(*model, "--sync", sync, lps=2, per_host=1, env={"ZW_CHECKED": "1"})
            self.assertEqual((job.stdout, job.stats["leaked_items"]), (expected, 0))

    def test_blocking_reduction(self):
        for sync in SYNCS:
            self.matches(CASES[0], sync, 2, env=BLOCKING)

    def test_wall_limit_gives_the_output_of_an_earlier_end(self):
        for sync in SYNCS:
            job = cluster.run("tangle", "--sync", sync, "--end", 10**12, "--wall-limit", "300ms",
                              lps=4, per_host=2)
            self.assertEqual(job.stats["stop_reason"], "wall-limit")
            self.assertEqual(job.stdout,
                             support.run("tangle", "--end", job.stats["end_ticks"]).stdout)


if __name__ == "__main__":
    unittest.main()
