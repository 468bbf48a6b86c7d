"""What cannot match stock ns-3 on several LPs ends the job with its cause."""
import unittest

from support import run

CAUSES = {
    "stop-now": "at 0.1 s node 5 called Simulator::Stop.*lookahead, 0.002 s",
    "exit": "node 5 called exit",
    "stream-after-node": "an event with no node drew .* that a node has drawn from",
    "shared-stream": "draw from one random variable",
    "foreign-event": "node 0 scheduled an event for node 1, which is on another LP",
    "read-without-node": "at 0.3 s an event with no node did different things",
    "unknown-tag": "the tag StampTag",
    "no-delay": "nodes 0 and 1 are on different LPs but share an ns3::PointToPointChannel",
    "lan": "nodes 0 and 1 are on different LPs but share an ns3::CsmaChannel",
    "falling-delay": "less than the lookahead",
    "late-node": "node 0 made a node after Simulator::Run began",
    "no-such-node": "node 99, which does not exist",
    "value-in-event": "which only main may call",
    "thread": "another thread",
    "different-paths": "different paths through main",
    "different-events": "the LPs scheduled different events",
}


class Refusals(unittest.TestCase):
    def test_each_names_its_cause(self):
        for case, cause in CAUSES.items():
            with self.subTest(case):
                self.assertRegex(run("ns3-cases", "--case=" + case, lps=2, status=1).stderr, cause)

    def test_enabling_too_late(self):
        done = run("ns3-cases", "--case=lockstep", lps=2, env={"ENABLE_LATE": "1"}, status=1)
        self.assertEqual(done.stderr.count("call it first in main"), 1)

    def test_printing_a_result_of_another_lp_warns(self):
        self.assertIn("main printed different text",
                      run("ns3-cases", "--case=unread-result", lps=2).stderr)

    def test_changing_a_global_warns(self):
        self.assertRegex(run("ns3-cases", "--case=global", lps=2).stderr,
                         "warning: .* changed the variable .*ticks")

    def test_wrong_usage(self):
        self.assertIn("--campuses", run("ns3-campus", "--campuses=1", lps=2, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
