"""This build beside an earlier release, whose build the user names on the command line."""
from dataclasses import replace

from harness.measure import figure
from harness.suite import Missing, Suite
from harness.workloads import PHOLD, in_mode

TITLE = "Beside the last release"

TCP = ["--fanout", "32", "--end", "0.5"]
# A program, its flags, a mode, and the target.
ROWS: dict[str, tuple[str, list[str], str, float]] = {
    **{f"`{name}`, {mode}": ("phold", workload.flags(), mode, 1.0)
       for name, workload in PHOLD.items() for mode in ("sequential", "optimistic", "auto")},
    "`tandem`, sequential": ("tandem", [], "sequential", 1.0),
    "multicast, sequential": ("multicast", ["--levels", "13"], "sequential", 1.0),
    "tcp, sequential": ("tcp", TCP, "sequential", 1.5),
    "tcp, auto": ("tcp", TCP, "auto", 1.0),
}


def run(suite: Suite) -> None:
    if not suite.settings.release:
        raise Missing("no --release was given")
    earlier = Suite(suite.name, replace(suite.settings, programs=suite.settings.release))
    results = suite.measure({
        f"{name}, {when}": in_mode(build, mode, program, flags, name,
                                   2 if program == "tcp" else None)
        for name, (program, flags, mode, _) in ROWS.items()
        for when, build in (("now", suite), ("then", earlier))})
    rows = []
    for name, (*_, bound) in ROWS.items():
        now, then = results[f"{name}, now"], results[f"{name}, then"]
        suite.target(name, now.rate / then.rate, at_least=bound)
        rows.append([name, then.show("rate", 1e6), now.show("rate", 1e6),
                     figure(now.rate / then.rate)])
    suite.text("Million committed events a second. Both give the same digests.")
    suite.table(["workload", "the release", "this build", "ratio"], rows)
