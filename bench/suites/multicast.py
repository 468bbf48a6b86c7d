"""Shared and copied payloads in the binary-tree model of Yaun, Bauer and Carothers."""
from pathlib import Path
from typing import NamedTuple, Optional

from harness.measure import Case, Result
from harness.plots import Lines
from harness.suite import Suite
from harness.workloads import compare_memory, in_mode

TITLE = "Multicast: shared payloads"

MOST_BYTES = 5e9  # touching more than this takes too long


class Shape(NamedTuple):
    trees: int
    levels: int
    start_events: int
    size: int  # in bytes; the paper counts 4-byte integers

    def flags(self) -> list[object]:
        return ["--trees", self.trees, "--levels", self.levels,
                "--start-events", self.start_events, "--size", self.size]

    def copies_fit(self) -> bool:
        """At the peak, every subscriber has a copy of each packet on its way."""
        fields = dict(line.split(":") for line in Path("/proc/meminfo").read_text().splitlines())
        available = int(fields["MemAvailable"].split()[0]) * 1024
        needed = (self.trees * self.start_events * self.size) << (self.levels - 1)
        return needed < min(MOST_BYTES, available / 2)


# The paper's Table 1: megabytes with copied and with shared data.
PAPER = {
    Shape(8, 10, 8, 16): (14.4, 14.8), Shape(8, 10, 8, 64): (17.4, 14.8),
    Shape(8, 10, 8, 256): (29.4, 14.8), Shape(8, 10, 8, 1024): (77.4, 14.9),
    Shape(8, 10, 8, 4096): (269.3, 15.4), Shape(16, 10, 4, 16): (19.1, 19.4),
    Shape(16, 10, 4, 64): (22.1, 19.4), Shape(16, 10, 4, 256): (34.1, 19.4),
    Shape(16, 10, 4, 1024): (82.0, 19.6), Shape(16, 10, 4, 4096): (273.9, 20.0),
    Shape(16, 15, 8, 1024): (4936.3, 842.0), Shape(16, 15, 8, 4096): (17224.1, 842.9),
}
LARGEST = Shape(16, 15, 8, 4096)
THIRTEEN_LEVELS = Shape(16, 13, 8, 4096)


def shared_and_copied(suite: Suite, shape: Shape) -> tuple[Result, Optional[Result]]:
    big = shape.levels > 10
    label = "x".join(map(str, shape))
    # Large copies are slow, so large trees get just two rounds of packets.
    flags = [*shape.flags(), *(["--end", 2 * shape.levels] if big else [])]
    cases: dict[str, Case] = {
        f"{label} shared": in_mode(suite, "sequential", "multicast", flags, label, 1 if big else 3)}
    if shape.copies_fit():
        cases[f"{label} copied"] = in_mode(suite, "sequential", "multicast", [*flags, "--copy"],
                                           label, 1 if big else 3)
    results = suite.measure(cases)
    return results[f"{label} shared"], results.get(f"{label} copied")


def table_one(suite: Suite) -> None:
    results = {shape: shared_and_copied(suite, shape) for shape in [*PAPER, THIRTEEN_LEVELS]}
    shared, copied = results[THIRTEEN_LEVELS]
    suite.target("13 levels: memory of `--copy` over shared",
                 copied.median("peak_bytes") / shared.median("peak_bytes") if copied else None,
                 at_least=30)
    suite.text("Sequential runs of the shapes in Table 1 of Yaun, Bauer and Carothers, *Sharing "
               "Event Data in Optimistically Scheduled Multicast Applications*, and one of 13 "
               "levels. Each pair is copied / shared. A dash marks copies that would need more "
               f"than {MOST_BYTES / 1e9:g} GB or half the free memory.")

    def pair(shape: Shape, key: str) -> str:
        return " / ".join(r.show(key, 1e6) if r else "–" for r in reversed(results[shape]))

    suite.table(["trees", "levels", "start events", "bytes", "memory, MB", "the paper's, MB",
                 "million events a second"],
                [[*shape, pair(shape, "peak_bytes"),
                  " / ".join(f"{mb:,}" for mb in PAPER.get(shape, ())), pair(shape, "rate")]
                 for shape in results])
    shapes = [shape for shape in PAPER if shape.trees == 8]
    ours = [[r.median("peak_bytes") / 1e6 if r else None for r in results[s]] for s in shapes]
    suite.plot(Lines("multicast-memory", "Multicast: 8 trees, 10 levels, 8 start events",
                     "bytes in a packet", "peak memory, MB", [shape.size for shape in shapes],
                     {"shared": [row[0] for row in ours], "copied": [row[1] for row in ours],
                      "the paper, shared": [PAPER[shape][1] for shape in shapes],
                      "the paper, copied": [PAPER[shape][0] for shape in shapes]},
                     log_x=True, log_y=True))


def speed_up(suite: Suite) -> None:
    results = suite.measure({
        mode: in_mode(suite, mode, "multicast", LARGEST.flags(), "largest", 3)
        for mode in ("sequential", "conservative", "optimistic")})
    sequential = results["sequential"]
    suite.target("15 levels: sequential memory", sequential.median("peak_bytes") / 1e6,
                 at_most=250, unit="MB")
    suite.target("15 levels: optimistic over sequential",
                 results["optimistic"].rate / sequential.rate, at_least=1.7)
    suite.text("16 trees, 15 levels, 8 start events and 4,096 B, shared. The paper's speed-up on 2 "
               "processors is 1.54.")
    suite.table(["mode", "million events a second", "speed-up", "peak memory, MB"], [
        [mode, result.show("rate", 1e6), f"{result.rate / sequential.rate:.2f}",
         result.show("peak_bytes", 1e6)] for mode, result in results.items()])


def long_run(suite: Suite) -> None:
    flags = Shape(16, 12, 8, 4096).flags()
    results = suite.measure({
        f"optimistic to {end}":
            in_mode(suite, "optimistic", "multicast", [*flags, "--end", end], str(end), 2)
        for end in (100, 1000)})
    compare_memory(suite, "multicast of 12 levels", *results.values())


def run(suite: Suite) -> None:
    speed_up(suite)
    long_run(suite)
    table_one(suite)
