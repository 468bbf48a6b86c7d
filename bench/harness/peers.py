"""Command lines for ROSS's and ROOT-Sim's PHOLD, and readers of what they print."""
import re
from pathlib import Path

from .measure import Case, Sample
from .suite import Suite
from .workloads import Phold

ROSS_MODES = {"sequential": 1, "conservative": 2, "optimistic": 3}

# The fastest that a search found; docs/performance.md says what it covered.
ROSS_SETTINGS = {
    ("standard", "conservative"): "",
    ("standard", "optimistic"): "",
    ("tight", "optimistic"): "",
    ("large", "conservative"): "",
    ("large", "optimistic"): "",
}


def read_ross(output: str, folder: Path) -> Sample:
    seconds = re.search(r"Running Time = ([\d.]+)", output)
    events = re.search(r"Net Events Processed\s+(\d+)", output)
    if not seconds or not events:
        raise ValueError("no running time or event count; is this ROSS's phold?")
    return {"run_seconds": float(seconds[1]), "committed_events": int(events[1])}


def ross(suite: Suite, name: str, workload: Phold, mode: str) -> Case:
    ranks = 1 if mode == "sequential" else 2
    flags = {"synch": ROSS_MODES[mode], "nlp": workload.entities // ranks,
             "start-events": workload.population, "remote": workload.remote,
             "lookahead": workload.lookahead, "mean": 1, "end": workload.end, "extramem": 20000}
    return Case([*suite.mpiexec(ranks), str(suite.settings.peers["ross"]),
                 *(f"--{flag}={value}" for flag, value in flags.items()),
                 *ROSS_SETTINGS.get((name, mode), "").split()], read=read_ross)


def rootsim(program: Path, expected_events: int) -> Case:
    """Its PHOLD prints no count, so the workload's own stands in unless you made it print one."""
    def read(output: str, folder: Path) -> Sample:
        events = re.search(r"^events: (\d+)$", output, re.MULTILINE)
        return {"committed_events": int(events[1]) if events else expected_events,
                "counted": bool(events)}

    return Case([str(program)], read=read)
