"""Models for ROSS, each built from one source against ROSS and against the adapter.

--ross and --ross-adapted are the two builds of ROSS's phold. --ross-models is a JSON list of other
models' runs, whose commands are split as a shell would and start in an empty folder:

    [{"name": "airport", "kind": "small", "mode": "optimistic",
      "ross": "/path/airport-ross --end=1000 --nkp=64", "ours": "/path/airport --end=1000"}]

`kind` is "small" or "dragonfly". The suite adds --synch, and the launcher for 2 ranks.
"""
import contextlib
import json
import shlex
import statistics
from dataclasses import replace
from functools import partial
from typing import Optional

from harness import peers
from harness.measure import Case, Failure, Result, Sample
from harness.suite import Missing, Suite

TITLE = "ROSS's models on the adapter"
PHOLD_TARGETS = {"sequential": 10, "conservative": 10, "optimistic": 7}
MODEL_TARGETS = {"small": 7, "dragonfly": 2}
PHOLD_END = 500
ROUNDS = ATTEMPTS = 3


def run_ross(suite: Suite, label: str, case: Case) -> list[Sample]:
    """An optimistic run of ROSS can abort for want of event memory, so it gets a few attempts."""
    for _ in range(ATTEMPTS):
        with contextlib.suppress(Failure):
            return suite.measure({label: case})[label].samples
    return []


def compare(suite: Suite, rows: list[list[str]], name: str, mode: str, theirs: Case,
            ours: Case) -> Optional[float]:
    """Adds a row to the table, and returns the ratio; or None if ROSS never finishes."""
    theirs.most_repeats = ours.most_repeats = 1
    label, ross, adapter = f"{name}, {mode}", Result(), Result()
    for _ in range(min(ROUNDS, suite.settings.repeats)):
        ross.samples += run_ross(suite, f"{label}, ROSS", theirs)
        adapter.samples += suite.measure({label: ours})[label].samples
    if not ross.samples:
        rows.append([name, mode, "fails", adapter.show("run_seconds"), ""])
        return None
    events = [result.median("committed_events") for result in (ross, adapter)]
    if events[0] != events[1]:
        raise Failure(f"{label}: {events[0]:.0f} events on ROSS, but {events[1]:.0f} here")
    rows.append([name, mode, ross.show("run_seconds"), adapter.show("run_seconds"),
                 f"{ross.seconds / adapter.seconds:.1f}"])
    return ross.seconds / adapter.seconds


def measure_phold(suite: Suite, rows: list[list[str]]) -> None:
    programs, workload = suite.settings.peers, replace(peers.WORKLOADS["standard"], end=PHOLD_END)
    for mode, target in PHOLD_TARGETS.items():
        theirs, *_ = peers.ranked_cases(
            partial(peers.ross, suite, programs["ross"], mode), workload,
            peers.ROSS_SETTINGS.get(("standard", mode), [])).values()
        ours = peers.ross(suite, programs["ross-adapted"], mode, workload, "")
        suite.target(f"ROSS's phold on the adapter, {mode}",
                     compare(suite, rows, "phold", mode, theirs, ours), at_least=target)


def case_of(suite: Suite, command: str, mode: str) -> Case:
    program, *words = shlex.split(command)
    return Case([*suite.mpiexec(1 if mode == "sequential" else 2), program,
                 f"--synch={peers.ROSS_MODES[mode]}", *words], read=peers.read_ross,
                timeout=peers.TIMEOUT)


def measure_models(suite: Suite, rows: list[list[str]]) -> None:
    ratios: dict[tuple[str, str], list[float]] = {}
    for run in json.loads(suite.settings.peers["ross-models"].read_text(encoding="utf-8")):
        cases = [case_of(suite, run[side], run["mode"]) for side in ("ross", "ours")]
        if ratio := compare(suite, rows, run["name"], run["mode"], *cases):
            ratios.setdefault((run["kind"], run["mode"]), []).append(ratio)
    for (kind, mode), values in ratios.items():
        suite.target(f"the median {kind} model for ROSS, {mode}", statistics.median(values),
                     at_least=MODEL_TARGETS[kind])


def run(suite: Suite) -> None:
    rows: list[list[str]] = []
    if {"ross", "ross-adapted"} <= set(suite.settings.peers):
        measure_phold(suite, rows)
    if "ross-models" in suite.settings.peers:
        measure_models(suite, rows)
    if not rows:
        raise Missing("it needs --ross and --ross-adapted, or --ross-models")
    suite.text("Seconds of `Running Time`, on one rank if sequential and otherwise on two. Both "
               f"sides commit the same number of events. phold is `standard` to time {PHOLD_END}.")
    suite.table(["model", "mode", "ROSS", "adapter", "ratio"], rows)
