"""Command lines for the peers' PHOLD, and readers of what they print.

On `eager`, each event of a peer changes 64 B of its entity's state and carries 24 B of data, but
sets no timer. ROSS and ROOT-Sim have a program of their own for it.

Devastator's PHOLD is one program for each number of threads. It takes `--entities N` (in all),
`--population N`, `--remote FRACTION`, `--lookahead SECONDS` and `--end SECONDS`, and on `eager`
also `--state 64 --data 24`. Its mean delay is 1 s and its tick is 1 ns. It prints a line
`events: N` with the events committed, and a line `seconds: S` with the time in `pdes::drain`.
"""
import re
from dataclasses import replace
from pathlib import Path
from typing import Callable, Sequence

from .measure import Case, Failure, Sample, run_once
from .suite import Suite
from .workloads import PHOLD, REAL, Phold

WORKLOADS: dict[str, Phold] = {**PHOLD, "eager": REAL["eager"]}
ROSS_MODES = {"sequential": 1, "conservative": 2, "optimistic": 3}

# Which are fastest depends on the machine, so each gets a short trial. The empty one is ROSS's own.
CONSERVATIVE = ["", "--batch=256 --gvt-interval=64"]
ROSS_SETTINGS = {
    ("standard", "conservative"): CONSERVATIVE,
    ("large", "conservative"): CONSERVATIVE,
    ("standard", "optimistic"): ["", "--batch=16 --gvt-interval=64 --nkp=16",
                                 "--batch=32 --gvt-interval=16 --nkp=128",
                                 "--batch=16 --gvt-interval=64 --nkp=1"],
    ("tight", "optimistic"): ["", "--batch=4 --gvt-interval=32 --nkp=64",
                              "--batch=4 --gvt-interval=128 --nkp=64",
                              "--batch=8 --gvt-interval=16 --nkp=64",
                              "--batch=8 --gvt-interval=64 --nkp=64",
                              "--batch=8 --gvt-interval=32 --nkp=64 --max-opt-lookahead=1"],
    ("large", "optimistic"): ["", "--batch=64 --gvt-interval=64 --nkp=128"],
    ("eager", "optimistic"): ["", "--batch=16 --gvt-interval=64 --nkp=16",
                              "--batch=32 --gvt-interval=16 --nkp=128",
                              "--batch=16 --gvt-interval=64 --nkp=128"],
}
# How far past GVT Devastator may run, in ticks. With the empty one it adapts this by itself.
WINDOWS = ["", *(f"deva_static_look_dt={ms * 10**6}" for ms in (30, 100, 300, 1000, 3000))]
DEVASTATOR_SETTINGS = {"standard": WINDOWS[:5], "tight": WINDOWS[:1] + WINDOWS[3:],
                       "large": WINDOWS[:3], "eager": WINDOWS[:5]}
TRIAL_EVENTS = 500000
TIMEOUT = 60  # seconds


def read_ross(output: str, folder: Path) -> Sample:
    seconds = re.search(r"Running Time = ([\d.]+)", output)
    events = re.search(r"Net Events Processed\s+(\d+)", output)
    if not seconds or not events:
        raise ValueError("no running time or event count; is this ROSS's phold?")
    return {"run_seconds": float(seconds[1]), "committed_events": int(events[1])}


def ross(suite: Suite, program: Path, mode: str, workload: Phold, settings: str) -> Case:
    ranks = 1 if mode == "sequential" else 2
    flags = {"synch": ROSS_MODES[mode], "nlp": workload.entities // ranks,
             "start-events": workload.population, "remote": workload.remote,
             "lookahead": workload.lookahead, "mean": 1, "end": workload.end, "extramem": 20000}
    return Case([*suite.mpiexec(ranks), str(program),
                 *(f"--{flag}={value}" for flag, value in flags.items()),
                 *settings.split()], read=read_ross, timeout=TIMEOUT)


def read_devastator(output: str, folder: Path) -> Sample:
    seconds = re.search(r"^seconds: ([\d.]+)$", output, re.MULTILINE)
    events = re.search(r"^events: (\d+)$", output, re.MULTILINE)
    if not seconds or not events:
        raise ValueError("it must print the lines 'events: N' and 'seconds: S'")
    return {"run_seconds": float(seconds[1]), "committed_events": int(events[1])}


def devastator(program: Path, name: str, workload: Phold, settings: str) -> Case:
    """Its settings are environment variables."""
    flags: dict[str, float] = {
        "entities": workload.entities, "population": workload.population,
        "remote": workload.remote, "lookahead": workload.lookahead, "end": workload.end}
    if name in REAL:
        flags.update(state=64, data=24)
    words = [word for flag, value in flags.items() for word in (f"--{flag}", str(value))]
    return Case([str(program), *words], dict(pair.split("=") for pair in settings.split()),
                read=read_devastator, timeout=TIMEOUT)


def ranked_cases(make_case: Callable[[Phold, str], Case], workload: Phold,
                 candidates: Sequence[str]) -> dict[str, Case]:
    """A case for each of the settings, the fastest first. Those that fail their trial come last."""
    trial = replace(workload, end=TRIAL_EVENTS / (workload.entities * workload.population))

    def seconds(settings: str) -> float:
        try:
            return float(run_once(make_case(trial, settings))["run_seconds"])
        except Failure:
            return float("inf")

    ranked = sorted(candidates, key=seconds) if candidates else [""]
    return {settings: make_case(workload, settings) for settings in ranked}


def rootsim(program: Path, expected_events: int) -> Case:
    """Its PHOLD prints no count, so the workload's own stands in unless you made it print one."""
    def read(output: str, folder: Path) -> Sample:
        events = re.search(r"^events: (\d+)$", output, re.MULTILINE)
        return {"committed_events": int(events[1]) if events else expected_events,
                "counted": bool(events)}

    return Case([str(program)], read=read, timeout=TIMEOUT)
