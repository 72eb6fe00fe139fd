"""How fit a mesh is to run on."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from parswe.mesh.geometry import triangle_shares
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Flags, Floats, Indices

# A dual length or a height within this fraction of its edge's length counts as zero.
ROUND_OFF = 1e-9
# RK4 is stable while frequency times step stays under this.
_RK4_LIMIT = 2 * np.sqrt(2)


def negative_edges(mesh: Mesh) -> Flags:
    """The edges whose dual length is negative beyond round-off."""
    return mesh.dual_length < -ROUND_OFF * mesh.cell_distance


def obtuse_polygons(mesh: Mesh) -> Flags:
    """The polygons whose circumcentre lies outside them."""
    return (mesh.geometry.side_height < -ROUND_OFF * mesh.geometry.side_length).any(axis=1)


def is_sound(mesh: Mesh) -> bool:
    """Whether no dual length is negative and every cell's area is positive."""
    return not negative_edges(mesh).any() and bool((mesh.cell_area > 0).all())


def _wave_matrix(mesh: Mesh, depth: float | Floats) -> sp.csr_matrix:
    """−∇·(h ∇), made symmetric. An uneven depth or an unsound mesh takes the triangle energy's."""
    geometry, area, corners = mesh.geometry, mesh.cell_area, mesh.polygons
    thickness = np.broadcast_to(depth, mesh.cell_count)[corners]
    share = np.full(corners.shape, 1 / mesh.degree)
    if mesh.degree == 3 and (np.ndim(depth) or not is_sound(mesh)):
        share = triangle_shares(geometry.kites)
        area = mesh.sum_corners(share * mesh.polygon_area[:, None])
    sides = geometry.side_height / geometry.side_length / (share / thickness).sum(axis=1)[:, None]
    ends = tuple(mesh.edges.cells.T)
    links = sp.csr_matrix((mesh.edges.sum_sides(sides), ends), (mesh.cell_count,) * 2)
    links += links.T
    scale = sp.diags(area**-0.5)
    return scale @ (sp.diags(links @ np.ones(mesh.cell_count)) - links) @ scale


def largest_step(mesh: Mesh, depth: float | Floats, gravity: float) -> float:
    """RK4's limit for gravity waves on a resting layer, on triangles or on a sound mesh.

    The fastest wave has ω² = g λ, with λ the largest eigenvalue of −∇·(h ∇).
    """
    matrix = _wave_matrix(mesh, depth)
    unit, start = matrix.diagonal().max(), np.random.default_rng(0).standard_normal(mesh.cell_count)
    largest = unit * eigsh(matrix / unit, 1, which="LA", v0=start, tol=1e-3)[0][0]
    return float(_RK4_LIMIT / np.sqrt(gravity * largest))


def limiting_cells(mesh: Mesh, depth: float | Floats) -> Indices:
    """The cell whose own frequency is highest, and then those within a fifth of it."""
    frequency = np.sqrt(_wave_matrix(mesh, depth).diagonal())
    cells = np.flatnonzero(frequency >= 0.8 * frequency.max())
    return cells[np.argsort(-frequency[cells], kind="stable")]
