"""Models give what they give on ROSS, in every mode and on any number of ranks.

recorded.json has what each command line printed on a portable build of ROSS 8.1.1, sequentially.
"""
import json
import re
from pathlib import Path

import cluster
import models

RECORDED = json.loads(Path(__file__).with_name("recorded.json").read_text())
PLAIN, CHAINS = "weave --end=300 --lines", "weave --end=200 --chains --lines"
EARLY, CROWD = "weave --end=100 --chains --early", "weave --end=12 --lps=3000 --tokens=3"
HUGE, LARGE = "weave --end=40 --chains --tail=5003", "weave --end=100 --tail=808"
FINE = "weave --end=0.0001 --step=9.5367431640625e-07"
LATE = "weave --end=1000000000100 --start=1000000000000"
TWO_HOSTS = {"ZW_LPS_PER_HOST": "1"}


def count_of(name, job):
    return int(re.search(rf"^\t{name} +(\d+)$", job.out, re.M)[1])


class SameAsRoss(models.ModelTest):
    def assert_same(self, line, more="", ranks=1, **options):
        job = self.model(re.sub(r"( -- |$)", rf" {more}\1", line, count=1) if more else line, ranks,
                         **options)
        self.assertEqual(models.results_in(job.out), RECORDED[line], f"{line} {more}")
        return job

    def test_sequential(self):
        for line in RECORDED:
            with self.subTest(line=line):
                self.assert_same(line, "--zeros" if line.startswith("weave") else "")

    def test_conservative(self):
        self.assert_same(PLAIN, "--synch=2", 2)
        self.assert_same(CROWD, "--synch=2 --mapping=2", 3)
        self.assert_same(LARGE, "--synch=2 --mapping=1 --zeros", 2)

    def test_the_lookahead_holds_at_any_scale_of_time(self):
        self.assert_same(FINE, "--synch=2", 2)
        self.assert_same(LATE, "--synch=2", 2)

    def test_optimistic(self):
        for line, more, ranks in ((CHAINS, "--mapping=1 --deltas", 2), (CHAINS, "--mapping=2", 3),
                                  (CROWD, "", 2), (HUGE, "--zeros", 2), (LATE, "", 2)):
            with self.subTest(line=line, more=more):
                job = self.assert_same(line, f"--synch=3 {more}".strip(), ranks,
                                       env={"ZW_CHAOS": "1"})
                self.assertTrue(count_of("Events Rolled Back", job) or line != CHAINS)

    def test_across_hosts(self):
        self.assert_same(HUGE, "--synch=3", 2, env=TWO_HOSTS)
        self.assert_same(LARGE, "--synch=2", 2, env=TWO_HOSTS)

    def test_each_mpi(self):
        for mpi in cluster.each_mpi()[1:]:
            self.assert_same(CHAINS, "--synch=3", 2, mpi=mpi)

    def test_on_some_of_the_ranks(self):
        job = self.model(PLAIN.replace(" ", " --half --synch=3 ", 1), 3)
        self.assertEqual(models.results_in(job.out), RECORDED[PLAIN])
        self.assertEqual(count_of("Total PEs", job), 2)

    def test_events_that_sort_before_their_cause(self):
        """ROSS loses some in a sequential run. The order of one queue is the reference."""
        job = self.assert_same(EARLY)
        self.assertRegex(job.err, r"warning: .* ROSS loses such events")
        self.assertGreater(count_of("Events Lost, as in ROSS", job), 0)
        alone, several = self.model(EARLY + " --synch=5"), self.model(EARLY + " --synch=3", 3)
        self.assertEqual((count_of("Events Rolled Back", alone), alone.err), (0, ""))
        self.assertNotEqual(models.results_in(alone.out), RECORDED[EARLY])
        self.assertEqual(models.results_in(several.out), models.results_in(alone.out))

    def test_the_rollback_check_changes_nothing(self):
        job = self.assert_same(CHAINS, "--synch=6 --deltas")
        self.assertEqual(count_of("Events Rolled Back", job), count_of("Net Events Processed", job))
        self.assert_same("ticker -- hook-now", "--synch=6")

    def test_a_suspended_lp_goes_on_after_the_rollback(self):
        job = self.assert_same("ticker --end=100 -- suspend", "--synch=3", 2)
        self.assertIn("suspended\n", job.out)

    def test_the_gvt_hook_at_given_times(self):
        self.assert_same("ticker -- hook-at", "--synch=2", 2)
        self.assert_same("ticker -- hook-at", "--synch=3", 2)

    def test_the_gvt_hook_every_so_often_sees_just_the_events_before_gvt(self):
        job = self.model("ticker --synch=3 --end=2000 -- hook-every", 2)
        calls = re.findall(r"hook at (\S+) after (\d+) ticks$", job.out, re.M)
        self.assertGreater(len(calls), 5)
        for time, ticks in calls:
            self.assertEqual(int(ticks), sum(half / 2 < float(time) for half in range(2, 4000)))
        self.assertEqual(job.out.count("after 3998 ticks, past the end"), 1)

    def test_the_summary_and_its_file(self):
        job = self.assert_same(PLAIN)
        self.assertRegex(job.out, r"\n\t: Running Time = \d+\.\d{4} seconds\n")
        header, row = (job.folder / "ross.csv").read_text().splitlines()
        self.assertEqual(header.split(",").index("net_events"), 23)
        self.assertEqual(len(row.split(",")), len(header.split(",")))
        values = dict(zip(header.split(","), row.split(",")))
        self.assertEqual((f"events: {values['net_events']}", values["total_lp"]),
                         (RECORDED[PLAIN][0], "24"))


if __name__ == "__main__":
    models.main()
