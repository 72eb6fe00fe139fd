"""The mean over each cell of a grid that is much finer than the mesh."""

from collections.abc import Iterator

import numpy as np

from parswe.inputs.stencil import Grid, Stencil
from parswe.mesh.mesh import Mesh
from parswe.mesh.sampling import Sampler
from parswe.support.arrays import Indices, chunks

FEWEST_POINTS = 4
"""A cell with fewer of the grid's points in it is interpolated instead."""
_POINTS_AT_ONCE = 2**20


def _within_reach(mesh: Mesh, cells: Indices, lines: Indices, count: int) -> Indices:
    """The rows or columns that pass through the mesh, from those at its cells' centres."""
    at_cell = np.full(mesh.cell_count, np.nan)
    at_cell[cells] = lines
    margin = int(np.nan_to_num(np.abs(np.diff(at_cell[mesh.edges.cells]))).max()) + 1
    return np.arange(max(lines.min() - margin, 0), min(lines.max() + margin + 1, count))


def points_in_cells(grid: Grid, mesh: Mesh, bilinear: Stencil) -> Iterator[Stencil]:
    """Each of the grid's points with the cell that holds it, weighted by area; a band at a time."""
    if not len(bilinear.cells):
        return
    sampler = Sampler(mesh)
    all_rows, all_columns = (
        _within_reach(mesh, bilinear.cells, lines, count)
        for lines, count in zip((bilinear.rows, bilinear.columns), grid.shape, strict=True)
    )
    for band in chunks(len(all_rows), max(_POINTS_AT_ONCE // len(all_columns), 1)):
        rows, columns = all_rows[band], all_columns
        rows, columns = rows.repeat(len(columns)), np.tile(columns, len(rows))
        points, cells = grid.points(rows, columns), np.full(len(rows), -1)
        is_placed = np.isfinite(points).all(axis=1)
        cells[is_placed] = sampler.cells_at(points[is_placed])
        yield Stencil.of(cells, rows, columns, grid.areas(rows, columns) * (cells >= 0))
