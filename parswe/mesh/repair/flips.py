"""Edge flips, which make a triangle mesh Delaunay and move no cell."""

from dataclasses import replace

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import negative_edges
from parswe.support.arrays import Indices


def flip_edges(mesh: Mesh) -> tuple[Mesh, int]:
    """Flip until no inner edge has a negative dual length. Also gives the count of flips."""
    if mesh.degree != 3:
        return mesh, 0
    triangles = mesh.polygons.copy()
    patch, members = mesh, np.arange(len(triangles))
    flips = 0
    while len(bad := _flippable(patch)):
        chosen = _independent(patch, bad)
        left, right = members[patch.edges.polygons[chosen]].T
        start, end, port, starboard = _quadrilaterals(patch, chosen)
        triangles[left] = np.column_stack([start, starboard, port])
        triangles[right] = np.column_stack([end, port, starboard])
        flips += len(chosen)
        # Only an edge with a cell on one of those just examined can be bad next.
        near = np.zeros(mesh.cell_count, bool)
        near[patch.edges.cells[bad]] = True
        members = np.flatnonzero(near[triangles].any(axis=1))
        patch = replace(mesh, polygons=triangles[members])
    return (replace(mesh, polygons=triangles) if flips else mesh), flips


def opposite_cells(mesh: Mesh, edges: Indices, triangles: Indices) -> Indices:
    """The corner of each triangle that is not on its edge."""
    return mesh.polygons[triangles].sum(axis=1) - mesh.edges.cells[edges].sum(axis=1)


def _quadrilaterals(mesh: Mesh, edges: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """The start and end of each edge, and the cells opposite it on its left and right."""
    start, end = mesh.edges.cells[edges].T
    left, right = mesh.edges.polygons[edges].T
    return start, end, opposite_cells(mesh, edges, left), opposite_cells(mesh, edges, right)


def _flippable(mesh: Mesh) -> Indices:
    bad = np.flatnonzero(negative_edges(mesh) & ~mesh.edges.on_wall)
    start, _, port, starboard = (mesh.points[cells] for cells in _quadrilaterals(mesh, bad))
    across = mesh.surface.displacement(start, port) - mesh.surface.displacement(start, starboard)
    # An edge of half a period or more would be taken for another image of itself.
    reach = np.array([period / 2 or np.inf for period in mesh.surface.period])
    return bad[(np.abs(across[:, :2]) < reach * (1 - 1e-9)).all(axis=1)]


def _independent(mesh: Mesh, bad: Indices) -> Indices:
    """Those bad edges that are the worst of both their triangles, and so share none."""
    rank = np.full(len(mesh.edges.cells), len(bad))
    rank[bad[np.argsort(mesh.dual_length[bad], kind="stable")]] = np.arange(len(bad))
    sides = mesh.edges.of_side[mesh.edges.polygons[bad]]
    return bad[rank[sides].min(axis=(1, 2)) == rank[bad]]
