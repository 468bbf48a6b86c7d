"""zwrun --hosts: the command that it gives mpiexec, and real runs on localhost."""
import os
import re
import shutil
import unittest
from pathlib import Path

import jobs
from acting import ACTOR, SUCCEED, ZWRUN, said

MOCK = Path(__file__).resolve().with_name("mock_mpiexec")


class Command(jobs.JobTest):
    def handed_over(self, version, *words):
        job = self.complete(ZWRUN, "--heap-limit", "1G", *words, status=42,
                            env={"ZW_MPIEXEC": MOCK, "MOCK_VERSION": version})
        self.assertEqual(job.err, "ZW_HEAP_LIMIT=1G\n")
        return re.sub(r"-x\|ZW_(?!HEAP_LIMIT)\w+\|", "", "|".join(job.out.splitlines()))

    def test_mpich(self):
        self.assertEqual(self.handed_over("HYDRA build details:", "--hosts", "a,b:1,c", "--bind",
                                          "none", "-n", 5, "x", "two words", ":", "y"),
                         "-bind-to|none|-hosts|a:3,b:1,c:2|-genvall|-n|5|x|two words|:|-n|1|y")

    def test_open_mpi_is_told_the_settings_for_each_program(self):
        each = "--host|a:2,b:2|-x|ZW_HEAP_LIMIT"
        for version in ("mpiexec (OpenRTE) 4.1.4", "mpiexec (Open MPI) 5.0.3"):
            self.assertEqual(self.handed_over(version, "--hosts", "a,b", "-n", 3, "x", ":", "y"),
                             f"{each}|-n|3|x|:|{each}|-n|1|y")

    def test_counts_give_the_number_of_lps_and_a_wrapper_splits_them(self):
        self.assertEqual(self.handed_over("HYDRA", "--hosts", "a:2,b:2", "--wrap", "1=time", "x"),
                         '-hosts|a:2,b:2|-genvall|-n|1|x|:|-n|1|/bin/sh|-c|exec time "$@"|zwrun|x'
                         "|:|-n|2|x")

    def test_counts_must_agree(self):
        for hosts, lps in (("a:2,b:2", 3), ("a:2,b:2", 5), ("a,b,c", 2)):
            job = self.complete(ZWRUN, "--hosts", hosts, "-n", lps, "x", status=2,
                                env={"ZW_MPIEXEC": MOCK})
            self.assert_one_line(job, f"--hosts needs .* -n gives {lps}")

    def test_no_mpiexec(self):
        job = self.complete(ZWRUN, "--hosts", "localhost", "x", env={"ZW_MPIEXEC": "./absent"},
                            status=127)
        self.assert_one_line(job, "install MPICH or Open MPI")


class Localhost(jobs.JobTest):
    def check(self, mpi):
        if mpi not in os.environ["ZW_TEST_MPIS"].split() or not shutil.which("mpiexec." + mpi):
            self.skipTest(f"needs {mpi}")
        script = (ACTOR, "env=ZW_GVT", "count", *SUCCEED)
        job = self.complete(ZWRUN, "--hosts", "localhost", "--gvt", "blocking", "--bind", "none",
                            *script, ":", "-n", 2, *script,
                            env={"ZW_MPIEXEC": "mpiexec." + mpi, "OMPI_ALLOW_RUN_AS_ROOT": "1",
                                 "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"})
        self.assertEqual(said(job), {rank: ["blocking", "3"] for rank in range(3)})

    def test_mpich(self):
        self.check("mpich")

    def test_open_mpi(self):
        self.check("openmpi")


if __name__ == "__main__":
    unittest.main()
