"""netsim on Zerowarp, beside the same simulator on MPI and on Boost.Interprocess."""
from typing import NamedTuple, Optional

from harness.measure import Case, Result, figure
from harness.plots import Bars
from harness.suite import Suite

TITLE = "netsim: real packets"


class Workload(NamedTuple):
    flags: str
    target: float  # over batched MPI
    lps: int = 2


WORKLOADS = {
    "2 stars, 10 Mb/s": Workload("--stars 2 --end 1000", 1.5),
    "2 stars, 1 Gb/s": Workload("--stars 2 --rate 1000 --end 10", 2),
    "16 stars": Workload("--stars 16 --end 8", 1.5),
    "64 stars": Workload("--stars 64 --end 2", 1.5),
    "2 stars, 1 Gb/s, 9,000 B": Workload("--stars 2 --rate 1000 --size 9000 --end 40", 5),
    "2 stars, on 1 LP": Workload("--stars 2 --end 1000", 0.9, lps=1),
}
ZEROWARP, BOOST = "Zerowarp", "Boost"
BATCHED, PER_PACKET = "MPI, a message a window", "MPI, a message a packet"


def variants(suite: Suite, workload: str) -> dict[str, Case]:
    args, lps = WORKLOADS[workload].flags.split(), WORKLOADS[workload].lps
    cases = {ZEROWARP: suite.case("netsim", *args, lps=lps, group=workload)}
    if suite.has("netsim-mpich"):
        for name, words, repeats in (BATCHED, args, None), (PER_PACKET, [*args, "--per-packet"], 2):
            cases[name] = suite.case("netsim-mpich", *words, launcher=suite.mpiexec(lps),
                                     group=workload, most_repeats=repeats)
    if suite.has("netsim-boost"):
        cases[BOOST] = suite.case("netsim-boost", *args, "--lps", lps, group=workload,
                                  most_repeats=2)
    return cases


def measure(suite: Suite, workload: str) -> dict[str, Result]:
    cases = variants(suite, workload)
    results = suite.measure({f"{workload}: {name}": case for name, case in cases.items()})
    return dict(zip(cases, results.values()))


def lead(row: dict[str, Result], other: str) -> Optional[float]:
    return row[ZEROWARP].rate / row[other].rate if other in row else None


def cells(row: dict[str, Result]) -> list[str]:
    ours, *others = row.values()
    return [ours.show("rate", 1e6),
            *(f"{other.show('rate', 1e6)} ({figure(ours.rate / other.rate)})" for other in others)]


def run(suite: Suite) -> None:
    rows = {workload: measure(suite, workload) for workload in WORKLOADS}
    first = next(iter(rows.values()))
    for workload, row in rows.items():
        suite.target(f"{workload}: over batched MPI", lead(row, BATCHED),
                     at_least=WORKLOADS[workload].target)
    for name, bound in (PER_PACKET, 2), (BOOST, 1):
        suite.target(f"2 stars: over {name}", lead(first, name), at_least=bound)
    suite.text("Million events a second, and in brackets Zerowarp's speed as a multiple. Unless "
               "stated there are 2 LPs, sources send at 10 Mb/s, and packets hold 1,024 B. All "
               "variants compile the same simulator and give the same digest. On 1 LP nothing "
               "crosses, so MPI's figure is that of private memory.")
    suite.table(["workload", *first], [[workload, *cells(row)] for workload, row in rows.items()])
    suite.plot(Bars("netsim", "netsim", "million events a second",
                    [name.replace(", ", "\n") for name in rows],
                    {name: [row[name].rate / 1e6 for row in rows.values()] for name in first}))
