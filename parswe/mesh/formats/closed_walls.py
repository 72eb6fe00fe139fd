"""The vertices and edges that close the cells on walls, as MPAS's tools expect them to be.

A wall passes through a cell's centre and the midpoints of two of its edges. Those become vertices,
and the two stretches between them become edges with no second cell. They follow all the others.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from parswe.mesh.mesh import Mesh
from parswe.mesh.rings import find_rings
from parswe.support.arrays import Floats, Indices


class ClosedWalls:
    """Changes to the tables of a mesh that has walls. Its indices count from 1, as theirs do."""

    def __init__(self, mesh: Mesh) -> None:
        rings, surface = find_rings(mesh), mesh.surface
        is_used = np.arange(rings.edges.shape[1]) < rings.sizes[:, None]
        is_gap = is_used & (rings.polygons < 0)
        # Going counter-clockwise round a cell, a gap lies between two edges on the wall.
        cell, slot = np.nonzero(is_gap)
        before, after = rings.edges[cell, slot], rings.edges[cell, (slot + 1) % rings.sizes[cell]]
        following, previous = _find(after, before), _find(before, after)
        gaps = np.arange(2 * len(cell)).reshape(2, -1) + 1
        middle, centre = len(mesh.polygons) + gaps
        arriving, leaving = len(mesh.edges.cells) + gaps

        here, there = mesh.points[cell], mesh.points[cell[previous]]
        halfway = surface.project(here + surface.displacement(here, there) / 2)
        start, end = np.vstack([halfway, here]), np.vstack([here, halfway[following]])
        along = surface.displacement(start, end)
        self.vertices: Floats = start
        self.edge_middles: Floats = surface.project(start + along / 2)
        outward = np.cross(along, surface.up(self.edge_middles))
        none = 0 * cell
        self.added: dict[str, NDArray[Any]] = {
            "cellsOnVertex": _rows([cell + 1, cell[previous] + 1], [cell + 1, none]),
            "edgesOnVertex": _rows(
                [arriving, before + 1, leaving[previous]], [leaving, arriving, none]
            ),
            "cellsOnEdge": _rows([cell + 1], [cell + 1]),
            "verticesOnEdge": _rows([middle, centre], [centre, middle[following]]),
            "dvEdge": surface.distance(start, end),
            # There is no second cell, so this is the spacing along the wall.
            "dcEdge": mesh.cell_distance[np.concatenate([before, after])],
            "angleEdge": surface.bearing(self.edge_middles, outward),
        }
        """The rows that follow each table's own. Any others are 0."""

        walls, row = np.unique(cell, return_inverse=True)
        is_kept = np.stack([is_used[walls], is_gap[walls], is_gap[walls]], axis=-1)

        def closed(table: Indices, *in_gap: Indices) -> tuple[Indices, Indices]:
            widened = np.repeat(table[walls, :, None] + 1, 3, axis=2)
            widened[row, slot] = np.column_stack(in_gap)
            return walls, _from_centre(widened, is_kept)

        ends = mesh.edges.polygons[before, ::-1] + 1
        self._changed = {
            "verticesOnCell": closed(rings.polygons, middle, centre, middle[following]),
            "edgesOnCell": closed(rings.edges, before + 1, arriving, leaving),
            "cellsOnCell": closed(rings.cells, cell[previous] + 1, none, none),
            "nEdgesOnCell": (walls, is_kept.sum(axis=(1, 2))),
            "verticesOnEdge": (before, np.where(ends > 0, ends, middle[:, None])),
        }
        most = max(rings.edges.shape[1], self._changed["edgesOnCell"][1].shape[1])
        self.dimensions = {
            "nVertices": int(centre[-1]),
            "nEdges": int(leaving[-1]),
            "maxEdges": most,
            "maxEdges2": 2 * most,
        }

    def close(self, name: str, dimensions: tuple[str, ...], table: NDArray[Any]) -> NDArray[Any]:
        count, sizes = len(table), zip(dimensions, table.shape, strict=True)
        table = np.pad(table, [(0, self.dimensions.get(along, n) - n) for along, n in sizes])
        none = (slice(0, 0), table[:0])
        added = (slice(count, None), self.added[name]) if name in self.added else none
        for rows, values in (added, self._changed.get(name, none)):
            table[rows, *map(slice, values.shape[1:])] = values
        return table


def _find(wanted: Indices, among: Indices) -> Indices:
    order = np.argsort(among)
    return order[np.searchsorted(among, wanted, sorter=order)]


def _rows(*blocks: list[Indices]) -> Indices:
    return np.vstack([np.column_stack(columns) for columns in blocks])


def _from_centre(entries: Indices, is_kept: NDArray[np.bool_]) -> Indices:
    """Each ring ends in a gap, whose centre is put first: readers cut a fan from there."""
    entries, is_kept = entries.reshape(len(entries), -1), is_kept.reshape(len(entries), -1)
    sizes = is_kept.sum(axis=1, keepdims=True)
    rings = np.zeros((len(entries), sizes.max()), entries.dtype)
    slots = (is_kept.cumsum(axis=1) + 1) % sizes
    rings[np.nonzero(is_kept)[0], slots[is_kept]] = entries[is_kept]
    return rings
