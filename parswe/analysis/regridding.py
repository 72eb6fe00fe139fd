"""A run's fields at other points than its cells. A velocity is interpolated as a vector."""

from functools import cached_property

import numpy as np

from parswe.analysis.results import Results
from parswe.mesh.sampling import Sampler
from parswe.support.arrays import Flags, Floats

_PAIRS = (("u", "v"), ("u_mean", "v_mean"))
COMPONENTS = {name: (pair, axis) for pair in _PAIRS for axis, name in enumerate(pair)}
"""Each component's pair, and its place there: 0 for east and 1 for north."""
MOST_TURNING = 0.02
"""The error, over the speed, above which a component without its partner is left out."""


def missing_partner(results: Results, name: str) -> str | None:
    """The other component, if the run lacks it and is on a sphere, where the axes turn."""
    if name not in COMPONENTS or not results.mesh.surface.is_sphere:
        return None
    return next((each for each in COMPONENTS[name][0] if each not in results.stored), None)


class Regridder:
    """Interpolates to one list of points. Where there is no value, it gives NaN."""

    def __init__(self, results: Results, sampler: Sampler, points: Floats) -> None:
        self._results, self._mesh, self._points = results, sampler.mesh, points
        matrix, self._is_wet = sampler.interpolation(points)
        # The points are a small part of a large grid, and so use few of the cells.
        self._cells = np.unique(matrix.indices)
        self._matrix = matrix[:, self._cells]

    def field(self, name: str, time: float) -> Floats:
        results, is_known = self._results, self._is_wet
        if name == "speed" and name not in results.stored:
            values = np.hypot(self.field("u", time), self.field("v", time))
        elif name not in COMPONENTS or not self._mesh.surface.is_sphere:
            values = self._matrix @ self._read(name, time)
        elif missing_partner(results, name):
            values = self._matrix @ self._read(name, time)
            is_known = is_known & self._barely_turns(COMPONENTS[name][1])
        else:
            pair, axis = COMPONENTS[name]
            u, v = (self._read(each, time)[:, None] for each in pair)
            east, north = self._cell_axes
            values = (self._matrix @ (u * east + v * north) * self._point_axes[axis]).sum(axis=1)
        return np.where(is_known, values, np.nan)

    def _read(self, name: str, time: float) -> Floats:
        return self._results.field(name, time)[self._cells]

    @cached_property
    def _cell_axes(self) -> tuple[Floats, Floats]:
        return self._mesh.surface.axes(self._mesh.points[self._cells])

    @cached_property
    def _point_axes(self) -> tuple[Floats, Floats]:
        return self._mesh.surface.axes(self._points)

    def _barely_turns(self, axis: int) -> Flags:
        """Where an axis turns so little between the cells that its component is like a scalar.

        For a uniform flow V, the error of that is V · (Σ w eᵢ − e).
        """
        miss = self._matrix @ self._cell_axes[axis] - self._point_axes[axis]
        level = np.cross(miss, self._mesh.surface.up(self._points))
        return np.linalg.norm(level, axis=1) <= MOST_TURNING
