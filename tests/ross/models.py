"""Running the models for ROSS, and reading what they print."""
import os
import re
import unittest

import cluster
import jobs
import support


def results_in(text):
    """The net events, and the model's own lines, of which several ranks' come in any order."""
    lines = re.findall(r"^(?:result|line): .*", text, re.M)
    events = re.findall(r"^\tNet Events Processed +(\d+)$", text, re.M)
    return [f"events: {count}" for count in events] + sorted(line.strip() for line in lines)


class ModelTest(jobs.JobTest):
    def start_model(self, line, ranks=1, mpi=None, env=None):
        """`line` is a model's name and its arguments."""
        if not cluster.each_mpi():
            self.skipTest("there is no mpiexec")
        mpi = mpi or cluster.each_mpi()[0]
        name, *args = line.split(" ")
        launcher = [f"mpiexec.{mpi}", "-n", ranks] if ranks > 1 else []
        return self.start(*launcher, support.program(f"{name}-{mpi}"), *args,
                          env={**cluster.OPEN_MPI, **(env or {})})

    def model(self, line, ranks=1, status=0, **options):
        job = self.start_model(line, ranks, **options)
        job.finish(status)
        return job

    def assert_refused(self, line, pattern, status=2, **options):
        with self.subTest(line=line):
            job = self.model(line, status=status, **options)
            self.assertEqual(len(re.findall(pattern, job.err)), 1, job.err)
            self.assertNotIn("Net Events", job.out)


def main():
    os.environ["OMPI_MCA_ess_singleton_isolated"] = "1"  # or a daemon outlives each lone rank
    unittest.main()
