"""PHOLD as two hosts of one LP, beside two LPs in shared memory."""
from harness.suite import Suite
from harness.workloads import PHOLD, in_mode

TITLE = "Across hosts"

WORKLOADS = ("large", "standard")
SHARED = "shared memory"
METHODS = {"clock": "Seven O'Clock", "blocking": "blocking reduction"}


def run(suite: Suite) -> None:
    suite.program("simplesim-mpich")  # it is built exactly when the library's MPICH plug-in is
    rows = []
    for name in WORKLOADS:
        for mode in ("conservative", "optimistic"):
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
