"""Files, tallies, shared tables and balancing across hosts."""
import pathlib
import tempfile
import unittest

import cluster
import support

LAYOUT = {"lps": 4, "per_host": 2}


class Study(unittest.TestCase):
    def test_files(self):
        with tempfile.TemporaryDirectory() as folder:
            one, other = pathlib.Path(folder, "one"), pathlib.Path(folder, "other")
            support.run("study", "files", one, "--end", 100)
            cluster.run("study", "files", other, "--end", 100, "--sync", "optimistic", **LAYOUT)
            self.assertEqual(one.read_bytes(), other.read_bytes())

    def test_tallies_and_no_warning_of_files_that_are_not_the_models(self):
        for case in "samples", "commits":
            job = cluster.run("study", case, "--end", 100, "--sync", "optimistic", **LAYOUT)
            self.assertEqual(job.stats["tallies"],
                             support.run_with_stats("study", case, "--end", 100).stats["tallies"])
            self.assertNotIn("warning", job.stderr)

    def test_entities_move_within_their_hosts(self):
        expected = support.run("tangle", "--lookahead", 1, "--end", 150).stdout
        for sync, gvt in ("conservative", "clock"), ("auto", "clock"), ("optimistic", "blocking"):
            job = cluster.run("tangle", "--lookahead", 1, "--end", 150, "--sync", sync, **LAYOUT,
                              env={"ZW_SHUFFLE": "1", "ZW_GVT": gvt, "ZW_NET_DELAY": "200us"})
            self.assertEqual((job.stdout, job.stats["leaked_items"]), (expected, 0))
            self.assertGreater(job.stats["moved_entities"], 0)
            counts = [share["entities"] for share in job.stats["per_lp"]]
            self.assertEqual(sum(counts[:2]), sum(counts[2:]))

    def test_each_host_builds_a_table_once(self):
        job = cluster.run("study", "table", "--end", 10, **LAYOUT)
        self.assertEqual(job.stdout, support.run("study", "table").stdout)
        self.assertEqual(job.stderr.count("built"), 2)


if __name__ == "__main__":
    unittest.main()
