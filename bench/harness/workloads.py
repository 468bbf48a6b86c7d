"""The named PHOLD workloads, and the ways to run an engine model."""
import os
from dataclasses import asdict, dataclass
from typing import Optional, Sequence

from .measure import Case, Result
from .suite import Suite


@dataclass
class Phold:
    entities: int
    population: int
    remote: float
    lookahead: float
    end: float
    state: int = 0
    data: int = 0
    timer: float = 0

    def flags(self) -> list[str]:
        return [word for name, value in asdict(self).items() for word in (f"--{name}", str(value))
                if value or name not in ("state", "data", "timer")]


PHOLD = {
    "standard": Phold(8192, 1, 0.25, 0.1, 1000),
    "tight": Phold(128, 1, 0.5, 0.001, 50000),
    "large": Phold(65536, 16, 0.1, 0.1, 5),
}
REAL = {
    "stateful": Phold(8192, 1, 0.25, 0.1, 1000, state=64, data=24, timer=20),
    "eager": Phold(8192, 1, 0.25, 0, 1000, state=64, data=24, timer=20),
}
MILLION = Phold(1048576, 16, 0.1, 0.1, 10)

MODES = ["sequential", "conservative", "optimistic", "auto"]


def in_mode(suite: Suite, mode: str, program: str, flags: Sequence[object], group: str,
            most_repeats: Optional[int] = None) -> Case:
    """A model with default settings: on 1 LP if sequential, and otherwise on 2. A virtual machine's
    CPUs can differ in speed, so the one LP runs on the CPU that LP 0 has."""
    case = suite.case(program, *flags, "--sync", mode, lps=None if mode == "sequential" else 2,
                      group=group, most_repeats=most_repeats)
    if mode == "sequential":
        case.command[:0] = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    return case


def compare_memory(suite: Suite, name: str, short: Result, long: Result) -> None:
    """Reports an optimistic run's memory at ten times the end time. The bound allows for the
    spread of the peak between identical runs."""
    suite.text(f"Optimistic {name} on 2 LPs peaks at {short.show('peak_bytes', 1e6)} MB, and at "
               f"{long.show('peak_bytes', 1e6)} MB with ten times the end time.")
    suite.target(f"{name}: memory at ten times the end time (same, within 5%)",
                 long.median("peak_bytes") / short.median("peak_bytes"), at_most=1.05)
