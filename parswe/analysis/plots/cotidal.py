"""Cotidal charts: a constituent's amplitude in colour, under lines of equal phase."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from parswe.analysis.plots.colours import choose_colours
from parswe.analysis.plots.lines import cophase_line
from parswe.analysis.plots.maps import BACKING, CAPTION, PIECES, Maps, Panel
from parswe.support.arrays import Floats

_INTERVALS, _FEWEST_LINES = (30, 10, 5, 2, 1), 4
# Tides on shelves are many times the ocean's, and would leave it all one colour.
_ON_THE_BAR = 0.99
_INCHES_BETWEEN_LABELS, _PLACES_TRIED, _MOST_ROUNDS = 0.5, 300, 8
_INCHES_FROM_OTHER_LINES = 0.13
_LABEL: dict[str, Any] = {"ha": "center", "va": "center", "size": 6, "bbox": BACKING}


class CotidalCharts(Maps):
    def chart(self, constituent: str) -> Figure:
        harmonics = [panel.run.harmonics for panel in self._panels]
        tides = [each.tide(constituent) for each in harmonics]
        # A value for each pixel, so that the many small cells of a coast count for their area.
        seen = [z[p.cells[p.cells >= 0]] for p, z in zip(self._panels, tides, strict=True)]
        sizes = [np.abs(tide) for tide in seen]
        top = max(float(np.quantile(size, _ON_THE_BAR)) for size in sizes) or 1.0
        limits, colormap = self._limits or (0.0, top), self._colormap or "YlOrRd"
        scale, extend = choose_colours("amplitude", sizes, colormap, limits)
        interval = max(map(phase_interval, seen))

        figure = self._lay_out()
        *all_axes, bar_axes = figure.axes
        figure.colorbar(scale, bar_axes, extend=extend, label="amplitude, m")
        figure.suptitle(f"The {constituent} tide", y=1 - 0.12 / figure.get_figheight(), size=13)
        caption = f"Phase lag every {interval}°, thick at 0°. High water moves to greater lags"
        figure.text(0.5, 0.04 / figure.get_figheight(), caption, **CAPTION)
        for index, (axes, panel) in enumerate(zip(all_axes, self._panels, strict=True)):
            amplitude = np.abs(tides[index])
            axes.images[0].set_data(panel.paint(amplitude, scale))
            _draw_phases(axes, panel, tides[index], interval)
            title = f"{self._names[index]} {harmonics[index].window}"
            most = amplitude[panel.visible].max()
            axes.set_title(f"{title}:  up to {most:.3g} m", loc="left", size=10, pad=17)
        return figure


def phase_interval(tide: np.ndarray) -> int:
    """In degrees: 30, or less where the water rises almost together, as in a bay."""
    spread = np.ptp(np.quantile(np.angle(tide * tide.mean().conjugate(), deg=True), [0.02, 0.98]))
    return next((each for each in _INTERVALS if spread >= _FEWEST_LINES * each), _INTERVALS[-1])


def _draw_phases(axes: Axes, panel: Panel, tide: np.ndarray, interval: int) -> None:
    west, east, south, north = panel.projection.limits
    corner, size = np.array([west, south]), np.array([east - west, north - south])
    inches, places = np.array([panel.width, panel.height]), {}
    for lag in range(0, 360, interval):
        path = panel.path(cophase_line(panel.run.mesh, tide, lag))
        axes.plot(*path, **PIECES, color="black", linewidth=0.5 if lag else 1.3)
        middles = ((path[:, 0::3] + path[:, 1::3]).T / 2 - corner) / size * inches
        inside = middles[((middles > 0.12) & (middles < inches - 0.12)).all(axis=1)]
        if len(inside):
            places[lag] = inside
    for lag, place in _spread_labels({lag: _clear_places(places, lag) for lag in places}):
        x, y = corner + place / inches * size
        axes.text(x, y, f"{lag}°", **_LABEL)


def _clear_places(places: dict[int, Floats], lag: int) -> Floats:
    """Some of a line's places, if possible where a label could not be taken for another's."""
    own = places[lag]
    if others := [theirs for other, theirs in places.items() if other != lag]:
        gaps = KDTree(np.concatenate(others)).query(own)[0]
        own = own[gaps >= min(_INCHES_FROM_OTHER_LINES, gaps.max() / 2)]
    return own[:: -(-len(own) // _PLACES_TRIED)]


def _spread_labels(places: dict[int, Floats]) -> list[tuple[int, Floats]]:
    """Each line in turn takes its place farthest from all labels, while there is room."""
    room = {lag: np.full(len(own), np.inf) for lag, own in places.items()}
    labels = []
    for round_ in range(_MOST_ROUNDS):
        for lag, own in places.items():
            if room[lag].max() >= _INCHES_BETWEEN_LABELS * (1 if round_ else 0.5):
                labels.append((lag, chosen := own[room[lag].argmax()]))
                for other, theirs in places.items():
                    # A line's own labels keep farther apart.
                    distance = np.linalg.norm(theirs - chosen, axis=1) / (4 if other == lag else 1)
                    np.minimum(room[other], distance, out=room[other])
    return labels
