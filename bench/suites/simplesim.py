"""SimpleSim on Zerowarp, MPI and Boost.Interprocess, by message size and by LP count."""
import os
from typing import NamedTuple, Optional, Sequence

from harness.measure import Case, Result
from harness.plots import Lines, Series
from harness.suite import Suite

TITLE = "SimpleSim: zero-copy messages"

OURS, EACH, BATCHED, BOOST = VERSIONS = ("Zerowarp", "MPI", "MPI, batched", "Boost")
CORES = len(os.sched_getaffinity(0))
SWEEP_LPS = (1, 2, 4, 8)


class Point(NamedTuple):
    size: int
    lps: int = 2
    touch: bool = False
    queue_limit: int = 5000

    def name(self) -> str:
        return (f"{self.size:,} B" + " with `--touch`" * self.touch +
                f", queue limit {self.queue_limit}" * (self.queue_limit != 5000))

    def flags(self, end: int) -> list[object]:
        return ["--size", self.size, "--queue-limit", self.queue_limit, "--end", end,
                *["--touch"] * self.touch]


# 5,000 pending messages of 1 MB for each LP would need over 10 GB.
SIZES = [Point(64), Point(500), Point(7000), Point(50000), Point(1000000, queue_limit=100)]
TOUCHED = [Point(500, touch=True), Point(50000, touch=True)]
SCALING = [Point(7000, lps) for lps in SWEEP_LPS]

Results = dict[Point, dict[str, Result]]


def end_time(version: str, point: Point) -> int:
    """The versions differ a hundredfold in speed, so each runs for as long as suits it."""
    if point.touch:
        return 2000 if point.size <= 500 else 600
    if version == OURS or (version == BOOST and point.lps <= CORES):
        return 10000 if point.lps <= 2 else 4000
    if point.size >= 50000 or point.lps > 2:
        return 250
    return 3000 if point.size <= 500 else 800


def make_case(suite: Suite, version: str, point: Point) -> Optional[Case]:
    flags = point.flags(end_time(version, point))
    slow = point.size >= 50000 or point.lps != 2  # memory takes seconds to set up
    if version == OURS:
        return suite.case("simplesim", *flags, lps=point.lps, most_repeats=3 if slow else None)
    if version == BOOST:
        return (suite.case("simplesim-boost", *flags, "--lps", point.lps, most_repeats=2)
                if suite.has("simplesim-boost") else None)
    # MPICH spins while it waits, which ruins it when ranks share a core. Open MPI yields.
    crowded = point.lps > CORES
    flavour = "openmpi" if crowded or "simplesim-mpich" not in suite.settings.programs else "mpich"
    program = f"simplesim-{flavour}" + "-batched" * (version == BATCHED)
    return (suite.case(program, *flags, launcher=suite.mpiexec(point.lps, flavour),
                       most_repeats=1 if crowded else 2 if slow else 3)
            if suite.has(program) else None)


def measure(suite: Suite, points: Sequence[Point]) -> Results:
    cases, labels = {}, {}
    for point in points:
        for version in VERSIONS:
            case = make_case(suite, version, point)
            if not case:
                continue
            # Unless data is touched, its size is not in the digest, and a quick run gives that.
            alike = point if point.touch else point._replace(size=0)
            end = end_time(version, point)
            case.group = f"digest of {alike.name()} on {point.lps} to {end}"
            if not point.touch and version != OURS:
                cases[case.group] = suite.case("simplesim", *alike.flags(end), lps=point.lps,
                                               group=case.group, most_repeats=1)
            labels[point, version] = f"{version}, {point.name()} on {point.lps}"
            cases[labels[point, version]] = case
    results = suite.measure(cases)
    return {point: {version: results[labels[point, version]]
                    for version in VERSIONS if (point, version) in labels} for point in points}


def set_targets(suite: Suite, results: Results) -> None:
    def lead(version: str, points: Sequence[Point]) -> Optional[float]:
        if version not in results[points[0]]:
            return None
        return min(results[point][OURS].rate / results[point][version].rate for point in points)

    suite.target("time for each event at 50,000 B over 500 B",
                 results[Point(500)][OURS].rate / results[Point(50000)][OURS].rate, at_most=1.15)
    for version in (EACH, BATCHED):
        suite.target(f"over {version}, at the worst size", lead(version, SIZES), at_least=1)
        for point, bound in ((Point(500), 3), (Point(50000), 25), *((p, 1.2) for p in TOUCHED)):
            suite.target(f"over {version}, at {point.name()}", lead(version, [point]),
                         at_least=bound)
    suite.target("over Boost, at the worst size", lead(BOOST, SIZES), at_least=1)
    suite.target(f"8 LPs over 2 LPs, on {CORES} cores",
                 results[Point(7000, 8)][OURS].rate / results[Point(7000, 2)][OURS].rate,
                 at_least=1 / 3)


def run(suite: Suite) -> None:
    results = measure(suite, list(dict.fromkeys(SIZES + TOUCHED + SCALING)))
    set_targets(suite, results)

    def cells(point: Point) -> list[str]:
        return [results[point][version].show("rate", 1e6) if version in results[point] else ""
                for version in VERSIONS]

    def series(points: Sequence[Point]) -> Series:
        return {version: [results[point][version].rate / 1e6 if version in results[point] else None
                          for point in points] for version in results[points[0]]}

    unit = "million events a second"
    suite.text(f"By message size on 2 LPs, in {unit}.")
    suite.table(["message", *VERSIONS], [[p.name(), *cells(p)] for p in SIZES + TOUCHED])
    suite.text("Zerowarp's run time, and that of the whole command, in seconds.")
    suite.table(["message", "run", "whole command"],
                [[p.name(), *map(results[p][OURS].show, ("run_seconds", "wall_seconds"))]
                 for p in (SIZES[1], SIZES[3], TOUCHED[1])])
    suite.plot(Lines("simplesim-size", "SimpleSim on 2 LPs", "bytes in a message", unit,
                     [point.size for point in SIZES], series(SIZES), log_x=True, log_y=True,
                     x_names=[point.name().replace(", q", "\nq") for point in SIZES]))
    counts = [f"{lps}" + "*" * (lps > CORES) for lps in SWEEP_LPS]
    suite.text(f"By LP count with 7,000 B, in {unit}. A star marks more LPs than cores; there the "
               "MPI is Open MPI, which yields the core when it waits.")
    suite.table(["LPs", *VERSIONS], [[count, *cells(p)] for count, p in zip(counts, SCALING)])
    suite.plot(Lines("simplesim-lps", "SimpleSim with 7,000 B", f"LPs (* more than the {CORES} "
                     "cores)", unit, SWEEP_LPS, series(SCALING), log_x=True, log_y=True,
                     x_names=counts))
