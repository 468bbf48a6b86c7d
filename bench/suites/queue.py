"""The event queue under patterns of delay that defeat simple calendar queues."""
from harness.plots import Bars
from harness.suite import Suite

TITLE = "The event queue under stress"

PATTERNS = {"plain": "exponential delays", "ties": "all events tie",
            "wide": "delays over nine orders", "tide": "population × and ÷ 1,024"}
POPULATIONS = [1 << 14, 1 << 20]


def end_time(pattern: str, population: int) -> int:
    """Enough for about 12 million events, and for whole tides."""
    return (80 if pattern == "tide" else 12) * max(POPULATIONS) // population


def run(suite: Suite) -> None:
    results = suite.measure({
        f"{pattern} {population}": suite.case(
            "queue-stress", "--pattern", pattern, "--population", population,
            "--end", end_time(pattern, population), most_repeats=3)
        for population in POPULATIONS for pattern in PATTERNS})

    def relative(pattern: str, population: int) -> float:
        return results[f"{pattern} {population}"].rate / results[f"plain {population}"].rate

    for pattern in list(PATTERNS)[1:]:
        suite.target(f"{PATTERNS[pattern]}, over plain, at the worse size",
                     min(relative(pattern, size) for size in POPULATIONS), at_least=0.5)
    suite.text("`queue-stress` on 1 LP, in million events a second, and relative to exponential "
               "delays with as many pending events (for the changing population, as many as at "
               "its peak).")
    suite.table(["pattern", *(f"{size:,} pending" for size in POPULATIONS)], [
        [about, *(f"{results[f'{pattern} {size}'].show('rate', 1e6)} "
                  f"({relative(pattern, size):.2f}×)" for size in POPULATIONS)]
        for pattern, about in PATTERNS.items()])
    suite.plot(Bars("queue-stress", TITLE, "million events a second", list(PATTERNS.values()), {
        f"{size:,} pending": [results[f"{pattern} {size}"].rate / 1e6 for pattern in PATTERNS]
        for size in POPULATIONS}))
