"""Jobs under a real Slurm, which with_slurm.sh provides. `.ci/run slurm` runs this."""
import unittest

import cluster
import support

SHORT = "--end", 5
RECORDED = *SHORT, "--stats", "stats"
INTERFACES = {"mpich": "--mpi=pmi2", "openmpi": "--mpi=pmix"}


class Slurm(cluster.LaunchTest):
    def srun(self, *words, status=0, **env):
        return self.complete("srun", *words, status=status, env={**cluster.OPEN_MPI, **env})

    def sbatch(self, *words):
        return self.complete("sbatch", "--wait", "-n", 3, "--wrap", " ".join(map(str, words)),
                             env=cluster.OPEN_MPI)

    def test_plain_srun_is_refused(self):
        for launcher in (), (support.program("zwrun"), "-n", 2):
            job = self.srun("-n", 2, *launcher, support.program("phold"), *SHORT, status=2)
            self.assertRegex(job.err, "each would run the whole model.*ZW_MPI=none")

    def test_an_mpi_that_srun_does_not_speak_to_is_refused(self):
        job = self.srun("-n", 2, support.program("phold"), *SHORT, status=2, ZW_MPI="mpich")
        self.assertRegex(job.err, "sees a world of 1.*ZW_MPI=none")

    def test_independent_runs(self):
        job = self.srun("-n", 2, support.program("phold"), *SHORT, ZW_MPI="none")
        self.assertEqual(job.err.count("on 1 LP"), 2)

    def test_one_task(self):
        for options in (), *zip(INTERFACES.values()):
            job = self.srun("-n", 1, *options, support.program("phold"), *RECORDED)
            self.assert_one_run(job, 1, "phold", *SHORT)

    def test_one_job(self):
        for mpi in cluster.each_mpi():
            for per_host in "0", "2":
                job = self.srun("-n", 4, INTERFACES[mpi], support.program("phold"), *RECORDED,
                                ZW_LPS_PER_HOST=per_host)
                self.assert_one_run(job, 4, "phold", *SHORT)

    def test_batch_scripts(self):
        launchers = [(1, ()), (2, (support.program("zwrun"), "-n", 2))]
        for mpi in cluster.each_mpi():
            launchers += [(3, ("srun", INTERFACES[mpi])), (3, (f"mpiexec.{mpi}", "-n", 3))]
        for lps, launcher in launchers:
            with self.subTest(launcher):
                job = self.sbatch(*launcher, support.program("phold"), *RECORDED)
                self.assert_one_run(job, lps, "phold", *SHORT)

    def test_a_failed_rank_ends_the_job(self):
        for mpi in cluster.each_mpi():
            for name, per_host, words in (("give_up", "1", "it gives up"),
                                          ("exit_failing", "1", "exited with status 7"),
                                          ("exit_early", "1", "without calling zw_lp_finish"),
                                          ("killed", "0", "Killed")):
                with self.subTest(mpi=mpi, name=name):
                    job = self.srun("-n", 3, INTERFACES[mpi], support.program("scenario"), name,
                                    status=None, ZW_LPS_PER_HOST=per_host)
                    self.assertNotEqual(job.process.returncode, 0)
                    self.assertIn(words, job.err)


if __name__ == "__main__":
    unittest.main()
