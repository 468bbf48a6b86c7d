"""Results as Markdown and CSV.

A page holds generated blocks, each between `<!-- begin NAME -->` and `<!-- end NAME -->`:
`machine`, and one for each suite. A block that the page lacks is added at its end.
"""
import csv
import json
import os
import platform
import re
import subprocess
import textwrap
from pathlib import Path
from typing import Sequence

from . import plots
from .measure import figure
from .suite import Suite, Table

TARGETS_HEADER = ["suite", "target", "wanted", "measured", "result"]


def describe_machine(build: Path) -> str:
    cpu = re.search(r"^model name\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    info = build / "meson-info"
    command = next(source["compiler"]
                   for target in json.loads((info / "intro-targets.json").read_text())
                   for source in target["target_sources"] if source.get("language") == "c")
    compiler = subprocess.check_output([*command, "--version"], text=True).splitlines()[0]
    options = {option["name"]: option["value"]
               for option in json.loads((info / "intro-buildoptions.json").read_text())}
    return (f"{cpu[1] if cpu else 'Unnamed CPU'} ({platform.machine()}), "
            f"{len(os.sched_getaffinity(0))} CPUs, {memory:.0f} GiB; "
            f"Linux {platform.release().split('-')[0]}; {compiler}; "
            f"Meson build type `{options['buildtype']}`.")


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [[re.sub(r"(?<!\\)\|", r"\|", str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(len(cell) for cell in column) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def target_rows(suites: Sequence[Suite]) -> list[list[str]]:
    rows = []
    for suite in suites:
        for target in suite.targets:
            unit = target.unit if target.unit in ("", "×", "%") else f" {target.unit}"
            rows.append([suite.name, target.name,
                         f"{'≥' if target.is_minimum else '≤'} {target.bound:.4g}{unit}",
                         "" if target.value is None else figure(target.value) + unit,
                         "**missed**" if target.verdict == "missed" else target.verdict])
    return rows


def targets_table(rows: Sequence[Sequence[str]]) -> str:
    return table(TARGETS_HEADER, rows)


def section(suite: Suite, with_plots: bool) -> str:
    parts = []
    for part in suite.parts:
        if isinstance(part, str):
            parts.append("\n".join(
                textwrap.fill(line, 100, break_on_hyphens=False, break_long_words=False)
                for line in part.splitlines()))
        elif isinstance(part, Table):
            parts.append(table(part.header, part.rows))
        elif with_plots:
            parts.append(f"![{part.title}](plots/{part.name}.svg)")
    return "\n\n".join(parts)


def split_at_block(page: str, name: str, title: str) -> tuple[str, str, str]:
    """The page up to a block's text, that text, and the rest."""
    begin, end = f"<!-- begin {name} -->\n", f"<!-- end {name} -->"
    if begin not in page:
        page += f"\n## {title}\n\n{begin}{end}\n"
    start = page.index(begin) + len(begin)
    stop = page.index(end, start)
    return page[:start], page[start:stop], page[stop:]


def replace_block(page: str, name: str, title: str, text: str) -> str:
    before, _, after = split_at_block(page, name, title)
    return f"{before}\n{text}\n\n{after}"


def update_page(path: Path, suites: Sequence[Suite], machine: str) -> None:
    """Rewrites the blocks and plots of these suites, and keeps those of others."""
    if not suites:
        return
    page = replace_block(path.read_text(encoding="utf-8"), "machine", "Hardware", machine)
    for suite in suites:
        command = f"`bench/run.py --build build --only {suite.name} "
        command += f"--repeats {suite.settings.repeats}`"
        page = replace_block(page, suite.name, suite.title,
                             f"{section(suite, plots.available())}\n\nMeasured by {command}.")
        for part in suite.parts:
            if isinstance(part, (plots.Bars, plots.Lines)) and plots.available():
                plots.draw(part, path.parent / "plots" / f"{part.name}.svg")
    path.write_text(page, encoding="utf-8")


def write_samples(suite: Suite, path: Path) -> None:
    """One row for each run, with every plain value that the program reported."""
    rows = [{"case": label, "repeat": repeat,
             **{key: value for key, value in sample.items() if not isinstance(value, (list, dict))}}
            for label, result in suite.results for repeat, sample in enumerate(result.samples, 1)]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def write_targets(suites: Sequence[Suite], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["suite", "target", "kind", "bound", "measured", "unit", "result"])
        writer.writerows([suite.name, target.name, "at least" if target.is_minimum else "at most",
                          target.bound, target.value, target.unit, target.verdict]
                         for suite in suites for target in suite.targets)
