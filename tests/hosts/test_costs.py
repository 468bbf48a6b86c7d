"""What an LP does must not grow with the square of the job. check_scale.py tries larger jobs."""
import unittest

import cluster
import costs
import support


@unittest.skipUnless(cluster.each_mpi(), "there is no mpiexec")
class Costs(cluster.LaunchTest):
    def test_counts(self):
        for name, figure, bound in costs.worst(12, 6):
            with self.subTest(name):
                self.assertLessEqual(figure, bound)

    def test_the_tree_of_a_barrier_overtakes_nothing_that_lp_0_sends_or_is_sent(self):
        self.launch("-n", 10, support.program("detour"), mpi=max(cluster.each_mpi()),
                    env={"ZW_LPS_PER_HOST": "1"})


if __name__ == "__main__":
    unittest.main()
