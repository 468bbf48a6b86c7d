"""The TCP Tahoe model: against calculations, and across modes."""
import collections
import re
import unittest

from support import run, run_with_stats

DATA_BITS, ACK_BITS = 1040 * 8, 40 * 8
Link = collections.namedtuple("Link", "source target rate delay buffer")
Change = collections.namedtuple("Change", "time cause acked window threshold")


def figures(output):
    """The report's numbers, by the words that follow them."""
    report = output[output.index("network:"):]
    return {name: float(number) for number, name in re.findall(r"([\d.]+) ([a-z ]+)", report)}


class Flow:
    """What --follow prints, and what can be calculated from the route alone."""

    def __init__(self, *args, number=1):
        output = run("tcp", "--follow", number, *args).stdout
        self.report = figures(output)
        self.route = [Link(*map(int, link)) for link in re.findall(
            r"link (\d+) to (\d+): (\d+) b/s, (\d+) ms, (\d+) B", output)]
        self.log = [Change(float(time), cause, *map(int, rest)) for time, cause, *rest in
                    re.findall(r"(\S+) (\S+) acked (\d+) window (\d+) threshold (\d+)", output)]
        self.round_trip = sum(2 * link.delay / 1000 + (DATA_BITS + ACK_BITS) / link.rate
                              for link in self.route)
        self.bottleneck = min(self.route, key=lambda link: link.rate)
        self.segments_per_second = self.bottleneck.rate / DATA_BITS

    def rate_after(self, acked):
        first = next(change for change in self.log if change.acked >= acked)
        return (self.log[-1].acked - first.acked) / (self.log[-1].time - first.time)


def lone_flow(*args):
    return Flow("--flows", 1, *args)


class SingleFlow(unittest.TestCase):
    def test_slow_start_doubles_the_window_each_round_trip(self):
        flow = lone_flow("--window", 8)
        self.assertEqual([change.window for change in flow.log[:10]], [*range(1, 9), 8, 8])
        for rounds, acked in enumerate((1, 2, 4, 8), start=1):
            self.assertAlmostEqual(flow.log[acked].time - flow.log[0].time,
                                   rounds * flow.round_trip, delta=1e-7)

    def test_a_small_window_gives_one_window_each_round_trip(self):
        for seed in (1, 2, 3):
            flow = lone_flow("--window", 2, "--end", 100, "--seed", seed)
            expected = 2 / flow.round_trip
            self.assertAlmostEqual(flow.rate_after(2) / expected, 1, delta=0.002)
            self.assertAlmostEqual(flow.report["mean"] / (expected * 8), 1, delta=0.005)

    def test_a_window_that_fills_the_pipe_gives_the_bottleneck_rate(self):
        flow = lone_flow("--window", 16, "--end", 30)
        self.assertLess(flow.round_trip * flow.segments_per_second, 16)
        self.assertEqual(flow.report["dropped"], 0)
        self.assertAlmostEqual(flow.rate_after(32) / flow.segments_per_second, 1, delta=1e-6)

    def test_the_sawtooth_peaks_when_pipe_and_buffer_are_full(self):
        for seed in (1, 2, 3):
            flow = lone_flow("--window", 64, "--end", 100, "--seed", seed)
            held = flow.round_trip * flow.segments_per_second + flow.bottleneck.buffer // 1040
            losses = [index for index, change in enumerate(flow.log)
                      if change.cause == "fast-retransmit"]
            cycle = flow.log[losses[-2]:losses[-1]]
            peak, threshold = cycle[-1].window, cycle[0].threshold
            self.assertAlmostEqual(peak, held + 0.5, delta=1.5)
            self.assertEqual((cycle[0].window, threshold), (1, peak // 2))
            # One ACK opens the window by a segment in slow start, and a window of them after it.
            acks = collections.Counter(change.window for change in cycle)
            self.assertEqual([acks[window] for window in range(1, peak)],
                             [1] * (threshold - 1) + list(range(threshold, peak)))
            # The drop is at the last step up. By the time it is noticed, a window more is sent.
            self.assertAlmostEqual(flow.log[losses[-1]].acked - cycle[0].acked,
                                   sum(range(threshold, peak + 1)) + peak + threshold, delta=peak)

    def test_the_last_ack_cancels_the_timeout(self):
        done = run_with_stats("tcp", "--flows", 1, "--follow", 1, "--segments", 1, "--end", 100)
        self.assertEqual(done.stats["committed_events"], 1 + 2 * done.stdout.count("link"))


class Network(unittest.TestCase):
    def test_a_route_crosses_the_four_levels(self):
        flow = lone_flow("--fanout", 5)
        self.assertEqual((flow.report["hosts"], flow.report["routers"]), (625, 125 + 25 + 5))
        levels = [sum(link.target >= first for first in (5, 30, 155)) for link in flow.route]
        self.assertEqual(levels, [2, 1, 0, 0, 1, 2, 3])
        self.assertEqual([link.rate // 10**6 for link in flow.route[1:3]], [45, 155])

    def test_every_transfer_completes_despite_losses(self):
        report = figures(run("tcp", "--segments", 150, "--window", 64, "--end", 600).stdout)
        self.assertEqual((report["delivered"], report["in flight"]), (128 * 150, 0))
        self.assertGreaterEqual(report["retransmitted"], report["dropped"])
        for name in ("dropped", "fast", "timeouts"):
            self.assertGreater(report[name], 0)

    def test_a_timeout_closes_the_window(self):
        flows = (Flow("--fanout", 3, "--window", 64, "--end", 4, number=n) for n in range(1, 41))
        before, timeout = next(pair for flow in flows for pair in zip(flow.log, flow.log[1:])
                               if pair[1].cause == "timeout")
        self.assertGreater(timeout.time - before.time, 0.2 - 1e-8)
        self.assertEqual((timeout.window, timeout.threshold), (1, max(before.window // 2, 2)))

    def test_every_mode_gives_the_same_digest_and_output(self):
        args = ("--follow", 3, "--end", 4, "--segments", 150)
        first = run_with_stats("tcp", *args, "--sync", "sequential")
        self.assertGreater(figures(first.stdout)["timeouts"], 0)
        runs = [(("--sync", sync), lps) for sync in ("conservative", "optimistic")
                for lps in (1, 2, 3)]
        for mode, lps in [*runs, (("--check",), None)]:
            with self.subTest(mode=mode, lps=lps):
                done = run_with_stats("tcp", *args, *mode, lps=lps)
                self.assertEqual(done.stdout, first.stdout)
                self.assertEqual(done.stats["digest"], first.stats["digest"])
                self.assertEqual(done.stats["leaked_items"], 0)
        self.assertNotEqual(run("tcp", *args, "--seed", 2).stdout, first.stdout)

    def test_an_empty_run_reports_zeros(self):
        self.assertEqual(figures(run("tcp", "--end", 0).stdout)["mean"], 0)

    def test_wrong_usage(self):
        for option, value in (("--fanout", 1), ("--fanout", 65), ("--flows", 129),
                              ("--follow", 129), ("--window", 65), ("--segments", 0)):
            self.assertIn(option, run("tcp", option, value, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
