"""Files, tallies and shared tables across hosts."""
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

    def test_each_host_builds_a_table_once(self):
        job = cluster.run("study", "table", "--end", 10, **LAYOUT)
        self.assertEqual(job.stdout, support.run("study", "table").stdout)
        self.assertEqual(job.stderr.count("built"), 2)


if __name__ == "__main__":
    unittest.main()
