"""PHOLD beside ROSS and ROOT-Sim, which the user builds and names on the command line."""
from dataclasses import dataclass, field, replace
from typing import Iterable

from harness import peers
from harness.measure import Case, Failure, Result
from harness.plots import Bars
from harness.suite import Missing, Suite
from harness.workloads import MODES, PHOLD, in_mode

TITLE = "Beside ROSS and ROOT-Sim"

OURS, ROSS, ROOTSIM = SIMULATORS = ("Zerowarp", "ROSS", "ROOT-Sim")
CONTESTS = [
    ("best mode over the best peer", MODES, {"standard": 15, "tight": 1.5, "large": 25}),
    ("optimistic over the best optimistic peer", ["optimistic"],
     {"standard": 12, "tight": 1.5, "large": 15}),
]
ROUNDS = 2  # of the fastest peers, after the round in which all run


@dataclass
class Entry:
    simulator: str
    mode: str
    cases: dict[str, Case]  # by settings, the fastest first
    share: float = 1  # of the workload's end time that it runs
    result: Result = field(default_factory=Result)

    def rate(self, key: str) -> float:
        return self.result.median(key)


def entries_for(suite: Suite, name: str) -> list[Entry]:
    """Runs each peer once in each mode, and checks that it ran the same workload."""
    workload = PHOLD[name]
    entries = [Entry(OURS, mode, {"": in_mode(suite, mode, "phold", workload.flags(), name)})
               for mode in MODES if mode != "auto"]
    run_round(suite, name, entries)
    events = entries[0].result.median("committed_events")
    others = []
    if "ross" in suite.settings.peers:
        for mode in peers.ROSS_MODES:
            # It is far from the fastest there, and a whole run would take a minute.
            share = 0.05 if (name, mode) == ("tight", "conservative") else 1
            part = replace(workload, end=workload.end * share)
            cases = {settings: peers.ross(suite, part, mode, settings)
                     for settings in peers.ranked_ross_settings(suite, name, mode)}
            others.append(Entry(ROSS, mode, cases, share))
    for mode, suffix in (("sequential", "-serial"), ("optimistic", "")):
        option = f"rootsim-{name}{suffix}"
        if option in suite.settings.peers:
            case = peers.rootsim(suite.settings.peers[option], int(events))
            others.append(Entry(ROOTSIM, mode, {"": case}))
    run_round(suite, name, others)
    for entry in others:
        entry.result.check_event_count(events * entry.share, label(name, entry))
    return entries + others


def label(name: str, entry: Entry) -> str:
    return f"{entry.simulator} {entry.mode} on {name}"


def run_entry(suite: Suite, key: str, entry: Entry) -> None:
    """A peer that aborts or hangs runs again, with its next best settings if it has any."""
    for attempts_left in reversed(range(1 if entry.simulator == OURS else len(entry.cases) + 2)):
        settings, case = next(iter(entry.cases.items()))
        try:
            entry.result.samples += suite.measure({key: replace(case, most_repeats=1)})[key].samples
            return
        except Failure:
            if not attempts_left:
                raise
            suite.text(f"A run of {key} failed with {show_settings(settings)}.")
            if len(entry.cases) > 1:
                del entry.cases[settings]
                entry.result = Result()


def run_round(suite: Suite, name: str, entries: Iterable[Entry]) -> None:
    for key, entry in {label(name, entry): entry for entry in entries}.items():
        run_entry(suite, key, entry)


def show_settings(settings: str) -> str:
    return f"`{settings}`" if settings else "its defaults"


def lead(ours: list[Entry], peer: Entry) -> float:
    """ROSS reports its run time. ROOT-Sim does not, so there both sides count the whole process."""
    key = "rate" if peer.simulator == ROSS else "wall_rate"
    return max(entry.rate(key) for entry in ours) / peer.rate(key)


def contest(entries: list[Entry], modes: Iterable[str]) -> tuple[list[Entry], list[Entry]]:
    """Our entries in these modes, and the peers' with the strongest first."""
    entered = [entry for entry in entries if entry.mode in modes]
    ours = [entry for entry in entered if entry.simulator == OURS]
    return ours, sorted((entry for entry in entered if entry.simulator != OURS),
                        key=lambda peer: lead(ours, peer))


def compare(suite: Suite, name: str) -> list[Entry]:
    entries = entries_for(suite, name)
    for _round in range(min(ROUNDS, suite.settings.repeats - 1)):
        finalists = []
        for _, modes, _ in CONTESTS:
            ours, rivals = contest(entries, modes)
            best = max(entry.rate("rate") for entry in ours)
            finalists += [entry for entry in ours if entry.rate("rate") > best / 3] + rivals[:1]
        run_round(suite, name, finalists)
    if len({sample["digest"] for entry in entries if entry.simulator == OURS
            for sample in entry.result.samples}) > 1:
        raise Failure(f"the modes give different digests on {name}")
    for about, modes, bounds in CONTESTS:
        ours, rivals = contest(entries, modes)
        suite.target(f"`{name}`: {about}" + (f" ({rivals[0].simulator})" if rivals else ""),
                     lead(ours, rivals[0]) if rivals else None, at_least=bounds[name])
    return entries


def run(suite: Suite) -> None:
    if not suite.settings.peers:
        raise Missing("no peer was given; see --ross and --rootsim-* in --help")
    results = {name: compare(suite, name) for name in PHOLD}
    wanted = ["ross", *(f"rootsim-{name}{serial}" for name in PHOLD for serial in ("", "-serial"))]
    absent = [f"`--{option}`" for option in wanted if option not in suite.settings.peers]
    if absent:
        suite.text(f"Not given, so left out of the comparison: {', '.join(absent)}.")
    if any(entry.result.samples[0].get("counted") is False
           for entries in results.values() for entry in entries):
        suite.text("ROOT-Sim printed no event count, so its workload was not checked.")

    def cell(entries: list[Entry], simulator: str, mode: str) -> str:
        keys = ["wall_rate"] if simulator == ROOTSIM else ["wall_rate", "rate"]
        return " / ".join(entry.result.show(key, 1e6) for entry in entries for key in keys
                          if (entry.simulator, entry.mode) == (simulator, mode))

    suite.text("Million committed events a second: over the whole process / over the run time "
               "alone. Sequential runs use 1 core, and the others 2.")
    rows = [[simulator, mode, *(cell(entries, simulator, mode) for entries in results.values())]
            for simulator in SIMULATORS for mode in MODES]
    suite.table(["simulator", "mode", *(f"`{name}`" for name in PHOLD)],
                [row for row in rows if any(row[2:])])
    if "ross" in suite.settings.peers:
        suite.table(["workload", "ROSS's mode", "its fastest settings"], [
            [f"`{name}`", entry.mode, show_settings(next(iter(entry.cases)))]
            for name, entries in results.items() for entry in entries
            if entry.simulator == ROSS and (name, entry.mode) in peers.ROSS_SETTINGS])
    series = {simulator: [max((entry.rate("wall_rate") / 1e6 for entry in entries
                               if entry.simulator == simulator), default=None)
                          for entries in results.values()] for simulator in SIMULATORS}
    suite.plot(Bars("headline", "PHOLD: each simulator's best mode on up to 2 cores",
                    "million events a second, whole process",
                    [f"{name}\n{w.entities:,} entities, lookahead {w.lookahead:g}"
                     for name, w in PHOLD.items()],
                    {simulator: rates for simulator, rates in series.items() if any(rates)}))
