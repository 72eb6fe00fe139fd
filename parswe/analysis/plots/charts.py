"""Curves of one or several runs on shared axes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from parswe.analysis.plots.labels import literal, sentence
from parswe.support.arrays import Floats

_DASHES = ("-", "--", ":", "-.")
_MOST_MARKERS = 30


class Curve(NamedTuple):
    panel: str
    """The title of the axes that it belongs on."""
    label: str
    """What tells it from its run's other curves there."""
    x: Floats
    y: Floats
    units: str = ""


def draw_chart(
    title: str,
    across: str,
    runs: Sequence[tuple[str, list[Curve]]],
    logarithmic: str = "",
) -> Figure:
    """Axes for each panel that a curve names. ``logarithmic`` is "", "y" or "xy"."""
    curves = [curve for _, own in runs for curve in own]
    panels = list(dict.fromkeys(curve.panel for curve in curves))
    labels = list(dict.fromkeys(curve.label for curve in curves))
    columns = len(panels) if len(panels) < 4 else math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    figure = Figure((max(4.4 * columns, 7), 3.2 * rows + 1.2), 110, layout="constrained")
    figure.suptitle(title if len(runs) > 1 else f"{title}: {runs[0][0]}")
    all_axes = {name: figure.add_subplot(rows, columns, n + 1) for n, name in enumerate(panels)}
    # Colour tells runs apart if there are several and dashes suffice for their curves.
    by_run = len(runs) > 1 and len(labels) <= len(_DASHES)
    legend: dict[str, Line2D] = {}
    for index, (name, own) in enumerate(runs):
        for curve in own:
            order = labels.index(curve.label)
            colour, dash = (index, order) if by_run else (order, index)
            axes = all_axes[curve.panel]
            (line,) = axes.plot(
                curve.x,
                np.where(curve.y > 0, curve.y, np.nan) if logarithmic else curve.y,
                color=f"C{colour}",
                linestyle=_DASHES[(dash + colour // 10) % len(_DASHES)],
                marker="." if len(curve.x) <= _MOST_MARKERS else "",
            )
            axes.set(title=sentence(curve.panel), xlabel=across, ylabel=curve.units)
            words = [name * (len(runs) > 1), literal(curve.label)]
            legend[", ".join(word for word in words if word)] = line
    first, *others = all_axes.values()
    for axes in others:
        axes.sharex(first)
    for axes in all_axes.values():
        _finish(axes, logarithmic)
    if legend.keys() - {""}:
        fit = int(figure.get_figwidth() // (0.9 + 0.09 * max(map(len, legend))))
        lines, abreast = legend.values(), max(min(fit, len(legend)), 1)
        figure.legend(lines, list(legend), loc="outside lower center", ncols=abreast, frameon=False)
    return figure


def _finish(axes: Axes, logarithmic: str) -> None:
    axes.grid(alpha=0.3)
    if not any(np.nan_to_num(line.get_ydata()).any() for line in axes.lines):
        axes.set_yticks([0])
        axes.text(0.5, 0.6, "0 throughout", ha="center", transform=axes.transAxes)
    elif logarithmic:
        axes.set(**{f"{axis}scale": "log" for axis in logarithmic})
    else:
        axes.ticklabel_format(axis="y", scilimits=(-3, 5), useMathText=True)
