"""A grid with one-dimensional coordinates: the mesh's own, or those of a map projection."""

import numpy as np

from parswe.inputs.axis import Axis
from parswe.inputs.projection import Projection
from parswe.inputs.stencil import Stencil
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices


class Rectilinear:
    def __init__(
        self,
        dimensions: tuple[str, str],
        axes: tuple[Axis, Axis],
        surface: Surface,
        projection: Projection | None = None,
    ) -> None:
        """``axes`` are y and x."""
        self.dimensions, self._surface, self._projection = dimensions, surface, projection
        self._y, self._x = axes
        self.shape = len(self._y.values), len(self._x.values)
        self._is_angular = surface.is_sphere and (projection is None or projection.is_angular)
        plain = "longitude-latitude" if surface.is_sphere else "x-y"
        self.kind = projection.name if projection else plain

    def stencil(self, mesh: Mesh) -> Stencil:
        x, y = mesh.surface.coordinates(mesh.points)
        if mesh.surface.is_sphere:
            x, y = np.degrees(x), np.degrees(y)
        if self._projection:
            x, y = self._projection.to_grid(x, y)
        north = self._y.over_poles() if self._is_angular and self._x.is_closed else self._y
        rows, row_weights = north.bracket(y)
        beyond = rows < 0
        columns, weights = self._x.bracket(x + 180 * beyond)
        entries = (np.arange(mesh.cell_count), np.where(beyond, ~rows, rows), columns)
        # East and north change smoothly along a meridian, until they reverse at the pole.
        signs = () if self._projection else (np.where(beyond, -1, 1).astype(np.int8),)
        return Stencil.of(*entries, weights * row_weights, *signs)

    def _at(self, x: Floats, y: Floats) -> Floats:
        if self._projection:
            x, y = self._projection.from_grid(x, y)
        with np.errstate(invalid="ignore"):
            return self._surface.points_at(x, y)

    def points(self, rows: Indices, columns: Indices) -> Floats:
        return self._at(self._x.values[columns], self._y.values[rows])

    def areas(self, rows: Indices, columns: Indices) -> Floats:
        heights = self._y.widths
        if self._is_angular:
            heights = heights * np.cos(np.radians(self._y.values)).clip(0)
        return heights[rows] * self._x.widths[columns]

    def directions(self, rows: Indices, columns: Indices, axis: int) -> Floats:
        x, y = self._x.values[columns], self._y.values[rows]
        here = self._at(x, y)
        # A step along y, and away from any pole, has a direction everywhere; one along x has not.
        step = np.where(y > 0, -1e-3, 1e-3) * np.diff(self._y.places).min()
        north = (self._at(x, y + step) - here) / step[:, None]
        along = north if axis else np.cross(north, self._surface.up(here))
        return along / np.linalg.norm(along, axis=-1, keepdims=True)
