"""netsim on Zerowarp, beside the same simulator on MPI and on Boost.Interprocess."""
from harness.measure import Case, Result, figure
from harness.plots import Bars
from harness.suite import Suite

TITLE = "netsim: packets as stacks of handles"

# The first is the workload of the targets: a star for each LP, with the defaults.
WORKLOADS = {
    "2 stars, 10 Mb/s": ["--stars", "2", "--end", "1000"],
    "2 stars, 1 Gb/s": ["--stars", "2", "--rate", "1000", "--end", "10"],
    "16 stars, 10 Mb/s": ["--stars", "16", "--end", "8"],
}
ZEROWARP, BOOST = "Zerowarp", "Boost"
BATCHED, PER_PACKET = "MPI, a message a window", "MPI, a message a packet"


def variants(suite: Suite, workload: str) -> dict[str, Case]:
    args = WORKLOADS[workload]
    cases = {ZEROWARP: suite.case("netsim", *args, lps=2, group=workload)}
    if suite.has("netsim-mpich"):
        for name, words in (BATCHED, args), (PER_PACKET, [*args, "--per-packet"]):
            cases[name] = suite.case("netsim-mpich", *words, launcher=suite.mpiexec(2),
                                     group=workload)
    if suite.has("netsim-boost"):
        cases[BOOST] = suite.case("netsim-boost", *args, "--lps", 2, group=workload)
    return cases


def measure(suite: Suite, workload: str) -> dict[str, Result]:
    cases = variants(suite, workload)
    results = suite.measure({f"{workload}: {name}": case for name, case in cases.items()})
    return dict(zip(cases, results.values()))


def cells(row: dict[str, Result]) -> list[str]:
    ours, *others = row.values()
    return [ours.show("rate", 1e6),
            *(f"{other.show('rate', 1e6)} ({figure(ours.rate / other.rate)})" for other in others)]


def run(suite: Suite) -> None:
    rows = {workload: measure(suite, workload) for workload in WORKLOADS}
    first = next(iter(rows.values()))
    for name, bound in (BATCHED, 2), (PER_PACKET, 2), (BOOST, 1):
        speed_up = first[ZEROWARP].rate / first[name].rate if name in first else None
        suite.target(f"netsim's speed over {name}", speed_up, at_least=bound)
    suite.text("Million events a second on 2 LPs, and in brackets Zerowarp's speed as a multiple. "
               "All variants compile the same simulator and give the same digest. The targets are "
               "judged on the first row, which has a star for each LP.")
    suite.table(["workload", *first], [[workload, *cells(row)] for workload, row in rows.items()])
    suite.plot(Bars("netsim", "netsim on 2 LPs", "million events a second", list(rows),
                    {name: [row[name].rate / 1e6 for row in rows.values()] for name in first}))
