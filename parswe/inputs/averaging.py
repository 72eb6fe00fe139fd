"""The mean over each cell of a grid that is much finer than the mesh."""

from collections.abc import Iterator

import numpy as np

from parswe.inputs.stencil import Grid, Stencil
from parswe.inputs.target import Target
from parswe.mesh.sampling import Sampler
from parswe.support.arrays import Indices, chunks

FEWEST_POINTS = 4
"""A cell with fewer of the grid's points in it is interpolated instead."""
_POINTS_AT_ONCE = 2**20


def _within_reach(
    target: Target, cells: Indices, lines: Indices, count: int
) -> tuple[Indices, Indices]:
    """The rows or columns that pass through the whole mesh, and those that may pass here."""
    at_cell = np.full(target.mesh.cell_count, np.nan)
    at_cell[cells] = lines
    margin, (low, high) = int(target.widest_step(at_cell)) + 1, target.extremes(1.0 * lines)
    every = np.arange(max(int(low) - margin, 0), min(int(high) + margin + 1, count))
    if not len(lines):
        return every, every[:0]
    return every, every[(every >= lines.min() - 2 * margin) & (every <= lines.max() + 2 * margin)]


def points_in_cells(grid: Grid, target: Target, bilinear: Stencil) -> Iterator[Stencil]:
    """Each of the grid's points with the cell that holds it, weighted by area; a band at a time.

    Every rank goes through the same bands, whose values are checked together.
    """
    if not any(target.share(len(bilinear.cells))):
        return
    mesh, places = target.surroundings()
    sampler = Sampler(mesh, target.orders_ties)
    (all_rows, my_rows), (all_columns, my_columns) = (
        _within_reach(target, bilinear.cells, lines, count)
        for lines, count in zip((bilinear.rows, bilinear.columns), grid.shape, strict=True)
    )
    for band in chunks(len(all_rows), max(_POINTS_AT_ONCE // len(all_columns), 1)):
        rows, columns = np.intersect1d(all_rows[band], my_rows), my_columns
        rows, columns = rows.repeat(len(columns)), np.tile(columns, len(rows))
        points, cells = grid.points(rows, columns), np.full(len(rows), -1)
        is_placed = np.isfinite(points).all(axis=1)
        cells[is_placed] = sampler.cells_at(points[is_placed])
        cells[cells >= 0] = places[cells[cells >= 0]]
        yield Stencil.of(cells, rows, columns, grid.areas(rows, columns) * (cells >= 0))
