"""Edges, found from the sides of the dual polygons."""

from typing import NamedTuple

import numpy as np

from parswe.support.arrays import Flags, Floats, Indices


class Edges(NamedTuple):
    """How cells, edges and polygons meet. Side s of a polygon runs from corner s to s + 1."""

    cells: Indices
    """(edges, 2). An edge runs from its cell of lower id to the other."""
    polygons: Indices
    """(edges, 2). The polygons to its left and right; −1 beyond a wall."""
    of_side: Indices
    """(polygons, degree). The edge on each side."""
    side_sign: Indices
    """(polygons, degree). +1 where the side runs the way its edge does, otherwise −1."""

    @property
    def on_wall(self) -> Flags:
        return (self.polygons < 0).any(axis=1)

    def sum_sides(self, values: Floats) -> Floats:
        """Add up a number given on each side, over each edge's one or two sides."""
        return np.bincount(self.of_side.ravel(), values.ravel(), len(self.cells)).astype(float)


def link_keys(first: Indices, second: Indices) -> Indices:
    """One number for each pair of cells, whichever comes first."""
    return (np.minimum(first, second).astype(np.int64) << 32) + np.maximum(first, second)


def find_edges(polygons: Indices, cell_ids: Indices) -> Edges:
    """Pair the sides of counter-clockwise polygons, in an order that follows the cells'."""
    start, end = polygons, np.roll(polygons, -1, axis=1)
    keys = np.minimum(start, end).astype(np.int64) * len(cell_ids) + np.maximum(start, end)
    # This takes half the memory of asking np.unique for the inverse.
    distinct = np.sort(keys, axis=None)
    distinct = distinct[np.append(True, distinct[1:] != distinct[:-1])[: len(distinct)]]
    of_side = np.searchsorted(distinct, keys).astype(np.int32)
    del keys
    # Ids, unlike positions, agree between a mesh and any piece of it.
    forward = cell_ids[start] < cell_ids[end]
    cells = np.empty((len(distinct), 2), np.int32)
    cells[of_side, 0] = np.where(forward, start, end)
    cells[of_side, 1] = np.where(forward, end, start)
    beside = np.full((len(distinct), 2), -1, np.int32)
    beside[of_side, (~forward).astype(np.int8)] = np.arange(len(polygons))[:, None]
    return Edges(cells, beside, of_side, 2 * forward.astype(np.int8) - 1)
