"""TCP Tahoe with a million hosts: memory, and the speed-up over a sequential run."""
from harness.suite import Suite

TITLE = "TCP Tahoe on a million hosts"
WORKLOAD = ["--fanout", "32", "--end", "0.5"]
MODES = {"sequential": ("sequential", None), "2 LPs": ("auto", 2),
         "2 LPs, optimistic": ("optimistic", 2)}


def run(suite: Suite) -> None:
    results = suite.measure({
        label: suite.case("tcp", *WORKLOAD, "--sync", sync, lps=lps, group="tcp", most_repeats=3)
        for label, (sync, lps) in MODES.items()})
    sequential = results["sequential"].seconds
    suite.target("2 LPs over sequential", sequential / results["2 LPs"].seconds, at_least=1.6)
    suite.target("peak memory in any mode",
                 max(result.median("peak_bytes") for result in results.values()) / 1e9,
                 at_most=2, unit="GB")
    suite.text(f"`tcp {' '.join(WORKLOAD)}`. On 2 LPs, `--sync auto` chose "
               f"{results['2 LPs'].samples[0]['sync']}.")
    suite.table(["mode", "million events a second", "speed-up", "peak MB"],
                [[label, result.show("rate", 1e6), f"{sequential / result.seconds:.2f}",
                  result.show("peak_bytes", 1e6)] for label, result in results.items()])
