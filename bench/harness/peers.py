"""Command lines for ROSS's and ROOT-Sim's PHOLD, and readers of what they print."""
import re
from dataclasses import replace
from pathlib import Path

from .measure import Case, Failure, Sample, run_once
from .suite import Suite
from .workloads import PHOLD, Phold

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
}
TRIAL_EVENTS = 500000
TIMEOUT = 60  # seconds


def read_ross(output: str, folder: Path) -> Sample:
    seconds = re.search(r"Running Time = ([\d.]+)", output)
    events = re.search(r"Net Events Processed\s+(\d+)", output)
    if not seconds or not events:
        raise ValueError("no running time or event count; is this ROSS's phold?")
    return {"run_seconds": float(seconds[1]), "committed_events": int(events[1])}


def ross(suite: Suite, workload: Phold, mode: str, settings: str) -> Case:
    ranks = 1 if mode == "sequential" else 2
    flags = {"synch": ROSS_MODES[mode], "nlp": workload.entities // ranks,
             "start-events": workload.population, "remote": workload.remote,
             "lookahead": workload.lookahead, "mean": 1, "end": workload.end, "extramem": 20000}
    return Case([*suite.mpiexec(ranks), str(suite.settings.peers["ross"]),
                 *(f"--{flag}={value}" for flag, value in flags.items()),
                 *settings.split()], read=read_ross, timeout=TIMEOUT)


def ranked_ross_settings(suite: Suite, name: str, mode: str) -> list[str]:
    """The fastest first. Those that fail their trial come last."""
    workload = PHOLD[name]
    trial = replace(workload, end=TRIAL_EVENTS / (workload.entities * workload.population))

    def seconds(settings: str) -> float:
        try:
            return float(run_once(ross(suite, trial, mode, settings))["run_seconds"])
        except Failure:
            return float("inf")

    candidates = ROSS_SETTINGS.get((name, mode))
    return sorted(candidates, key=seconds) if candidates else [""]


def rootsim(program: Path, expected_events: int) -> Case:
    """Its PHOLD prints no count, so the workload's own stands in unless you made it print one."""
    def read(output: str, folder: Path) -> Sample:
        events = re.search(r"^events: (\d+)$", output, re.MULTILINE)
        return {"committed_events": int(events[1]) if events else expected_events,
                "counted": bool(events)}

    return Case([str(program)], read=read, timeout=TIMEOUT)
