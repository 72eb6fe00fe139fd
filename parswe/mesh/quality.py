"""How fit a mesh is to run on."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Flags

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


def largest_step(mesh: Mesh, depth: float, gravity: float) -> float:
    """RK4's limit for gravity waves on a resting layer of even depth, on a sound mesh.

    The fastest wave has ω² = g H λ, with λ the largest eigenvalue of minus the cell Laplacian.
    """
    cells = mesh.edges.cells
    weight = np.sqrt(np.maximum(mesh.dual_length, 0) / mesh.cell_distance)
    entries = weight[:, None] * [-1, 1] / np.sqrt(mesh.cell_area[cells] / mesh.cell_area.mean())
    gradient = sp.csr_matrix(
        (entries.ravel(), cells.ravel(), np.arange(0, cells.size + 1, 2)),
        shape=(len(cells), mesh.cell_count),
    )
    start = np.random.default_rng(0).standard_normal(mesh.cell_count)
    largest = eigsh(gradient.T @ gradient, 1, which="LA", v0=start, tol=1e-3)[0][0]
    return float(_RK4_LIMIT / np.sqrt(gravity * depth * largest / mesh.cell_area.mean()))
