"""SimpleSim's run time against the size of its messages."""
from harness.plots import Lines
from harness.suite import Suite

TITLE = "SimpleSim: zero-copy messages"


def run(suite: Suite) -> None:
    sizes = [500, 50000]
    results = suite.measure({
        str(size): suite.case("simplesim", "--size", size, "--end", 5000, lps=2, group="all")
        for size in sizes})
    suite.target("run time at 50,000 B over 500 B",
                 results["50000"].seconds / results["500"].seconds, at_most=1.15)
    suite.text("Million events a second on 2 LPs.")
    suite.table(["bytes", "Zerowarp"], [[size, r.show("rate", 1e6)] for size, r in results.items()])
    suite.plot(Lines("simplesim-size", "SimpleSim on 2 LPs", "bytes", "million events a second",
                     sizes, {"Zerowarp": [r.rate / 1e6 for r in results.values()]}, log_x=True))
