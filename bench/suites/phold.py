"""The engine's schedulers on PHOLD and a tandem queue, beside a bare binary-heap loop."""
from dataclasses import replace

from harness.measure import Result
from harness.plots import Bars
from harness.suite import Suite
from harness.workloads import MILLION, MODES, PHOLD, compare_memory, in_mode

TITLE = "The engine: PHOLD in each mode"

HEAP = "bare heap loop"
LOW_LOOKAHEAD = ("tight", "tandem")


def compare_modes(suite: Suite, name: str, program: str, flags: list[str]) -> dict[str, Result]:
    cases = {f"{name} {mode}": in_mode(suite, mode, program, flags, name) for mode in MODES}
    if name in LOW_LOOKAHEAD:
        cases[f"{name} conservative"].most_repeats = 1
    if program == "phold":
        cases[f"{name} {HEAP}"] = suite.case("phold-heap", *flags, group=HEAP,
                                             most_repeats=2 if name == "large" else None)
    results = {label.removeprefix(f"{name} "): result
               for label, result in suite.measure(cases).items()}
    if HEAP in results:
        results[HEAP].check_event_count(results["sequential"].median("committed_events"),
                                        f"{name} {HEAP}")
    return results


def set_targets(suite: Suite, results: dict[str, dict[str, Result]]) -> None:
    def ratio(name: str, mode: str, other: str, bound: float) -> None:
        suite.target(f"`{name}`: {mode} over {other}",
                     results[name][mode].rate / results[name][other].rate, at_least=bound)

    ratio("standard", "sequential", HEAP, 1)
    ratio("large", "sequential", HEAP, 10)
    for name in ("standard", "large"):
        ratio(name, "conservative", "sequential", 1.6)
    for name, bound in (("standard", 1.2), ("large", 1.2), ("tight", 0.9)):
        ratio(name, "optimistic", "sequential", bound)
    for name in PHOLD:
        best = max(results[name][mode].rate for mode in MODES if mode != "auto")
        suite.target(f"`{name}`: auto over the best mode", results[name]["auto"].rate / best,
                     at_least=0.8)
    for name in results:
        ratio(name, "auto", "sequential", 0.8)


def speed(suite: Suite) -> None:
    results = {name: compare_modes(suite, name, "phold", workload.flags())
               for name, workload in PHOLD.items()}
    results["tandem"] = compare_modes(suite, "tandem", "tandem", [])
    set_targets(suite, results)
    columns = [HEAP, *MODES]
    suite.text("Million committed events a second. Sequential runs use 1 LP, and the others 2.")
    suite.table(["workload", *columns, "auto chose", "optimistic events undone"], [
        [f"`{name}`", *(row[c].show("rate", 1e6) if c in row else "" for c in columns),
         ", ".join(sorted({sample["sync"] for sample in row["auto"].samples})),
         f"{row['optimistic'].ratio('rolled_back_events', 'committed_events'):.1%}"]
        for name, row in results.items()])
    suite.plot(Bars("phold-modes", "The engine's modes", "million events a second", list(results),
                    {c: [row[c].rate / 1e6 if c in row else None for row in results.values()]
                     for c in [*MODES, HEAP]}))


def scale(suite: Suite) -> None:
    modes = ("sequential", "auto")
    results = suite.measure({
        f"{name} {mode}, for scale": in_mode(suite, mode, "phold", workload.flags(), name, repeats)
        for name, workload, repeats in (("large", PHOLD["large"], None), ("million", MILLION, 1))
        for mode in modes})
    million = {mode: results[f"million {mode}, for scale"] for mode in modes}
    for mode, result in million.items():
        suite.target(f"`million` over `large`, {mode}",
                     result.rate / results[f"large {mode}, for scale"].rate, at_least=0.5)
    suite.target("`million`: peak memory, the worse mode",
                 max(result.median("peak_bytes") for result in million.values()) / 1e9,
                 at_most=1.2, unit="GB")
    suite.target("`million`: setup, the worse mode",
                 max(result.median("setup_seconds") for result in million.values()),
                 at_most=10, unit="s")
    suite.text("`million` has 16.8 million pending events.")
    suite.table(["mode", "million events a second", "setup, s", "peak memory, MB"], [
        [mode, result.show("rate", 1e6), result.show("setup_seconds"),
         result.show("peak_bytes", 1e6)] for mode, result in million.items()])


def long_run(suite: Suite) -> None:
    short = PHOLD["standard"]
    results = suite.measure({
        f"standard optimistic to {workload.end}":
            in_mode(suite, "optimistic", "phold", workload.flags(), str(workload.end), 2)
        for workload in (short, replace(short, end=10 * short.end))})
    compare_memory(suite, "`standard`", *results.values())


def run(suite: Suite) -> None:
    speed(suite)
    scale(suite)
    long_run(suite)
