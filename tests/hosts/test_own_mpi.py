"""Programs that call MPI themselves, as they do halfway through a port."""
import unittest

import cluster
import support

WHOLE = "2 ranks, 2 LPs, 2 messages\n"


class OwnMpi(cluster.LaunchTest):
    def ported(self, *args, mpi="mpich", **options):
        return self.launch("-n", 2, support.program(f"half-ported-{mpi}"), *args, mpi=mpi,
                           **options)

    def test_mpi_may_be_started_at_any_point(self):
        for start, end, hosts in (("first", "last", "0"), ("parsed", "at-exit", "1"),
                                  ("attached", "last", "1")):
            with self.subTest(start=start):
                self.assertEqual(self.ported(start, end, env={"ZW_LPS_PER_HOST": hosts}).out, WHOLE)

    def test_with_open_mpi(self):
        self.assertEqual(self.ported("parsed", "last", mpi="openmpi").out, WHOLE)

    def test_help_and_version_end_mpi(self):
        """Open MPI's launcher fails a job whose ranks do not, and MPICH one that does it twice."""
        self.assertIn("on Zerowarp", self.ported("first", "last", "--version", mpi="openmpi").out)
        for start in "first", "parsed":
            self.assertEqual(self.ported(start, "at-exit", "--help").out.count("Half ported."), 1)

    def test_ending_mpi_too_soon(self):
        job = self.ported("first", "early", status=None)
        self.assertNotEqual(job.process.returncode, 0)
        self.assertIn("MPI_Finalize was called while Zerowarp still needs MPI", job.err)

    def test_under_zwrun(self):
        words = support.program("zwrun"), "-n", 2, support.program("half-ported-mpich")
        for start in "first", "attached":
            job = self.complete(*words, start, "last", status=2)
            self.assert_one_line(job, "calls MPI_Init.* zwrun --hosts localhost.* ZW_MPI=none")
        job = self.complete(*words, "first", "last", env={"ZW_MPI": "none"})
        self.assertEqual(job.out, "1 ranks, 2 LPs, 1 messages\n")


if __name__ == "__main__":
    unittest.main()
