"""Each cell's mean of a weight times ∇H ∇Hᵀ, from a bathymetry that is finer than the mesh."""

from collections.abc import Callable, Mapping

import numpy as np

from parswe.errors import InputError
from parswe.inputs.meaning import Index, Measurement
from parswe.inputs.placement import OnGrid
from parswe.inputs.quantities import BOTTOM
from parswe.inputs.reader import FieldReader
from parswe.inputs.sources import FieldFile
from parswe.inputs.stencil import Grid
from parswe.inputs.target import Target
from parswe.inputs.variables import CFFile
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, dot

Weight = Callable[[Floats], Floats]
"""A function of the depth."""


class _Product:
    """The weight times the slopes along two axes, each east or north, at a grid's points."""

    def __init__(
        self,
        depth: tuple[Measurement, float],
        grid: Grid,
        surface: Surface,
        weight: Weight,
        axes: tuple[int, int],
    ) -> None:
        (self._variable, self._factor), self._grid = depth, grid
        self._surface, self._weight, self._axes = surface, weight, axes

    def _depth(self, file: CFFile, record: int, rows: Indices, columns: Indices) -> Floats:
        """The land's own slopes make no tide."""
        index = dict(zip(self._grid.dimensions, (rows, columns), strict=True))
        return np.maximum(self._factor * self._variable.stored.gather(file, record, index), 0)

    def take(self, file: CFFile, record: int, index: Index, where: Callable[[int], str]) -> Floats:
        assert isinstance(index, Mapping)
        grid, surface = self._grid, self._surface
        rows, columns = (index[name] for name in grid.dimensions)
        here, depth = grid.points(rows, columns), self._depth(file, record, rows, columns)
        east, north = surface.axes(here)

        def step(down: int, right: int) -> tuple[Floats, Floats, Floats]:
            """To the next point: east, north and deeper. At the grid's edge it is 0."""
            to = (
                (rows + down).clip(0, grid.shape[0] - 1),
                (columns + right).clip(0, grid.shape[1] - 1),
            )
            offset = surface.displacement(here, grid.points(*to))
            return dot(offset, east), dot(offset, north), self._depth(file, record, *to) - depth

        # Centred differences would miss a ridge that is one point wide; the four quadrants do not.
        total, count = np.zeros((2, len(rows)))
        across = step(0, -1), step(0, 1)
        for x, y, rise in step(-1, 0), step(1, 0):
            for u, v, other in across:
                area = x * v - y * u
                is_sound = np.abs(area) > 1e-6 * (x * x + y * y + u * u + v * v)
                is_sound &= np.isfinite(rise + other)
                slope = np.array([rise * v - other * y, other * x - rise * u])
                slope = np.where(is_sound, slope, 0) / np.where(is_sound, area, 1)
                total += slope[self._axes[0]] * slope[self._axes[1]]
                count += is_sound
        return self._weight(depth) * total / np.maximum(count, 1)


def mean_slopes(source: FieldFile, target: Target, weight: Weight) -> tuple[Floats, str]:
    """(3, cells): xx, yy and xy. And what was read."""
    reader = FieldReader(source.model_copy(update={"average": True}), BOTTOM, target)
    if not isinstance(placement := reader.placement, OnGrid):
        raise InputError(
            f"{source.file}: {reader.name} is on the cells, and so has no slopes finer than the "
            "mesh's. Give a bathymetry on a grid, or leave it out to use the run's own bottom."
        )
    # This checks the values, and finds which way they are measured.
    reader.read(record := reader.choose_record())
    depth = reader.measurement, -reader.factor
    products = [
        _Product(depth, placement.grid, target.mesh.surface, weight, axes)
        for axes in ((0, 0), (1, 1), (0, 1))
    ]
    return np.array([reader.read_derived(x, record) for x in products]), reader.describe(record)
