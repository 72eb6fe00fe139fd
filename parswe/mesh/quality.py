"""How fit a mesh is to run on."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Quality:
    """The counts and measures by which a mesh is judged. Lengths are in metres."""

    cells: int
    dropped_cells: int
    edges: int
    wall_edges: int
    polygons: int
    basins: int
    coasts: int
    area: float
    spacing: tuple[float, float, float]
    """The least, mean and greatest distance between neighbouring cells."""
    obtuse_polygons: int
    """Those whose circumcentre lies outside them."""
    negative_inner_edges: int
    negative_wall_edges: int
    non_positive_areas: int
    step: float | None
    """RK4's limit in seconds at the depth asked for; None unless the mesh is sound."""


def assess(mesh: Mesh, depth: float, gravity: float) -> Quality:
    """Measure a mesh. The depth and gravity serve only to find the time step."""
    distance, negative, on_wall = mesh.cell_distance, negative_edges(mesh), mesh.edges.on_wall
    outside = mesh.geometry.side_height < -ROUND_OFF * mesh.geometry.side_length
    return Quality(
        cells=mesh.cell_count,
        dropped_cells=mesh.input_count - mesh.cell_count,
        edges=len(distance),
        wall_edges=int(on_wall.sum()),
        polygons=len(mesh.polygons),
        basins=mesh.topology.basin_count,
        coasts=mesh.topology.coast_count,
        area=float(mesh.cell_area.sum()),
        spacing=(float(distance.min()), float(distance.mean()), float(distance.max())),
        obtuse_polygons=int(outside.any(axis=1).sum()),
        negative_inner_edges=int((negative & ~on_wall).sum()),
        negative_wall_edges=int((negative & on_wall).sum()),
        non_positive_areas=int((mesh.cell_area <= 0).sum()),
        step=largest_step(mesh, depth, gravity) if is_sound(mesh) else None,
    )
