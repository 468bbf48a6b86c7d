"""The two kinds of plot, drawn as SVG. A value of None leaves a gap."""
import importlib
import importlib.util
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping, Optional, Sequence, Union

from .measure import figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#777777"]
MARKERS = "os^Dv<>"

Series = Mapping[str, Sequence[Optional[float]]]


@dataclass
class Bars:
    """A group of bars for each of `groups`, with one bar for each series."""

    name: str  # of the file, without .svg
    title: str
    y_label: str
    groups: Sequence[str]
    series: Series


@dataclass
class Lines:
    name: str
    title: str
    x_label: str
    y_label: str
    x: Sequence[float]
    series: Series
    log_x: bool = False
    log_y: bool = False
    x_names: Optional[Sequence[str]] = None


Plot = Union[Bars, Lines]


def available() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def draw_bars(axes: Any, plot: Bars) -> None:
    width = 0.84 / len(plot.series)
    for index, (label, values) in enumerate(plot.series.items()):
        offset = (index + 0.5) * width - 0.42
        known = {group + offset: value for group, value in enumerate(values) if value is not None}
        bars = axes.bar(list(known), list(known.values()), width * 0.92, label=label,
                        color=COLOURS[index % len(COLOURS)])
        axes.bar_label(bars, [figure(value) for value in known.values()], fontsize=8, padding=2)
    axes.set_xticks(range(len(plot.groups)), plot.groups)
    axes.set_xlim(-0.55, len(plot.groups) - 0.45)
    axes.margins(y=0.1)


def draw_lines(axes: Any, plot: Lines) -> None:
    for index, (label, values) in enumerate(plot.series.items()):
        axes.plot(plot.x, [float("nan") if value is None else value for value in values],
                  label=label, color=COLOURS[index % len(COLOURS)],
                  marker=MARKERS[index % len(MARKERS)], markersize=5)
    if plot.log_x:
        axes.set_xscale("log")
    if plot.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:,g}")
    else:
        axes.set_ylim(bottom=0)
    axes.set_xticks(plot.x, plot.x_names or [f"{x:,g}" for x in plot.x])
    axes.set_xticks([], minor=True)
    axes.set_xlabel(plot.x_label)


def draw(plot: Plot, path: Path) -> None:
    # Loaded here, so that everything else works without matplotlib.
    importlib.import_module("matplotlib").rcParams.update(
        {"svg.fonttype": "none", "svg.hashsalt": "zerowarp", "font.size": 10,
         "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True})
    canvas = importlib.import_module("matplotlib.figure").Figure((8, 4.2), layout="constrained")
    axes = canvas.subplots()
    if isinstance(plot, Bars):
        draw_bars(axes, plot)
    else:
        draw_lines(axes, plot)
    canvas.suptitle(plot.title)
    axes.set_ylabel(plot.y_label)
    axes.grid(axis="y", color="#e4e4e4")
    if len(plot.series) > 1:
        columns = 3 if len(plot.series) > 4 else 4
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, fontsize=9,
                    ncol=columns)
    path.parent.mkdir(exist_ok=True)
    canvas.savefig(path, facecolor="white", metadata={"Date": None, "Creator": None})
