"""Running cases in interleaved rounds, and checking that their results agree."""
import json
import os
import shlex
import signal
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Mapping, Optional

Sample = dict[str, Any]

STATS_FILE = "stats.json"  # in each run's own empty working directory


class Failure(Exception):
    """A program failed, or results that must agree do not."""


def read_stats(output: str, folder: Path) -> Sample:
    sample: Sample = json.loads((folder / STATS_FILE).read_text(encoding="utf-8"))
    return sample


@dataclass
class Case:
    """One command to measure."""

    command: list[str]
    env: Mapping[str, str] = field(default_factory=dict)
    # If a case gives a digest, it and the event count must be the same in all its runs, and in
    # all cases of the same group.
    group: Optional[str] = None
    # Makes a sample from the standard output and the working directory.
    read: Callable[[str, Path], Sample] = read_stats
    most_repeats: Optional[int] = None
    timeout: float = 180


@dataclass
class Result:
    """A case's samples. Each has `wall_seconds`, and with an event count `rate` and `wall_rate`."""

    samples: list[Sample] = field(default_factory=list)

    def median(self, key: str) -> float:
        return float(statistics.median(sample[key] for sample in self.samples))

    @property
    def seconds(self) -> float:
        return self.median("run_seconds")

    @property
    def rate(self) -> float:
        """Committed events a second of run time."""
        return self.median("rate")

    def ratio(self, key: str, other_key: str) -> float:
        return float(statistics.median(sample[key] / sample[other_key] for sample in self.samples))

    def check_event_count(self, wanted: float, label: str) -> None:
        """For a program that runs the same workload with other random numbers."""
        for count in (sample["committed_events"] for sample in self.samples):
            if abs(count / wanted - 1) > 0.01:
                raise Failure(f"'{label}' ran {count} events, but its workload has {wanted:.0f}")

    def show(self, key: str, unit: float = 1) -> str:
        """The median in units of `unit`, and half the range as a share of it."""
        middle = self.median(key)
        values = [sample[key] for sample in self.samples]
        if len(values) == 1 or middle == 0:
            return figure(middle / unit)
        return f"{figure(middle / unit)} ±{(max(values) - min(values)) / 2 / middle:.0%}"


def figure(value: float) -> str:
    """Three significant digits, or the whole number if it is longer."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def stop(process: "subprocess.Popen[str]") -> None:
    """Launchers pass SIGTERM on to ranks that are outside their process group."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        try:
            os.killpg(process.pid, number)
            process.wait(2)
        except (ProcessLookupError, subprocess.TimeoutExpired):
            pass


def run_once(case: Case) -> Sample:
    shown = shlex.join(case.command)
    with tempfile.TemporaryDirectory(prefix="zerowarp-bench-") as folder:
        started = time.perf_counter()
        try:
            process = subprocess.Popen(case.command, cwd=folder, env={**os.environ, **case.env},
                                       stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                       stderr=subprocess.PIPE, text=True, errors="replace",
                                       start_new_session=True)
        except OSError as error:
            raise Failure(f"{shown}: {error.strerror}") from error
        with process:
            try:
                output, errors = process.communicate(timeout=case.timeout)
            except subprocess.TimeoutExpired as error:
                raise Failure(f"{shown}: still running after {case.timeout:g} s") from error
            finally:
                if process.returncode is None:
                    stop(process)
        wall_seconds = time.perf_counter() - started
        if process.returncode != 0:
            raise Failure(f"{shown}: status {process.returncode}\n{(errors or output)[-2000:]}")
        try:
            sample = {"wall_seconds": wall_seconds, "run_seconds": wall_seconds,
                      **case.read(output, Path(folder))}
        except (OSError, ValueError) as error:
            raise Failure(f"{shown}: cannot read its results: {error}") from error
    if sample.get("leaked_items"):
        raise Failure(f"{shown}: leaked {sample['leaked_items']} items")
    if "committed_events" in sample and sample["run_seconds"] > 0:
        sample["rate"] = sample["committed_events"] / sample["run_seconds"]
        sample["wall_rate"] = sample["committed_events"] / wall_seconds
    return sample


def measure(cases: Mapping[str, Case], repeats: int) -> dict[str, Result]:
    """Runs every case once in each round, so that a slow spell of the machine hits all alike."""
    results = {label: Result() for label in cases}
    first: dict[str, tuple[str, Sample]] = {}
    for repeat in range(repeats):
        for label, case in cases.items():
            if repeat >= (case.most_repeats or repeats):
                continue
            sample = run_once(case)
            results[label].samples.append(sample)
            other_label, other = first.setdefault(case.group or label, (label, sample))
            for key in ("digest", "committed_events"):
                if "digest" in sample and sample.get(key) != other.get(key):
                    raise Failure(f"{key} is {sample.get(key)} in '{label}', "
                                  f"but {other.get(key)} in '{other_label}'")
    return results
