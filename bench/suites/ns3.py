"""One ns-3 script on ns-3's own simulator and on the adapter."""
import hashlib
from pathlib import Path

from harness.measure import Case, Sample
from harness.suite import Suite

TITLE = "ns-3 across LPs"
SCRIPT = ["--campuses=8", "--hosts=8", "--end=8s"]


def read_flows(output: str, folder: Path) -> Sample:
    """The harness fails the suite unless every case prints the same flows."""
    return {"digest": hashlib.sha256(output.encode()).hexdigest()}


def run(suite: Suite) -> None:
    commands = {"stock ns-3": [suite.program("ns3-campus-stock")]}
    for label, lps in (("1 LP", "1"), ("2 LPs", "2")):
        commands[label] = [suite.program("zwrun"), "-n", lps, suite.program("ns3-campus"),
                           "--ZerowarpQuiet=1"]
    results = suite.measure({
        label: Case([*command, *SCRIPT], group="campus", read=read_flows, most_repeats=3)
        for label, command in commands.items()})
    stock = results["stock ns-3"].seconds
    suite.target("ns-3 on 2 LPs over stock", stock / results["2 LPs"].seconds, at_least=1.6)
    suite.text(f"`ns3-campus {' '.join(SCRIPT)}`, with 64 UDP and TCP flows. Times are of the "
               "whole command, and every run prints the same results for each flow.")
    suite.table(["simulator", "seconds", "speed-up"],
                [[label, result.show("run_seconds"), f"{stock / result.seconds:.2f}"]
                 for label, result in results.items()])
