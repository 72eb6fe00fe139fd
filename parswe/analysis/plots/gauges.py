"""A run against gauges: a map of the errors, and its amplitudes and phases against theirs."""

import warnings
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from parswe.analysis.gauges.comparison import Comparison
from parswe.analysis.gauges.report import describe_total
from parswe.analysis.plots.files import PictureFolder
from parswe.analysis.plots.labels import literal
from parswe.analysis.plots.maps import BACKING, COAST, Panel
from parswe.analysis.plots.views import Viewpoint
from parswe.output.harmonics_file import phase_lag
from parswe.support.arrays import Floats

_WATER = ScalarMappable(Normalize(0, 1), ListedColormap(["#e3eef5"]))
_NAMED, _LONGEST_NAME = 3, 24


def draw_comparison(comparison: Comparison, folder: Path, overwrite: bool) -> list[Path]:
    pictures = PictureFolder(folder, overwrite)
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        panel = Panel(comparison.results, Viewpoint(), 1)
        spots = np.array([_spot(panel, place) for place in comparison.places])
        for name in comparison.observed:
            pictures.add(f"{comparison.table.stem}-{name}", _draw(comparison, name, panel, spots))
    return pictures.written


def _spot(panel: Panel, place: Floats) -> Floats:
    """A place on the map; NaN if it is not there."""
    if np.isfinite(place).all():
        point = panel.run.mesh.surface.points_at(*place)
        if (images := panel.projection.trace(np.array([[point, point]]))).size:
            return images[:, 0, 0]
    return np.full(2, np.nan)


def _draw(comparison: Comparison, constituent: str, panel: Panel, spots: Floats) -> Figure:
    errors = 100 * comparison.errors[constituent]
    # The worst are drawn last, on top.
    used = np.argsort(errors)[: np.isfinite(errors).sum()]
    figure = Figure((10.5, panel.height + 4.8), 110, layout="constrained")
    figure.suptitle(describe_total(comparison, constituent))
    axes = figure.subplot_mosaic("mm;ap", height_ratios=[panel.height, 3.3])
    chart, limits = axes["m"], panel.projection.limits
    water = panel.paint(np.zeros(panel.run.mesh.cell_count), _WATER)
    chart.imshow(water, extent=limits, origin="lower", aspect="auto")
    chart.set_box_aspect(panel.projection.shape)
    chart.autoscale(False)
    chart.plot(*panel.coast, **COAST)
    panel.projection.decorate(chart)

    def scatter(onto: Axes, across: Floats, up: Floats) -> ScalarMappable:
        style = {"cmap": "YlOrRd", "vmin": 0, "edgecolors": "black", "linewidths": 0.5, "zorder": 3}
        return onto.scatter(across[used], up[used], 36, errors[used], clip_on=False, **style)  # type: ignore[arg-type]

    figure.colorbar(scatter(chart, *spots.T), ax=chart, label="error, cm")
    if (left_out := np.isnan(errors)).any():
        chart.plot(*spots[left_out].T, "x", color="blue", label=f"{left_out.sum()} left out")
        chart.legend(loc="lower left", fontsize=8)

    theirs, ours = comparison.observed[constituent], comparison.modelled[constituent]
    amplitudes = 100 * np.abs(theirs), 100 * np.abs(ours)
    # The run's lag is taken within half a turn of the gauge's, so that 359° lies beside 1°.
    lags = phase_lag(theirs), phase_lag(theirs) - np.angle(ours * theirs.conjugate(), deg=True)
    for key, pair, words in (("a", amplitudes, "amplitude, cm"), ("p", lags, "phase lag, °")):
        scatter(axes[key], *pair)
        axes[key].axline((pair[0][used[0]],) * 2, slope=1, color="0.4", linewidth=0.8)
        axes[key].set(xlabel=f"gauge's {words}", ylabel=f"run's {words}")
        axes[key].grid(alpha=0.3)
    for gauge in used[-_NAMED:]:
        name = comparison.names[gauge]
        name = literal(name[:_LONGEST_NAME] + "…" * (len(name) > _LONGEST_NAME))
        label = chart.annotate(name, spots[gauge], (0, 7), textcoords="offset points", size=7)
        side = "left" if spots[gauge, 0] < (limits[0] + limits[1]) / 2 else "right"
        label.set(ha=side, bbox=BACKING, zorder=2.5, in_layout=False)
    return figure
