"""Basins, coasts, and the periods across which the streamfunction may jump."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse import csgraph

from parswe.mesh.edges import Edges
from parswe.mesh.geometry import corner_offsets
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices


class Topology(NamedTuple):
    """What the shape of the whole domain means for each cell and polygon."""

    basin: Indices
    """(cells,). The connected piece of water that each cell is in."""
    coast: Indices
    """(cells,). The coast that each wall cell is on; −1 away from walls."""
    basin_count: int
    coast_basin: Indices
    """(coasts,). The basin of each coast."""
    free_coasts: Indices
    """The coasts whose streamfunction is unknown: all but the longest of each basin."""
    jump_shapes: Floats
    """(polygons, degree, jumps). What a unit jump adds to the streamfunction at each corner.

    A doubly periodic plane has two jumps, which carry its mean flow; most domains have none.
    """

    @property
    def coast_count(self) -> int:
        return len(self.coast_basin)

    @property
    def jump_count(self) -> int:
        return self.jump_shapes.shape[2]


def find_topology(points: Floats, polygons: Indices, edges: Edges, surface: Surface) -> Topology:
    """Label the basins and coasts of a whole mesh. Wall loops that touch are one coast."""
    count = len(points)
    walls = edges.cells[edges.on_wall]
    basin = components(count, edges.cells)
    wall_cells = np.unique(walls)
    loops = components(count, walls)[wall_cells]
    _, first, labels, sizes = np.unique(
        loops, return_index=True, return_inverse=True, return_counts=True
    )
    coast = np.full(count, -1, np.int32)
    coast[wall_cells] = labels
    coast_basin = basin[wall_cells[first]]
    longest_first = np.argsort(-sizes, kind="stable")
    held = longest_first[np.unique(coast_basin[longest_first], return_index=True)[1]]
    free = np.setdiff1d(np.arange(len(sizes)), held)
    shapes = np.zeros((*polygons.shape, 0))
    if surface.is_periodic:
        shapes = _jump_shapes(points, polygons, edges, surface, basin, coast)
    return Topology(basin, coast, int(basin.max()) + 1, coast_basin, free, shapes)


def _graph(count: int, links: Indices) -> sp.csr_matrix:
    return sp.csr_matrix((np.ones(len(links), np.int8), tuple(links.T)), shape=(count, count))


def components(count: int, links: Indices) -> Indices:
    """A label for each cell, which those that the links join share."""
    return csgraph.connected_components(_graph(count, links), directed=False)[1]


def _unwrap(points: Floats, links: Indices, surface: Surface) -> tuple[Floats, Floats]:
    """Positions continued along a spanning forest, and the periods that each link then skips."""
    count = len(points)
    roots = np.unique(components(count, links), return_index=True)[1]
    # One extra node joins the trees, so that a single search covers them all.
    joined = np.vstack([links, np.column_stack([roots, np.full_like(roots, count)])])
    parent = csgraph.breadth_first_order(_graph(count + 1, joined), count, False)[1][:count]
    parent[roots] = roots
    position = surface.displacement(points[parent], points)[:, :2]
    while (parent != parent[parent]).any():
        position += position[parent]
        parent = parent[parent]
    start, end = links.T
    step = surface.displacement(points[start], points[end])[:, :2]
    return position, np.round((position[start] + step - position[end]) / _scale(surface))


def _scale(surface: Surface) -> Floats:
    return np.array([period or np.inf for period in surface.period])


def _jump_shapes(
    points: Floats,
    polygons: Indices,
    edges: Edges,
    surface: Surface,
    basin: Indices,
    coast: Indices,
) -> Floats:
    """A basin has a jump for each way that it winds round the periods and its coasts do not."""
    walls = edges.cells[edges.on_wall]
    _, water_winding = _unwrap(points, edges.cells, surface)
    along_coast, coast_winding = _unwrap(points, walls, surface)
    on_coast = coast >= 0
    sizes = np.bincount(coast[on_coast])
    for axis in range(2):
        middle = np.bincount(coast[on_coast], along_coast[on_coast, axis]) / sizes
        along_coast[on_coast, axis] -= middle[coast[on_coast]]
    # Taking out the position along each coast keeps the streamfunction constant there.
    ramp = corner_offsets(points, polygons, surface)[..., :2] - along_coast[polygons]
    ramp /= _scale(surface)
    shapes = [np.zeros((*polygons.shape, 0))]
    edge_basin = basin[edges.cells[:, 0]]
    for label in np.unique(edge_basin[water_winding.any(axis=1)]):
        water = water_winding[edge_basin == label]
        land = coast_winding[basin[walls[:, 0]] == label]
        barred = np.vstack([scipy.linalg.null_space(water.T @ water).T, land.T @ land])
        directions = scipy.linalg.null_space(barred, rcond=1e-9) if barred.any() else np.eye(2)
        shapes.append(ramp @ directions * (basin[polygons[:, :1, None]] == label))
    return np.concatenate(shapes, axis=2)
