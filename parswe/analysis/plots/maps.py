"""Maps in which each pixel has the colour of the cell that holds it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from parswe.analysis.plots import oceans
from parswe.analysis.plots.colours import choose_colours
from parswe.analysis.plots.labels import run_names, sentence, typeset_units
from parswe.analysis.plots.lines import coastline, contours
from parswe.analysis.plots.views import LAND, SPACE, Viewpoint, choose_projection
from parswe.analysis.results import Results
from parswe.errors import InputError
from parswe.mesh.sampling import Sampler
from parswe.support.arrays import Floats

LAND_COLOUR = (176, 170, 158, 255)
# Caps and snapping would show where the pieces of a line meet.
PIECES: dict[str, Any] = {"solid_capstyle": "butt", "snap": False}
COAST: dict[str, Any] = PIECES | {"color": "0.2", "linewidth": 0.45}
_STREAMLINE: dict[str, Any] = PIECES | {"color": "black", "linewidth": 0.7}
_FINE_STREAMLINE: dict[str, Any] = PIECES | {"color": "0.25", "linewidth": 0.35}
CAPTION: dict[str, Any] = {"ha": "center", "va": "bottom", "size": 8}
BACKING = {"color": "white", "alpha": 0.7, "pad": 0.6, "linewidth": 0}
_DPI = 120
# In inches: the largest map, the margins round each, and the room for the title and colour bar.
_WIDTH, _HEIGHT = 9.0, 6.0
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.8, 0.5, 0.55, 0.5
_BAR, _TITLE = 1.3, 0.35


class Panel:
    """One run's part of a map. Finding each pixel's cell is the dear part, and is done once."""

    def __init__(self, run: Results, viewpoint: Viewpoint, scale: float) -> None:
        self.run, self.projection = run, choose_projection(Sampler(run.mesh), viewpoint)
        self.width = scale * min(_WIDTH, _HEIGHT / self.projection.shape)
        self.height = self.width * self.projection.shape
        self.cells = self.projection.cells(round(_DPI * self.width), round(_DPI * self.height))
        self.visible = np.unique(self.cells[self.cells >= 0])
        if not len(self.visible):
            raise InputError(f"This view of {run.folder} shows only land. Choose another.")
        self.coast = self.path(coastline(run.mesh))

    def path(self, pieces: Floats) -> Floats:
        """The x and y of one line that runs through the pieces, with a gap after each."""
        gaps = ((0, 0), (0, 0), (0, 1))
        return np.pad(self.projection.trace(pieces), gaps, constant_values=np.nan).reshape(2, -1)

    def paint(self, values: Floats, scale: ScalarMappable) -> np.ndarray:
        palette = np.zeros((len(values) + 2, 4), np.uint8)
        palette[:SPACE], palette[LAND] = scale.to_rgba(values, bytes=True), LAND_COLOUR
        return palette[self.cells]


class Maps:
    """Maps of one run, or of several side by side with one colour bar."""

    def __init__(
        self,
        runs: Sequence[Results],
        viewpoint: Viewpoint,
        colormap: str | None = None,
        limits: tuple[float, float] | None = None,
    ) -> None:
        self._columns = math.ceil(math.sqrt(len(runs)))
        self._panels = [Panel(run, viewpoint, 1 if len(runs) == 1 else 0.65) for run in runs]
        self._names, self._colormap, self._limits = run_names(runs), colormap, limits

    def frames(self, field: str, times: Sequence[Sequence[float]]) -> Iterator[Figure]:
        """One figure, redrawn for each entry of ``times``, which holds a time for each run."""
        runs = [panel.run for panel in self._panels]
        units, description, is_fixed = runs[0].fields[field]
        description += f", layer {runs[0].layer}" * runs[0].has_layers(field)
        unit, label, streamlines = 1.0, typeset_units(units), None
        if oceans.is_in_sverdrups(runs, field, self._limits):
            unit, label = oceans.SVERDRUP, "Sv (10⁶ m³ s⁻¹)"

        def samples() -> Iterator[Floats]:
            for each in times:
                for panel, time in zip(self._panels, each, strict=True):
                    yield panel.run.field(field, time)[panel.visible] / unit

        scale, extend = choose_colours(field, samples(), self._colormap, self._limits)
        if unit != 1 and all(oceans.has_streamlines(run, field) for run in runs):
            streamlines = oceans.choose_streamlines(samples(), self._limits)
        figure = self._lay_out()
        *all_axes, bar_axes = figure.axes
        bar = figure.colorbar(scale, bar_axes, extend=extend, label=label)
        bar.ax.ticklabel_format(useOffset=False, scilimits=(-3, 5), useMathText=True)
        bar.ax.yaxis.get_offset_text().set_horizontalalignment("left")
        figure.suptitle(sentence(description), y=1 - 0.12 / figure.get_figheight(), size=13)
        strokes = []
        if streamlines:
            figure.text(0.5, 0.04 / figure.get_figheight(), streamlines.describe(), **CAPTION)
            styles = (streamlines.fine_levels, _FINE_STREAMLINE), (streamlines.levels, _STREAMLINE)
            strokes = [(at, [a.plot([], **style)[0] for a in all_axes]) for at, style in styles]
        for each in times:
            for index, (panel, time) in enumerate(zip(self._panels, each, strict=True)):
                axes, values = all_axes[index], panel.run.field(field, time) / unit
                axes.images[0].set_data(panel.paint(values, scale))
                for levels, lines in strokes:
                    lines[index].set_data(panel.path(contours(panel.run.mesh, values, levels)))
                when = "" if is_fixed else f" at {panel.run.describe_time(time)}"
                title = f"{self._names[index]}{when}:  {_span(values[panel.visible])}"
                axes.set_title(title + " Sv" * (unit != 1), loc="left", size=10, pad=17)
            yield figure

    def _lay_out(self) -> Figure:
        """Place everything by hand, so that a pixel of the figure is a pixel of the map."""
        panels, rows = self._panels, math.ceil(len(self._panels) / self._columns)
        across = _LEFT + max(max(panel.width for panel in panels), 3.0) + _RIGHT
        down = _ABOVE + max(max(panel.height for panel in panels), 2.0) + _BELOW
        size = np.array([self._columns * across + _BAR, rows * down + _TITLE])
        figure = Figure(tuple(size), _DPI)

        def place(*inches: float) -> tuple[float, float, float, float]:
            return tuple(np.round(np.array(inches) * _DPI) / _DPI / np.tile(size, 2))

        for index, panel in enumerate(panels):
            row, column = divmod(index, self._columns)
            bottom = (rows - row) * down - _ABOVE - panel.height
            axes = figure.add_axes(
                place(column * across + _LEFT, bottom, panel.width, panel.height)
            )
            limits = panel.projection.limits
            axes.imshow(
                [[0]], extent=limits, origin="lower", aspect="auto", interpolation="nearest"
            )
            axes.autoscale(False)
            axes.plot(*panel.coast, **COAST)
            panel.projection.decorate(axes)
        figure.add_axes(place(size[0] - _BAR + 0.1, _BELOW, 0.2, rows * down - _BELOW - _ABOVE))
        return figure


def _span(values: Floats) -> str:
    """The least and the greatest value, in enough digits to tell them apart."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return "no values"
    low, high = finite.min(), finite.max()
    digits = 4 if low == high else 3 + max(math.log10(max(-low, high) / (high - low)), 0)
    return f"{low:.{math.ceil(digits)}g} to {high:.{math.ceil(digits)}g}"
