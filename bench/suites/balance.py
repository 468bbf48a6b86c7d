"""Uneven and changing load, with no flags; and what balancing costs where there is none."""
from typing import NamedTuple

from harness.measure import Result, figure
from harness.suite import Suite
from harness.workloads import PHOLD, in_mode

TITLE = "Balancing"


class Workload(NamedTuple):
    program: str
    flags: list[str]
    target: float  # over 1 LP
    lps: int = 2


WORKLOADS = {
    "`cellular`, a busy band": Workload("cellular", "--traffic band --end 3200".split(), 1.6),
    "`cellular`, a moving band": Workload("cellular", "--traffic moving --end 3200".split(), 1.6),
    "`awakening`": Workload("awakening", [], 1.6),
    "`tight`": Workload("phold", PHOLD["tight"].flags(), 0.95),
    "`tandem`": Workload("tandem", [], 0.95),
    "`standard` on 8 LPs": Workload("phold", PHOLD["standard"].flags(), 0.95, lps=8),
}
EVEN: dict[str, tuple[str, list[str]]] = {
    "`standard`": ("phold", PHOLD["standard"].flags()),
    "`large`": ("phold", PHOLD["large"].flags()),
    "`circuit`": ("circuit", []),
}
EMULATED = "--traffic moving --lookahead 5 --gap 4 --end 1200 --lap 1200".split()


def speed(suite: Suite) -> None:
    rows = []
    for name, (program, flags, target, lps) in WORKLOADS.items():
        one, on, off = suite.measure({
            f"{name}, 1 LP": in_mode(suite, "sequential", program, flags, name),
            **{f"{name}, {state}": suite.case(program, *flags, "--balance", state, lps=lps,
                                              group=name)
               for state in ("auto", "off")}}).values()
        suite.target(f"{name}: over 1 LP", on.rate / one.rate, at_least=target)
        rows.append([name, figure(off.rate / one.rate), figure(on.rate / one.rate),
                     figure(on.median("moved_entities"))])
    suite.text("Speed-up on 2 LPs over 1, unless stated. In `cellular` nearly all calls are in a "
               "quarter of the rows, and the moving band goes round once. `awakening` is one "
               "token for 300,000 events, and then 16,384 busy entities.")
    suite.table(["workload", "`--balance off`", "no flags", "entities moved"], rows)


def overhead(suite: Suite) -> None:
    ratios = {}
    for name, (program, flags) in EVEN.items():
        on, off = suite.measure({
            f"{name}, {state}": suite.case(program, *flags, "--balance", state, lps=2, group=name)
            for state in ("auto", "off")}).values()
        ratios[name] = on.rate / off.rate
        suite.target(f"{name}: over `--balance off`", ratios[name], at_least=0.97)
    suite.text("Where the load is even, the speed over that with `--balance off` is " +
               ", ".join(f"{figure(ratio)} on {name}" for name, ratio in ratios.items()) + ".")


def first_large_pause(result: Result) -> tuple[int, float]:
    return next((change["moved_entities"], change["pause_seconds"] * 1e3)
                for sample in result.samples for change in sample["changes"]
                if change["moved_entities"] >= 100000)


def pause(suite: Suite) -> None:
    result = suite.measure({"a million, shuffled": suite.case(
        "phold", "--entities", 1000000, "--end", 0.2, "--sync", "conservative", lps=2,
        env={"ZW_SHUFFLE": "1"}, most_repeats=1)})["a million, shuffled"]
    entities, milliseconds = first_large_pause(result)
    suite.target("a pause that moves a tenth of a million entities", milliseconds, at_most=100,
                 unit="ms")
    suite.text(f"A pause that moves {entities:,} of PHOLD's million entities takes "
               f"{figure(milliseconds)} ms.")


def emulate(suite: Suite) -> None:
    rows = []
    for lps, side, sleep in (16, 32, "1ms"), (64, 64, "2ms"):
        label = f"{lps} LPs, emulated"
        alone, result = suite.measure({
            f"a sleep of {sleep}": suite.case("cellular", "--side", 2, "--end", 60, "--sleep",
                                              sleep, most_repeats=1),
            label: suite.case("cellular", "--side", side, *EMULATED, "--sleep", sleep, lps=lps,
                              most_repeats=1)}).values()
        speed_up = result.rate / alone.rate
        suite.target(f"{label}: share of the ideal speed-up", 100 * speed_up / lps, at_least=80,
                     unit="%")
        rows.append([lps, side * side, sleep, figure(speed_up), f"{speed_up / lps:.0%}"])
    suite.text("**An emulation**, since two cores cannot show scaling: the moving band with a "
               "lookahead of 5 s, and handlers that sleep in place of working. At 64 LPs a sleep "
               "of 1 ms would fill both cores with the kernel's own work. The "
               "speed-up is over the rate at which one LP runs such events.")
    suite.table(["LPs", "cells", "sleep", "speed-up", "of the ideal"], rows)


def run(suite: Suite) -> None:
    speed(suite)
    overhead(suite)
    pause(suite)
    emulate(suite)
