"""PHOLD beside ROSS, ROOT-Sim and Devastator, which the user builds and names as options."""
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Iterable

from harness import peers
from harness.measure import Case, Failure, Result, figure
from harness.peers import WORKLOADS
from harness.plots import Bars
from harness.suite import Missing, Suite
from harness.workloads import MODES, Phold, in_mode

TITLE = "Beside ROSS, ROOT-Sim and Devastator"

OURS, ROSS, ROOTSIM, DEVASTATOR = SIMULATORS = ("Zerowarp", "ROSS", "ROOT-Sim", "Devastator")
CONTESTS: list[tuple[str, list[str], dict[str, float]]] = [
    ("best mode over the best peer", MODES, {"standard": 20, "tight": 4, "large": 40, "eager": 7}),
    ("optimistic over the best optimistic peer", ["optimistic"],
     {"standard": 12, "tight": 1.5, "large": 15}),
]
SUFFIXES = {"sequential": "-serial", "optimistic": ""}  # of ROOT-Sim's and Devastator's options
# The share of the end time that ROSS runs in its slow modes. Start-up is not in its run time.
ROSS_SHARES = {("standard", "sequential"): 0.25, ("eager", "sequential"): 0.25,
               ("tight", "conservative"): 0.05, ("tight", "optimistic"): 0.25}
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


def can_run(workload: Phold, mode: str) -> bool:
    return mode != "conservative" or workload.lookahead > 0


def ross_entries(suite: Suite, name: str) -> Iterable[Entry]:
    workload = WORKLOADS[name]
    program = suite.settings.peers.get("ross-eager" if name == "eager" else "ross")
    for mode in peers.ROSS_MODES:
        if program and can_run(workload, mode):
            share = ROSS_SHARES.get((name, mode), 1)
            cases = peers.ranked_cases(partial(peers.ross, suite, program, mode),
                                       replace(workload, end=workload.end * share),
                                       peers.ROSS_SETTINGS.get((name, mode), []))
            yield Entry(ROSS, mode, cases, share)


def entries_for(suite: Suite, name: str) -> list[Entry]:
    """Runs each peer once in each mode, and checks that it ran the same workload."""
    workload = WORKLOADS[name]
    entries = [Entry(OURS, mode, {"": in_mode(suite, mode, "phold", workload.flags(), name)})
               for mode in MODES if mode != "auto" and can_run(workload, mode)]
    run_round(suite, name, entries)
    events = entries[0].result.median("committed_events")
    others = list(ross_entries(suite, name))
    for mode, suffix in SUFFIXES.items():
        if program := suite.settings.peers.get(f"rootsim-{name}{suffix}"):
            others.append(Entry(ROOTSIM, mode, {"": peers.rootsim(program, int(events))}))
        if program := suite.settings.peers.get(f"devastator{suffix}"):
            cases = peers.ranked_cases(partial(peers.devastator, program, name), workload,
                                       peers.DEVASTATOR_SETTINGS[name])
            others.append(Entry(DEVASTATOR, mode, cases))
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


def rate_key(peer: Entry) -> str:
    """ROOT-Sim does not report its run time, so beside it both sides count the whole process."""
    return "wall_rate" if peer.simulator == ROOTSIM else "rate"


def lead(ours: list[Entry], peer: Entry) -> float:
    key = rate_key(peer)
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
        finalists = [entry for entry in entries
                     if (entry.simulator, entry.mode) == (OURS, "sequential")]
        for modes in (modes for _, modes, bounds in CONTESTS if name in bounds):
            ours, rivals = contest(entries, modes)
            best = max(entry.rate("rate") for entry in ours)
            finalists += [entry for entry in ours if entry.rate("rate") > best / 3] + rivals[:1]
        run_round(suite, name, finalists)
    if len({sample["digest"] for entry in entries if entry.simulator == OURS
            for sample in entry.result.samples}) > 1:
        raise Failure(f"the modes give different digests on {name}")
    for about, modes, bounds in CONTESTS:
        if name not in bounds:
            continue
        ours, rivals = contest(entries, modes)
        suite.target(f"`{name}`: {about}" + (f" ({rivals[0].simulator})" if rivals else ""),
                     lead(ours, rivals[0]) if rivals else None, at_least=bounds[name])
    return entries


def explain_lead(suite: Suite, results: dict[str, list[Entry]]) -> None:
    """Says how much of the lead comes from the engine on one core, and how much from the second."""
    rows = []
    for name, entries in results.items():
        ours, rivals = contest(entries, MODES)
        if not rivals:
            continue
        peer = rivals[0]
        one_core = lead([entry for entry in ours if entry.mode == "sequential"], peer)
        two_cores = lead([entry for entry in ours if entry.mode != "sequential"], peer)
        ratios = (one_core, two_cores / one_core, lead(ours, peer))
        rows.append([f"`{name}`", f"{peer.simulator}, {peer.mode}",
                     *(f"{figure(ratio)}×" for ratio in ratios)])
    suite.text("Where the lead comes from. The total is that of our best mode: the product of the "
               "two ratios, or the first alone where a second core does not help.")
    suite.table(["workload", "fastest peer", "our 1 core over its best", "our 2 cores over our 1",
                 "total"], rows)


def run(suite: Suite) -> None:
    if not suite.settings.peers:
        raise Missing("no peer was given; see --ross, --rootsim-* and --devastator in --help")
    results = {name: compare(suite, name) for name in WORKLOADS}
    programs = ["devastator", *(f"rootsim-{name}" for name in WORKLOADS)]
    wanted = ["ross", "ross-eager",
              *(program + suffix for program in programs for suffix in SUFFIXES.values())]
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
               "alone. Sequential runs use 1 core, and the others 2. Devastator's sequential run "
               "is its optimistic engine on 1 thread. On `eager` the peers leave out the timer, "
               "which they cannot cancel, while Zerowarp re-arms it in every event.")
    rows = [[simulator, mode, *(cell(entries, simulator, mode) for entries in results.values())]
            for simulator in SIMULATORS for mode in MODES]
    suite.table(["simulator", "mode", *(f"`{name}`" for name in WORKLOADS)],
                [row for row in rows if any(row[2:])])
    explain_lead(suite, results)
    tuned = [[f"`{name}`", entry.simulator, entry.mode, show_settings(next(iter(entry.cases)))]
             for name, entries in results.items() for entry in entries
             if entry.simulator == DEVASTATOR
             or (entry.simulator == ROSS and (name, entry.mode) in peers.ROSS_SETTINGS)]
    if tuned:
        suite.table(["workload", "peer", "mode", "its fastest settings"], tuned)
    series = {simulator: [max((entry.rate("wall_rate") / 1e6 for entry in entries
                               if entry.simulator == simulator), default=None)
                          for entries in results.values()] for simulator in SIMULATORS}
    suite.plot(Bars("headline", "PHOLD: each simulator's best mode on up to 2 cores",
                    "million events a second, whole process",
                    [f"{name}\n{w.entities:,} entities, lookahead {w.lookahead:g}"
                     for name, w in WORKLOADS.items()],
                    {simulator: rates for simulator, rates in series.items() if any(rates)}))
