"""Splitting wall edges, by turns with flips, until a mesh is fit to run on. The coast is kept."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.mesh.edges import link_keys
from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import is_sound, negative_edges
from parswe.mesh.repair.flips import flip_edges, opposite_cells
from parswe.mesh.repair.smoothing import laplacian_smooth
from parswe.support.arrays import Flags, Floats, Indices

_MOST_ROUNDS = 100


class Repair(NamedTuple):
    """A repaired mesh and how it came about. The cells of the original come first, in order."""

    mesh: Mesh
    source: Indices
    """(cells,). The original cell that each one is or, if new, lies nearest to along its wall."""
    flips: int
    splits: int


def repair(mesh: Mesh, sweeps: int = 0) -> Repair:
    """Make every dual length non-negative and every area positive.

    Cells move only in the ``sweeps`` of smoothing, and those on walls never do. Quadrilaterals
    that need any change are first cut into triangles.
    """
    original = mesh
    if mesh.degree == 4 and (sweeps or not is_sound(mesh)):
        mesh = replace(mesh, polygons=mesh.polygons[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    mesh, flips = flip_edges(mesh)
    for sweep in range(sweeps):
        mesh, more = flip_edges(laplacian_smooth(mesh, sweep))
        flips += more
    source = np.arange(mesh.cell_count)
    for _ in range(_MOST_ROUNDS):
        walls = np.flatnonzero(negative_edges(mesh) & mesh.edges.on_wall)
        if not len(walls):
            break
        ends = source[mesh.edges.cells[walls]]
        mesh = _split(mesh, walls)
        distance = mesh.surface.distance(mesh.points[len(source) :, None], mesh.points[ends])
        source = np.concatenate([source, ends[np.arange(len(ends)), distance.argmin(axis=1)]])
        mesh, more = flip_edges(mesh)
        flips += more
    if not is_sound(mesh):
        worst = mesh.edges.cells[np.argmin(mesh.dual_length / mesh.cell_distance), 0]
        raise InputError(
            f"The mesh cannot be repaired near {mesh.surface.describe(mesh.points[worst])}: its "
            "triangles there are too thin, or too long for the period. Make a finer mesh there."
        )
    return Repair(mesh, source, flips, mesh.cell_count - original.cell_count)


def _split(mesh: Mesh, walls: Indices) -> Mesh:
    """Put a cell on each of these wall edges. No two share a triangle, as each faces over 90°."""
    left, right = mesh.edges.polygons[walls].T
    triangle = np.maximum(left, right)
    cells = mesh.edges.cells[walls]
    start, end = np.where((left >= 0)[:, None], cells, cells[:, ::-1]).T
    apex = opposite_cells(mesh, walls, triangle)
    new = mesh.cell_count + np.arange(len(walls))
    polygons = np.vstack([mesh.polygons, np.column_stack([new, end, apex])]).astype(np.int32)
    polygons[triangle] = np.column_stack([start, new, apex])
    in_corner = mesh.edges.on_wall[mesh.edges.of_side[triangle]].sum(axis=1) > 1
    points = np.vstack([mesh.points, _split_points(mesh, start, end, apex, in_corner)])
    count = mesh.input_count + len(walls)
    ids = np.concatenate([mesh.cell_ids, np.arange(mesh.input_count, count) + 1])
    chains = {
        name: ids[_through(chain, start, end, new)] for name, chain in mesh.boundary_cells().items()
    }
    return Mesh(points, polygons, mesh.surface, ids, count, chains)


def _through(chain: Indices, start: Indices, end: Indices, new: Indices) -> Indices:
    """A chain of cells, with the new cell of each of its links that was split."""
    links, split = link_keys(chain[:-1], chain[1:]), link_keys(start, end)
    order = np.argsort(split)
    at = np.flatnonzero(np.isin(links, split))
    return np.insert(chain, at + 1, new[order[np.searchsorted(split[order], links[at])]])


def _split_points(
    mesh: Mesh, start: Indices, end: Indices, apex: Indices, in_corner: Flags
) -> Floats:
    """The midpoint, if the apex then sees neither half at over 90°, or else the apex's foot.

    A triangle in a corner takes the foot: midpoints could halve its two walls by turns for ever.
    """
    origin = mesh.points[start]
    along = mesh.surface.displacement(origin, mesh.points[end])
    across = mesh.surface.displacement(origin, mesh.points[apex])
    square = (along**2).sum(axis=1)
    foot = (along * across).sum(axis=1) / square
    height_squared = (across**2).sum(axis=1) / square - foot**2
    offset = np.abs(foot - 0.5)
    fraction = np.where((offset * (0.5 - offset) < height_squared) & ~in_corner, 0.5, foot)
    return mesh.surface.project(origin + fraction[:, None] * along)
