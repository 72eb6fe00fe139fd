"""The edges, neighbours and polygons round each cell, in counter-clockwise order."""

from typing import NamedTuple

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats, Indices, chunks


class Rings(NamedTuple):
    """Each table is (cells, most edges), with −1 for none. A wall cell's ring starts at a wall."""

    sizes: Indices
    """(cells,). The number of edges."""
    edges: Indices
    cells: Indices
    polygons: Indices
    """Polygon n lies between edges n and n + 1."""


def find_rings(mesh: Mesh) -> Rings:
    """Sort the two halves of every edge by their cell, and then by their direction."""
    ends, beside = mesh.edges.cells.ravel(), mesh.edges.polygons.ravel()
    keys = 8.0 * ends
    for chunk in chunks(len(ends)):
        halves = np.arange(chunk.start, chunk.stop)
        here, there = mesh.points[ends[halves]], mesh.points[ends[halves ^ 1]]
        keys[chunk] += mesh.surface.bearing(here, mesh.surface.displacement(here, there))
    order = np.argsort(keys)
    del keys
    count = np.bincount(ends).astype(np.int32)
    starts, first = np.cumsum(count) - count, np.zeros_like(count)
    at_wall = np.flatnonzero(beside[order ^ 1] < 0)
    first[ends[order[at_wall]]] = at_wall - starts[ends[order[at_wall]]]
    tables = np.full((3, mesh.cell_count, count.max()), -1, np.int32)
    for slot in range(count.max()):
        cells = np.flatnonzero(slot < count)
        halves = order[starts[cells] + (slot + first[cells]) % count[cells]]
        tables[:, cells, slot] = halves // 2, ends[halves ^ 1], beside[halves]
    return Rings(count, *tables)


def tangent_weights(mesh: Mesh, rings: Rings) -> tuple[Indices, Floats]:
    """For each edge, the other edges of its two cells and their weights in its tangential velocity.

    These are the weights of Thuburn, Ringler, Skamarock and Klemp (2009).
    """
    cell, slot = np.nonzero(rings.edges >= 0)
    edge, polygon, count = rings.edges[cell, slot], rings.polygons[cell, slot], rings.sizes[cell]
    corner = (mesh.polygons[polygon] == cell[:, None]).argmax(axis=1)
    share = np.where(polygon >= 0, mesh.geometry.kites[polygon, corner], 0) / mesh.cell_area[cell]
    start = mesh.edges.cells[edge, 0]
    outward = np.where(start == cell, 1, -1)
    column = np.where(start == cell, 0, rings.sizes[start] - 1)
    length, scale = outward * mesh.dual_length[edge], outward / mesh.cell_distance[edge]
    most = rings.edges.shape[1]
    others = np.full((len(mesh.edges.cells), 2 * most), -1, np.int32)
    weights = np.zeros(others.shape)
    passed = share.copy()
    for turn in range(1, most):
        live = np.flatnonzero(turn < count)
        ahead = live - slot[live] + (slot[live] + turn) % count[live]
        place = edge[live], column[live] + turn - 1
        others[place] = edge[ahead]
        weights[place] = (0.5 - passed[live]) * length[ahead] * scale[live]
        passed[live] += share[ahead]
    return others, weights
