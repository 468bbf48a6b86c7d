"""The experiments of Chugh's thesis on adaptive caching, and the choice of eviction policy."""
import json
from typing import Mapping, Optional

from harness.measure import Case, Result, figure
from harness.plots import Lines
from harness.suite import Suite

TITLE = "Memoization"

MODELS = ("ping", "phold-memo")
MODES = ("off", "on", "adaptive")
EVENTS_A_SECOND = {"ping": 1, "phold-memo": 640}  # of simulated time
NEVER_REPEATS = 10**18  # as --states


def case(suite: Suite, model: str, events: int, states: int, work_ns: int, mode: str,
         size: str = "64M", most_repeats: Optional[int] = None) -> Case:
    """Cases that differ only in their cache must give the same digest."""
    return suite.case(model, "--end", f"{events * 1000 // EVENTS_A_SECOND[model]}ms",
                      "--states", states, "--work", f"{work_ns}ns", "--cache", mode,
                      "--cache-size", size, group=f"{model} {events} {states}",
                      most_repeats=most_repeats)


def measure_closely(suite: Suite, cases: Mapping[str, Case]) -> dict[str, Result]:
    """Three times the usual rounds, for short runs whose times are nearly the same."""
    turns = [suite.measure(cases) for _ in range(3)]
    return {label: Result([sample for turn in turns for sample in turn[label].samples])
            for label in cases}


def hit_rate(result: Result) -> float:
    hits = result.median("cache_hits")
    return hits / (hits + result.median("cache_misses"))


def fastest(result: Result) -> float:
    """Noise only ever adds time, and these ratios are to be told apart by a few percent."""
    return float(min(sample["run_seconds"] for sample in result.samples))


def speed_up(baseline: Result, result: Result) -> float:
    return fastest(baseline) / fastest(result)


def duration(nanoseconds: int) -> str:
    return f"{nanoseconds // 1000} µs" if nanoseconds >= 1000 else f"{nanoseconds} ns"


def hit_rate_against_length(suite: Suite) -> None:
    lengths = [25000, 50000, 100000, 200000, 400000, 800000]
    sizes = ["1M", "2560K", "10M"]
    results = suite.measure({
        f"{size} for {events}": case(suite, "ping", events, 80000, 0, "on", size, most_repeats=1)
        for size in sizes for events in lengths})
    rates = {size: [100 * hit_rate(results[f"{size} for {events}"]) for events in lengths]
             for size in sizes}
    suite.text("Hit rate in percent against run length and `--cache-size`: ping with 80,000 "
               "inputs, which all fit in the largest cache.")
    suite.table(["events", *sizes], [[f"{events:,}", *(figure(rates[size][row]) for size in sizes)]
                                     for row, events in enumerate(lengths)])
    suite.plot(Lines("cache-hit-rate", "Ping: hit rate", "events", "percent", lengths, rates,
                     log_x=True))


def speed_up_against_size(suite: Suite) -> None:
    sizes = {"16K": 16, "32K": 32, "64K": 64, "128K": 128, "1M": 2**10, "32M": 2**15, "1G": 2**20}
    workload = ("phold-memo", 20000, 2000, 20000)
    results = suite.measure({"no cache": case(suite, *workload, "off"),
                             **{size: case(suite, *workload, "on", size) for size in sizes}})
    gains = [speed_up(results["no cache"], results[size]) for size in sizes]
    suite.text("Speed-up against `--cache-size`: phold-memo with 2,000 inputs and 20 µs events.")
    suite.table(["size", "hit rate", "speed-up"],
                [[size, f"{hit_rate(results[size]):.1%}", figure(gain)]
                 for size, gain in zip(sizes, gains)])
    suite.plot(Lines("cache-size", "P-Hold: speed-up against cache size", "cache size", "speed-up",
                     list(sizes.values()), {"on": gains}, log_x=True, x_names=list(sizes)))

    # With no work in the events, any cost of the size itself shows.
    bare = measure_closely(suite, {
        f"no work, {size}": case(suite, "ping", 1500000, 5000, 0, "on", size)
        for size in ("1M", "1G")})
    suite.target("run time with a 1 GiB cache over one that just fits",
                 speed_up(bare["no work, 1G"], bare["no work, 1M"]), at_most=1.03)


