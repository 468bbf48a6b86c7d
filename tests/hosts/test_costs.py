"""What an LP does must not grow with the square of the job. check_scale.py tries larger jobs."""
import unittest

import cluster
import costs


@unittest.skipUnless(cluster.each_mpi(), "there is no mpiexec")
class Costs(unittest.TestCase):
    def test_counts(self):
        for name, figure, bound in costs.worst(12, 6):
            with self.subTest(name):
                self.assertLessEqual(figure, bound)

    def test_output_keeps_its_order_when_the_barrier_is_a_deep_tree(self):
        self.assertEqual(costs.count(11, 1, "--print")[0],
                         "".join(f"{time} {id}\n" for time in range(1, 11) for id in range(11)))


if __name__ == "__main__":
    unittest.main()
