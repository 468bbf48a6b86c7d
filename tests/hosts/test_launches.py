"""Every way of starting several tasks gives one job or an error, and they share a machine."""
import os
import re
import subprocess
import unittest

import cluster
import support

SHORT = "--end", 2
RECORDED = *SHORT, "--stats", "stats"
WAY_OUT = "ZW_MPI=none"
# What Slurm sets; check_slurm.py has the real thing.
BATCH_SCRIPT = {"SLURM_JOB_ID": "1", "SLURM_NTASKS": "2", "SLURM_PROCID": "0"}
PLAIN_SRUN = {**BATCH_SCRIPT, "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "2"}
SRUN_SHELL = {**PLAIN_SRUN, "SLURM_PTY_PORT": "1", "SLURM_TASK_PID": "1"}


class Launchers(cluster.LaunchTest):
    def test_plain_srun_is_refused(self):
        for lps in None, 2:
            errors = support.run("phold", *SHORT, lps=lps, env=PLAIN_SRUN, status=2).stderr
            self.assertRegex(errors, f"each would run the whole model.*{WAY_OUT}")

    def test_single_processes_under_slurm_run(self):
        for env in BATCH_SCRIPT, SRUN_SHELL, {**PLAIN_SRUN, "ZW_MPI": "none"}:
            for lps in None, 2:
                stats = support.run_with_stats("phold", *SHORT, lps=lps, env=env).stats
                self.assertEqual(stats["lps"], lps or 1)

    def test_pmi_over_a_port(self):
        job = self.launch("-pmi-port", "-n", 2, support.program("phold"), *RECORDED)
        self.assert_one_run(job, 2, "phold", *SHORT)

    def test_mpi_whose_world_is_one_rank(self):
        job = self.launch("-n", 2, "env", "-u", "PMI_FD", "-u", "PMI_RANK",
                          support.program("phold"), *SHORT, status=None)
        self.assertNotEqual(job.process.returncode, 0)
        self.assertRegex(job.err, f"PMI_SIZE says .* sees a world of 1.*{WAY_OUT}")

    def test_independent_runs(self):
        job = self.launch("-n", 2, support.program("phold"), *SHORT, env={"ZW_MPI": "none"})
        self.assertEqual(job.err.count("on 1 LP"), 2)

    def test_separate_user_namespaces(self):
        if subprocess.run(["unshare", "-U", "-r", "true"], capture_output=True).returncode:
            self.skipTest("needs user namespaces")
        for mpi in cluster.each_mpi():
            job = self.launch("-n", 3, "unshare", "-U", "-r", support.program("scenario"),
                              "multicast", "--stats", "stats", mpi=mpi,
                              env={"ZW_LPS_PER_HOST": "2"})
            self.assertEqual([share["host"] for share in job.json("stats")["per_lp"]], [0, 0, 1])


class Differences(cluster.LaunchTest):
    def test_ranks_with_different_seeds(self):
        for name, term in ("phold", "the seed"), ("simplesim", "the --seed of simplesim"):
            words = "-n", 1, support.program(name), *SHORT, "--seed"
            job = self.launch(*words, 1, ":", *words, 2, status=None)
            self.assertNotEqual(job.process.returncode, 0)
            self.assertRegex(job.err, rf"LP 0 and LP 1 disagree on {term} \(1 and 2\).*{WAY_OUT}")

    def differing(self, *flags, status):
        return support.run("phold", *SHORT, "--quiet", ":", support.program("phold"), *SHORT,
                           *flags, lps=2, status=status).stderr

    def test_lps_with_different_models(self):
        for flags, term in ((("--entities", 9), r"the number of entities \(8192 and 9\)"),
                            (("--state", 8), "the entities' types"),
                            (("--sync", "optimistic"), "--sync"),
                            (("--balance", "off"), "--balance"),
                            (("--checkpoint", "never-written"), "--checkpoint")):
            self.assertRegex(self.differing(*flags, status=2), f"LP 0 and LP 2 disagree on {term}")

    def test_an_option_that_may_be_harmless_gets_a_warning(self):
        self.assertRegex(self.differing("--work", "1ns", status=0),
                         "^phold: warning: LP 0 and LP 2 disagree on --work[^\n]*\n$")


class OneMachine(cluster.LaunchTest):
    def limit_of_a_host(self, per_host):
        job = self.launch("-n", 4, support.program("relay"), status=None,
                          env={"ZW_LPS_PER_HOST": str(per_host), "ZW_HEAP": "1G:1000000"})
        number, unit = re.search(r"the limit of ([\d.]+) ([KMGT])iB", job.err).groups()
        return float(number) * 1024 ** "KMGT".index(unit)

    def test_hosts_share_its_memory(self):
        self.assertLess(self.limit_of_a_host(1), self.limit_of_a_host(4) / 2)

    def test_ranks_confined_to_one_cpu_are_crowded(self):
        job = self.launch("-n", 2, "taskset", "-c", min(os.sched_getaffinity(0)),
                          support.program("phold"), "--end", 20, "--sync", "conservative")
        self.assertIn("more LPs than cores", job.err)


if __name__ == "__main__":
    unittest.main()