def speed_up_against_cost(suite: Suite, model: str) -> None:
    costs = [0, 100, 300, 1000, 3000, 20000, 100000]
    events = {cost: min(400000, 100000000 // max(cost, 1)) for cost in costs}
    results = suite.measure({
        f"{model} {cost} ns {mode}":
        case(suite, model, events[cost], events[cost] // 10, cost, mode)
        for cost in costs for mode in MODES})
    off = {cost: results[f"{model} {cost} ns off"] for cost in costs}
    gains = {mode: [speed_up(off[cost], results[f"{model} {cost} ns {mode}"]) for cost in costs]
             for mode in MODES}
    for mode in MODES[1:]:
        suite.target(f"{model}, {mode}: speed-up with 300 ns events",
                     gains[mode][costs.index(300)], at_least=1)
    suite.text(f"Speed-up against event cost: {model}, with nine in ten inputs repeated.")
    suite.table(["`--work`", "ns an event, off", "on", "adaptive"],
                [[duration(cost), figure(1e9 / off[cost].rate), figure(gains["on"][row]),
                  figure(gains["adaptive"][row])] for row, cost in enumerate(costs)])
    suite.plot(Lines(f"cache-cost-{model}", f"{model}: speed-up against event cost",
                     "work in each event", "speed-up", range(len(costs)), gains,
                     x_names=[duration(cost) for cost in costs]))


def speed_up_against_ideal(suite: Suite, model: str) -> None:
    workloads = {"half": (10000, 6250), "most": (10000, 1000), "nearly all": (40000, 780)}
    results = suite.measure({
        f"{model} {name} {mode}": case(suite, model, events, states, 20000, mode)
        for name, (events, states) in workloads.items() for mode in MODES})
    rows = []
    for name in workloads:
        off, on, adaptive = (results[f"{model} {name} {mode}"] for mode in MODES)
        ideal, gain = 1 / (1 - hit_rate(on)), speed_up(off, on)
        rows.append([f"{hit_rate(on):.2%}", *map(figure, (ideal, gain, speed_up(off, adaptive)))])
        label = f"{model}, 20 µs events, {hit_rate(on):.0%} hits: speed-up"
        if name == "nearly all":
            suite.target(label, gain, at_least=40)
        suite.target(f"{label} over 1/(1 - hit rate)", gain / ideal, at_least=0.95)
    suite.text(f"Speed-up beside its bound: {model} with 20 µs events.")
    suite.table(["hit rate", "1/(1 - hit rate)", "on", "adaptive"], rows)


def cost_when_useless(suite: Suite) -> None:
    workloads = {"ping, no work": ("ping", 3000000, 1000, 0),
                 "phold-memo, no work": ("phold-memo", 1500000, 1000, 0),
                 "ping, no repeats, no work": ("ping", 2000000, NEVER_REPEATS, 0),
                 "ping, no repeats, 300 ns": ("ping", 200000, NEVER_REPEATS, 300),
                 "ping, no repeats, 3 µs": ("ping", 20000, NEVER_REPEATS, 3000),
                 "ping, no repeats, 20 µs": ("ping", 3000, NEVER_REPEATS, 20000)}
    results = measure_closely(suite, {
        f"{name}: {mode}": case(suite, *workload, mode, most_repeats=1 if mode == "on" else None)
        for name, workload in workloads.items() for mode in MODES})
    rows = []
    for name in workloads:
        off, on, adaptive = (results[f"{name}: {mode}"] for mode in MODES)
        rows.append([name, figure(speed_up(on, off)), figure(speed_up(adaptive, off))])
        suite.target(f"{name}: run time adaptive over off", speed_up(adaptive, off), at_most=1.03)
    suite.text("Run time over that with the cache off, where it cannot pay.")
    suite.table(["workload", "on", "adaptive"], rows)


def eviction(suite: Suite) -> None:
    command = Case([suite.program("cache-eviction")], most_repeats=1,
                   read=lambda output, _: dict(json.loads(output)))
    sample = suite.measure({"eviction": command})["eviction"].samples[0]
    suite.text("Hit rate of each eviction policy on the key patterns of `bench/cache/eviction.c`.")
    suite.table(["pattern", "second chance (default)", "oldest first"],
                [[pattern, f"{rates['default']:.1%}", f"{rates['oldest_first']:.1%}"]
                 for pattern, rates in sample.items() if isinstance(rates, dict)])


def run(suite: Suite) -> None:
    suite.text("All on one LP. Each ratio is between the fastest runs of its two cases.")
    hit_rate_against_length(suite)
    speed_up_against_size(suite)
    for model in MODELS:
        speed_up_against_cost(suite, model)
        speed_up_against_ideal(suite, model)
    cost_when_useless(suite)
    eviction(suite)
