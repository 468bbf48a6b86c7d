#!/usr/bin/python3
"""Runs the benchmarks, and prints each target beside its measured ratio.

Every module in suites/ is a suite; harness/suite.py says how to write one. The exit status is 1
if a program failed or two results disagree. A missed target is a result, not a failure.
"""
import argparse
import importlib
import os
import signal
import sys
import time
from pathlib import Path

from harness import plots, report
from harness.measure import Failure
from harness.suite import Missing, Settings, Suite, built_programs

HERE = Path(__file__).resolve().parent
SUITES = sorted(path.stem for path in (HERE / "suites").glob("[a-z]*.py"))


def executable(text: str) -> Path:
    if not (os.path.isfile(text) and os.access(text, os.X_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return Path(text).resolve()


def readable(text: str) -> Path:
    if not (os.path.isfile(text) and os.access(text, os.R_OK)):
        raise argparse.ArgumentTypeError(f"cannot read {text}")
    return Path(text).resolve()


def suite_names(text: str) -> list[str]:
    names = list(dict.fromkeys(text.split(",")))
    for name in names:
        if name not in SUITES:
            raise argparse.ArgumentTypeError(f"no suite '{name}'; there are {', '.join(SUITES)}")
    return names


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, metavar="DIR",
                        help="an optimised Meson build; results go in DIR/bench-results")
    parser.add_argument("--only", type=suite_names, default=SUITES, metavar="NAME,...",
                        help=f"some of: {', '.join(SUITES)}")
    parser.add_argument("--repeats", type=int, default=5, metavar="N",
                        help="runs of each case (5); the slowest cases get fewer")
    parser.add_argument("--publish", action="store_true",
                        help="update these suites in docs/performance.md and docs/plots")
    parser.add_argument("--release", type=Path, metavar="DIR",
                        help="an optimised Meson build of an earlier release, to compare with")
    peers = parser.add_argument_group("peers", "programs that you built; see docs/performance.md")
    peers.add_argument("--ross", type=executable, metavar="PATH", help="ROSS's phold, on MPICH")
    peers.add_argument("--ross-eager", type=executable, metavar="PATH",
                       help="the same, with the state and data of 'eager'")
    peers.add_argument("--ross-adapted", type=executable, metavar="PATH",
                       help="ROSS's phold, built against the adapter for MPICH")
    peers.add_argument("--ross-models", type=readable, metavar="FILE",
                       help="other models for ROSS, built both ways; see bench/suites/ross.py")
    peers.add_argument("--devastator", type=executable, metavar="PATH",
                       help="a PHOLD for Devastator on 2 threads; see bench/harness/peers.py")
    peers.add_argument("--devastator-serial", type=executable, metavar="PATH",
                       help="the same, built for 1 thread")
    for workload in ("standard", "tight", "large", "eager"):
        peers.add_argument(f"--rootsim-{workload}", type=executable, metavar="PATH",
                           help=f"ROOT-Sim's PHOLD with the parameters of '{workload}'")
        peers.add_argument(f"--rootsim-{workload}-serial", type=executable, metavar="PATH",
                           help="the same, built for its serial runtime")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    for build in arguments.build, arguments.release or arguments.build:
        if not (build / "meson-info/intro-targets.json").is_file():
            parser.error(f"{build} is not a Meson build directory; run ./dev build")
    return arguments


def run_suite(suite: Suite, folder: Path) -> None:
    module = importlib.import_module(f"suites.{suite.name}")
    suite.title = module.TITLE
    print(f"\n== {suite.name}: {suite.title}", flush=True)
    started = time.monotonic()
    try:
        module.run(suite)
    finally:
        report.write_samples(suite, folder / f"{suite.name}.csv")
    print(report.section(suite, with_plots=False))
    print(f"({time.monotonic() - started:.0f} s)", flush=True)


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    build = arguments.build.resolve()
    folder = build / "bench-results"
    folder.mkdir(exist_ok=True)
    peers = {name.replace("_", "-"): path for name, path in vars(arguments).items()
             if name.startswith(("ross", "rootsim", "devastator")) and path}
    settings = Settings(built_programs(build), peers, arguments.repeats,
                        built_programs(arguments.release.resolve()) if arguments.release else {})
    machine = report.describe_machine(build)
    print(machine)

    done, problems, status = [], [], 0
    for name in arguments.only:
        suite = Suite(name, settings)
        try:
            run_suite(suite, folder)
            done.append(suite)
        except Missing as missing:
            problems.append(f"{name} was skipped: {missing}")
        except Failure as failure:
            problems.append(f"{name} FAILED: {failure}")
            status = 1
        else:
            continue
        print(problems[-1], flush=True)

    if not plots.available():
        problems.append("no plots were drawn: matplotlib is not installed")
    report.write_targets(done, folder / "targets.csv")
    targets = report.targets_table(report.target_rows(done))
    (folder / "performance.md").write_text(f"# Benchmark results\n\n{targets}\n", encoding="utf-8")
    report.update_page(folder / "performance.md", done, machine)
    if arguments.publish:
        report.update_page(HERE.parent / "docs/performance.md",
                           [suite for suite in done if suite.name != "release"], machine)
    print("\n== Targets", targets, *problems,
          f"Tables, CSV and plots are in {folder}", sep="\n")
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
