"""PHOLD as two hosts of one LP: beside two LPs in shared memory, with exchanges that are dear, and
over a link that delays."""
import os
from pathlib import Path

from harness.suite import Suite
from harness.workloads import PHOLD, Phold, in_mode

TITLE = "Across hosts"

WORKLOADS = ("large", "standard")
SHARED = "shared memory"
METHODS = {"clock": "Seven O'Clock", "blocking": "blocking reduction"}
MODES = ("conservative", "optimistic")
WIDE = {"apart": Phold(200000, 1, 0, 0.9, 150), "talking": Phold(200000, 1, 0.1, 0.9, 150)}
KEPT = {100: 0.7, 1000: 0.5}  # of the rate, by microseconds added to an exchange
DELAYS = (0, 100, 1000)  # microseconds, each way
OVER_WIRE = Path(__file__).resolve().parents[1] / "hosts/over_wire.sh"


def beside_shared_memory(suite: Suite) -> None:
    rows = []
    for name in WORKLOADS:
        for mode in MODES:
            flags, label = PHOLD[name].flags(), f"{name} {mode}"
            cases = {f"{label} {SHARED}": in_mode(suite, mode, "phold", flags, name)}
            for method in METHODS:
                cases[f"{label} {method}"] = suite.case(
                    "phold", *flags, "--sync", mode, launcher=suite.mpiexec(2), group=name,
                    env={"ZW_LPS_PER_HOST": "1", "ZW_GVT": method})
            shared, clock, blocking = suite.measure(cases).values()
            gvt_share = [100 * r.ratio("gvt_seconds", "run_seconds") for r in (clock, blocking)]
            rows.append([f"`{name}`", mode,
                         *(result.show("rate", 1e6) for result in (shared, clock, blocking)),
                         *(f"{share:.2f}%" for share in gvt_share)])
            if name == "large":
                suite.target(f"`large`, {mode}: 2 hosts over shared memory",
                             clock.rate / shared.rate, at_least=0.7)
                suite.target(f"`large`, {mode}: run time in GVT", gvt_share[0], at_most=2, unit="%")
    suite.text("Million committed events a second on 2 LPs. The two hosts are MPICH ranks on this "
               "one machine (`ZW_LPS_PER_HOST=1`), so the figures hold the cost of packing, MPI "
               "and GVT, but not that of a network. GVT time is `gvt_seconds` over `run_seconds`.")
    suite.table(["workload", "mode", SHARED, *METHODS.values(), "GVT time, clock",
                 "GVT time, blocking"], rows)


def dear_exchanges(suite: Suite) -> None:
    shim = str(Path(suite.program("wire")).with_name("slow-mpi.so"))
    rows = []
    for name, workload in WIDE.items():
        for mode in MODES:
            free, *dear = suite.measure({
                f"{name} {mode}, {cost} us an exchange": suite.case(
                    "phold", *workload.flags(), "--sync", mode, group=name, most_repeats=3,
                    launcher=[*suite.mpiexec(2), "env", f"LD_PRELOAD={shim}"],
                    env={"ZW_LPS_PER_HOST": "1", "EXCHANGE_US": str(cost)})
                for cost in (0, *KEPT)}).values()
            rows.append([workload.remote, mode, *(r.show("rate", 1e6) for r in (free, *dear))])
            for (cost, kept), result in zip(KEPT.items(), dear):
                if name == "apart":
                    suite.target(f"{mode}: rate kept with exchanges of {cost} µs",
                                 result.rate / free.rate, at_least=kept)
    suite.text("The same two hosts, with time added to every exchange by `bench/hosts/slow_mpi.c`. "
               "PHOLD has 200,000 entities and a lookahead of 0.9.")
    suite.table(["`--remote`", "mode", "nothing added", *(f"{cost} µs" for cost in KEPT)], rows)


def delayed_link(suite: Suite) -> None:
    if os.geteuid() != 0 or not os.access("/dev/net/tun", os.W_OK):
        suite.text("A link with delay needs root and `/dev/net/tun`, so it was not measured.")
        return
    rows = []
    for mode in MODES:
        results = suite.measure({
            f"talking {mode}, {delay} us on the link": suite.case(
                "phold", *WIDE["talking"].flags(), "--sync", mode, group="talking", most_repeats=3,
                launcher=[str(OVER_WIRE), suite.program("wire"), str(delay)])
            for delay in DELAYS})
        rows.append([mode, *(result.show("rate", 1e6) for result in results.values())])
    suite.text("That PHOLD with `--remote 0.1`, over TCP between two network namespaces. A third "
               "process on the same CPUs holds each frame for the delay, in each direction.")
    suite.table(["mode", *(f"{delay} µs" for delay in DELAYS)], rows)


def run(suite: Suite) -> None:
    suite.program("wire")  # it is built exactly when the library's MPICH plug-in is
    beside_shared_memory(suite)
    dear_exchanges(suite)
    delayed_link(suite)
