"""What a suite is given to measure and report with.

A suite is a module in suites/ with a TITLE and a function `run`:

    TITLE = "Ping with and without the cache"

    def run(suite: Suite) -> None:
        results = suite.measure({
            mode: suite.case("ping", "--cache", mode, lps=2, group="ping") for mode in ("off", "on")
        })
        suite.target("cache on over off", results["on"].rate / results["off"].rate, at_least=2)
        suite.text("Ping on 2 LPs, in million events a second.")
        suite.table(["cache", "rate"], [[mode, r.show("rate", 1e6)] for mode, r in results.items()])
        suite.plot(Bars("ping", "Ping", "million events a second", list(results),
                        {"2 LPs": [r.rate / 1e6 for r in results.values()]}))

Text, tables and plots appear in docs/performance.md in the order of the calls. A suite that needs
a program which was not built is skipped; test `suite.has` first to leave out only a part.
"""
import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Mapping, Optional, Sequence, Union

from .measure import STATS_FILE, Case, Result, measure
from .plots import Plot


class Missing(Exception):
    """Something that the whole suite needs is absent."""


@dataclass
class Settings:
    programs: Mapping[str, Path]
    peers: Mapping[str, Path]  # by the name of their option
    repeats: int
    release: Mapping[str, Path] = field(default_factory=dict)  # an earlier one's programs


@dataclass
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass
class Target:
    name: str
    value: Optional[float]
    bound: float
    is_minimum: bool
    unit: str

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "not measured"
        met = self.value >= self.bound if self.is_minimum else self.value <= self.bound
        return "met" if met else "missed"


def built_programs(build: Path) -> dict[str, Path]:
    targets = json.loads((build / "meson-info/intro-targets.json").read_text(encoding="utf-8"))
    paths = {target["name"]: Path(target["filename"][0])
             for target in targets if target["type"] == "executable"}
    return {name: path for name, path in paths.items() if path.is_file()}


class Suite:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = self.title = name
        self.settings = settings
        self.results: list[tuple[str, Result]] = []
        self.targets: list[Target] = []
        self.parts: list[Union[str, Table, Plot]] = []

    def has(self, program: str) -> bool:
        """Whether a program was built. If not, the report says so."""
        absent = f"`{program}` is not in this build, so what needs it was not measured."
        if program not in self.settings.programs and absent not in self.parts:
            self.text(absent)
        return program in self.settings.programs

    def program(self, name: str) -> str:
        if name not in self.settings.programs:
            raise Missing(f"{name} is not in this build")
        return str(self.settings.programs[name])

    def mpiexec(self, ranks: int, flavour: str = "mpich") -> list[str]:
        """The words that start `ranks` ranks on this machine, each bound to a core."""
        launcher = shutil.which(f"mpiexec.{flavour}") or shutil.which("mpiexec")
        if not launcher:
            raise Missing("mpiexec is not installed")
        if flavour == "mpich":
            return [launcher, "-bind-to", "core", "-n", str(ranks)]
        return [launcher, "--allow-run-as-root", "--oversubscribe", "-n", str(ranks)]

    def case(self, program: str, *args: object, lps: Optional[int] = None,
             launcher: Sequence[str] = (), group: Optional[str] = None,
             env: Optional[Mapping[str, str]] = None, most_repeats: Optional[int] = None) -> Case:
        """A built program that takes --stats and --quiet: alone, under zwrun if `lps` is given, or
        after the words in `launcher`. For any other program, make a Case with its own `read`."""
        if lps:
            launcher = [self.program("zwrun"), "-n", str(lps)]
        command = [*launcher, self.program(program), *map(str, args)]
        return Case([*command, "--stats", STATS_FILE, "--quiet"], env or {}, group,
                    most_repeats=most_repeats)

    def measure(self, cases: Mapping[str, Case]) -> dict[str, Result]:
        """Measures cases by label. Put those that are to be compared in one call."""
        results = measure(cases, self.settings.repeats)
        self.results += results.items()
        return results

    def target(self, name: str, value: Optional[float], *, at_least: Optional[float] = None,
               at_most: Optional[float] = None, unit: str = "×") -> None:
        """Records a figure beside its one bound. A value of None was not measured."""
        bound = at_most if at_least is None else at_least
        if bound is None or (at_least is not None and at_most is not None):
            raise ValueError(f"target '{name}' needs one of at_least and at_most")
        self.targets.append(Target(name, value, bound, at_least is not None, unit))

    def text(self, markdown: str) -> None:
        self.parts.append(markdown)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        self.parts.append(Table(header, rows))

    def plot(self, plot: Plot) -> None:
        self.parts.append(plot)
