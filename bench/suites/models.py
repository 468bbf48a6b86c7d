"""Events with state, data and timers, and three models like users' own."""
from dataclasses import replace
from typing import Optional

from harness.measure import Case, figure
from harness.suite import Suite
from harness.workloads import REAL, in_mode

TITLE = "Real events and models"

NO_TIMER = "`stateful` with no timer"
# A program, its flags, and the target for 2 LPs over 1.
WORKLOADS: dict[str, tuple[str, list[str], Optional[float]]] = {
    NO_TIMER: ("phold", replace(REAL["stateful"], timer=0).flags(), None),
    "`stateful`": ("phold", REAL["stateful"].flags(), None),
    "`eager`": ("phold", REAL["eager"].flags(), 1.2),
    "`cellular`": ("cellular", [], 1.6),
    "`epidemic`": ("epidemic", [], 1.6),
    "`circuit`": ("circuit", [], 1.6),
}
MODES = ("sequential", "auto", "optimistic")


def run(suite: Suite) -> None:
    cases: dict[str, Case] = {
        f"{name} {mode}": in_mode(suite, mode, program, flags, name,
                                  None if program == "phold" else 3)
        for name, (program, flags, _) in WORKLOADS.items() for mode in MODES}
    results = suite.measure(cases)
    suite.target("`stateful` on 1 LP, over the same with no timer",
                 results["`stateful` sequential"].rate / results[f"{NO_TIMER} sequential"].rate,
                 at_least=0.7)
    rows = []
    for name, (_, _, bound) in WORKLOADS.items():
        one, auto, optimistic = (results[f"{name} {mode}"] for mode in MODES)
        if bound:
            suite.target(f"{name}: 2 LPs over 1", auto.rate / one.rate, at_least=bound)
        rows.append([name, one.show("rate", 1e6),
                     *(f"{two.show('rate', 1e6)} ({figure(two.rate / one.rate)})"
                       for two in (auto, optimistic)),
                     ", ".join(sorted({sample["sync"] for sample in auto.samples})),
                     f"{optimistic.ratio('rolled_back_events', 'committed_events'):.1%}"])
    suite.text("Million committed events a second, and in brackets the speed-up over 1 LP.")
    suite.table(["workload", "1 LP", "2 LPs, auto", "2 LPs, optimistic", "auto chose",
                 "optimistic events undone"], rows)
