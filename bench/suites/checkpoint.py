"""Saving and resuming `million`, beside copying a file of that size."""
import tempfile
from pathlib import Path

from harness.measure import Case, Sample, figure, read_stats
from harness.suite import Suite
from harness.workloads import MILLION

TITLE = "Checkpoints"


def nothing(output: str, folder: Path) -> Sample:
    return {}


def without_digest(output: str, folder: Path) -> Sample:
    return {key: read_stats(output, folder)[key] for key in ("setup_seconds", "peak_bytes")}


def on_lps(suite: Suite, lps: int, folder: Path) -> list[object]:
    saved, copy = folder / "saved", folder / "copy"
    flags = [*MILLION.flags(), "--end", "0.5"]
    # With no checkpoint, only a far end keeps all the events.
    whole = suite.case("phold", *MILLION.flags(), "--wall-limit", "1ns", lps=lps)
    whole.read = without_digest
    # A save is on the disk when it ends, so the copy is too. Both replace the last round's file.
    save, duplicate, resume, plain = suite.measure({
        f"save on {lps}": suite.case("phold", *flags, "--checkpoint", saved, lps=lps, group="all"),
        f"copy on {lps}": Case(["dd", f"if={saved}", f"of={copy}", "bs=256K", "conv=fdatasync"],
                               read=nothing),
        f"resume on {lps}": suite.case("phold", *flags, "--resume", saved, lps=lps, group="all"),
        f"plain on {lps}": whole}).values()
    saving, copying = save.median("checkpoint_seconds"), duplicate.seconds
    resuming, setup = resume.median("setup_seconds"), plain.median("setup_seconds")
    size, memory = saved.stat().st_size, plain.median("peak_bytes")
    suite.target(f"{lps} LP: saving over copying", saving / copying, at_most=2)
    suite.target(f"{lps} LP: resuming over twice the copy plus setup",
                 resuming / (2 * copying + setup), at_most=1)
    suite.target(f"{lps} LP: the file over the run's memory", size / memory, at_most=1)
    return [lps, *map(figure, (size / 1e6, memory / 1e6, copying, saving, resuming, setup))]


def run(suite: Suite) -> None:
    with tempfile.TemporaryDirectory(prefix="zerowarp-bench-") as folder:
        rows = [on_lps(suite, lps, Path(folder)) for lps in (1, 2)]
    suite.text("`million` at 0.5 s, with 16.8 million pending events. The copy is `dd` with a sync "
               "at its end, as a save has. Files are read from the page cache. Resuming includes "
               "setup.")
    suite.table(["LPs", "file, MB", "the run's memory, MB", "copy, s", "save, s", "resume, s",
                 "setup with no checkpoint, s"], rows)
