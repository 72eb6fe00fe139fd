"""How a variable's values get to the mesh's cells: as they are, interpolated, or averaged."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from parswe.inputs.averaging import FEWEST_POINTS, points_in_cells
from parswe.inputs.cells import cell_rows
from parswe.inputs.grids import check_not_nominal, check_not_radians, find_grid
from parswe.inputs.meaning import Sampled
from parswe.inputs.sources import FieldFile
from parswe.inputs.stencil import Grid, Stencil
from parswe.inputs.target import Target
from parswe.inputs.variables import CFFile
from parswe.inputs.vectors import follows_grid, turned
from parswe.support.arrays import Flags, Floats, Indices

# Up to this size, a grid's points keep their cells from one record to the next.
_KEPT_POINTS = 2**22


Placed = tuple[Floats, Floats, Flags]
"""Each cell's value, the part of its weight that was not missing, and whether it is reached."""


class OnCells:
    words = "on the cells"

    def __init__(
        self,
        file: CFFile,
        name: str,
        target: Target,
        axis: int | None,
        mesh_file: Path | None,
        chain: Indices | None = None,
    ) -> None:
        [dimension] = file.space_dimensions(name)
        self._rows = cell_rows(file, name, dimension, target, mesh_file, chain)
        self._mesh, self._axis = target.mesh, axis
        self.size = target.total

    def read(self, file: CFFile, variable: Sampled, record: int) -> Placed:
        mesh = self._mesh
        values = variable.take(
            file, record, self._rows, lambda cell: mesh.surface.describe(mesh.points[cell])
        )
        known = 1.0 - np.isnan(values)
        if self._axis is not None:
            values = np.eye(2)[self._axis, :, None] * values
        return values, known, np.ones(mesh.cell_count, bool)


class OnGrid:
    def __init__(
        self,
        file: CFFile,
        name: str,
        source: FieldFile,
        grid: Grid,
        target: Target,
        axis: int | None,
    ) -> None:
        self._target, mesh = target, target.mesh
        self.grid, self._mesh, self._axis, self._average = grid, mesh, axis, source.average
        self.size = max(grid.shape[0] * grid.shape[1], target.total)
        stencil = grid.stencil(mesh)
        self._along_grid = False
        if axis is not None and stencil.signs is None:
            self._along_grid = source.axes == "grid" or (
                not source.axes and follows_grid(file, name, grid, mesh, stencil)
            )
        self._bilinear = self._turned(stencil)
        if self._along_grid and np.isnan(self._bilinear.turns).any():
            raise file.error(
                f"{name} lies along an axis of its grid, but {' and '.join(grid.dimensions)} are "
                "transposed or reversed, and the file does not say how. Give each a variable with "
                'axis = "X" or "Y", which increases the way that its component points.'
            )
        self._bands: list[Stencil] | None = None
        self.words = (
            f"{'averaged' if source.average else 'interpolated'} from its {grid.kind} grid of "
            f"{grid.shape[1]} by {grid.shape[0]}{' and turned from its axes' * self._along_grid}"
        )

    def _turned(self, stencil: Stencil) -> Stencil:
        if self._axis is None:
            return stencil
        return turned(self.grid, self._mesh, stencil, self._axis, self._along_grid)

    def _in_cells(self) -> Iterable[Stencil]:
        if self._bands is None:
            bands = map(self._turned, points_in_cells(self.grid, self._target, self._bilinear))
            if self.size > _KEPT_POINTS:
                return bands
            self._bands = list(bands)
        return self._bands

    def _sums(self, file: CFFile, variable: Sampled, record: int, stencil: Stencil) -> Floats:
        """For each cell: its points, their weight, that of those with a value, and the values."""
        cells, rows, columns, weights, _, turns = stencil
        grid, surface = self.grid, self._mesh.surface
        indices = dict(zip(grid.dimensions, (rows, columns), strict=True))
        values = variable.take(
            file,
            record,
            indices,
            lambda n: surface.describe(grid.points(rows[[n]], columns[[n]])[0]),
        )
        parts = weights * np.nan_to_num(values) * turns
        terms = (None, weights, weights * ~np.isnan(values), *parts)
        return np.array([np.bincount(cells, each, self._mesh.cell_count) for each in terms], float)

    def read(self, file: CFFile, variable: Sampled, record: int) -> Placed:
        sums = self._sums(file, variable, record, self._bilinear)
        is_reached = sums[1] > 0.999
        if self._average:
            totals = np.zeros_like(sums)
            for band in self._in_cells():
                totals += self._sums(file, variable, record, band)
            sums = np.where(totals[0] >= FEWEST_POINTS, totals, sums)
        values, known = sums[3:] / sums[2].clip(1e-300), sums[2] / sums[1].clip(1e-300)
        return values[0] if self._axis is None else values, known * is_reached, is_reached


def place(
    file: CFFile,
    name: str,
    source: FieldFile,
    target: Target,
    axis: int | None,
    mesh_file: Path | None,
    chain: Indices | None = None,
) -> OnCells | OnGrid:
    dimensions, mesh = file.space_dimensions(name), target.mesh
    if len(dimensions) == 1:
        return OnCells(file, name, target, axis, mesh_file, chain)
    if grid := find_grid(file, name, mesh.surface):
        check_not_nominal(file, name, grid, mesh)
        check_not_radians(file, name, mesh)
        return OnGrid(file, name, source, grid, target, axis)
    shape = ", ".join(f"{dimension} = {size}" for dimension, size in dimensions.items())
    raise file.error(
        f"{name} varies along ({shape}), but a field lies along the mesh's {target.total} "
        "cells, or on a grid with longitude and latitude, or x and y. It may also have a "
        "dimension of time, and one level, or that of nVertLevels which its layer names."
    )
