"""ns-3 scripts on ns-3's own simulator and on the adapter."""
import hashlib
import re
from pathlib import Path

from harness.measure import Case, Result, Sample
from harness.suite import Suite

TITLE = "ns-3 across LPs"
CAMPUS = ["--campuses=8", "--hosts=8", "--end=8s"]
FAT_TREES = {"16 hosts": ["--ports=4", "--flows=100", "--end=100ms"],
             "54 hosts": ["--ports=6", "--flows=400", "--end=40ms"]}
SHORT_FAT_TREE = ["--ports=6", "--flows=150", "--end=15ms"]
SUMMARY = "summary.txt"


def read_flows(output: str, folder: Path) -> Sample:
    """The harness fails the suite unless every case prints the same flows."""
    return {"digest": hashlib.sha256(output.encode()).hexdigest()}


def read_merge(output: str, folder: Path) -> Sample:
    found = re.search(r"the ordered merge took (\S+) s", (folder / SUMMARY).read_text())
    if not found:
        raise ValueError("the summary has no time for the merge")
    return {**read_flows(output, folder), "merge_seconds": float(found[1])}


def compare(suite: Suite, name: str, stock: list[str], flags: list[str],
            script: list[str]) -> list[str]:
    """Returns a row of the table."""
    commands = {"stock": stock}
    for lps in "12":
        commands[lps] = [suite.program("zwrun"), "-n", lps, *flags, *script, "--ZerowarpQuiet=1"]
    results = suite.measure({
        f"{name}, {label}": Case(command, group=name, read=read_flows, most_repeats=3)
        for label, command in commands.items()})
    alone, _, two = results.values()
    suite.target(f"ns-3 on 2 LPs over stock, {name}", alone.seconds / two.seconds, at_least=1.6)
    return [name, *(result.show("run_seconds") for result in results.values()),
            f"{alone.seconds / two.seconds:.2f}"]


def measure_merge(suite: Suite) -> None:
    script = [suite.program("ns3-fat-tree"), *SHORT_FAT_TREE]
    cases = {"stock": Case(script, group="merge", read=read_flows, most_repeats=3)}
    for lps in ("2", "16"):
        cases[lps] = Case(["sh", "-c", f'exec "$@" 2>{SUMMARY}', "sh", suite.program("zwrun"), "-n",
                           lps, "--ns3", *script], group="merge", read=read_merge, most_repeats=3)
    results: dict[str, Result] = suite.measure(cases)
    sequential = results.pop("stock").seconds
    shares = {lps: 100 * result.median("merge_seconds") / sequential
              for lps, result in results.items()}
    for lps, share in shares.items():
        suite.target(f"ns-3's ordered merge on {lps} LPs, of stock's time", share, at_most=3,
                     unit="%")
    suite.text("Every LP repeats the ordered merge for all events. Its processor time in LP 0, on "
               f"`ns3-fat-tree {' '.join(SHORT_FAT_TREE)}`:")
    suite.table(["LPs", "milliseconds", "share of stock's time"],
                [[lps, results[lps].show("merge_seconds", 1e-3), f"{share:.2f}%"]
                 for lps, share in shares.items()])


def run(suite: Suite) -> None:
    rows = [compare(suite, "campus", [suite.program("ns3-campus-stock"), *CAMPUS], [],
                    [suite.program("ns3-campus"), *CAMPUS])]
    for size, options in FAT_TREES.items():
        script = [suite.program("ns3-fat-tree"), *options]
        rows.append(compare(suite, f"fat tree of {size}", script, ["--ns3"], script))
    trees = " and ".join(f"`{' '.join(options)}`" for options in FAT_TREES.values())
    suite.text(f"The campus is `ns3-campus {' '.join(CAMPUS)}`, with 64 UDP and TCP flows. The fat "
               "trees have TCP flows and FlowMonitor, and are the stock program `ns3-fat-tree` "
               f"under `zwrun --ns3`, with {trees}. Times are seconds of the whole command, and "
               "every run prints the same results for each flow.")
    suite.table(["script", "stock ns-3", "1 LP", "2 LPs", "speed-up"], rows)
    measure_merge(suite)
