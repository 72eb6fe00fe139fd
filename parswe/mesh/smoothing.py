"""Rounder cells by Lloyd's iteration, with the walls held in place."""

from collections.abc import Callable

import numpy as np

from parswe.arrays import Floats
from parswe.mesh.flips import flip_edges
from parswe.mesh.lloyd import centroid_shift, move_cells
from parswe.mesh.mesh import Mesh

_SWEEPS_BETWEEN_FLIPS = 5
# Going past the centroid converges about twice as fast.
_OVER_RELAXATION = 1.6


def smooth(mesh: Mesh, sweeps: int, spacing: Callable[[Floats], Floats] | None = None) -> Mesh:
    """Move the inner cells of a Delaunay triangle mesh, which stays Delaunay.

    ``spacing`` gives the relative width that cells should have at some points; else it is even.
    """
    wall_cells = mesh.edges.cells[mesh.edges.on_wall]
    for sweep in range(1, sweeps + 1):
        density = None if spacing is None else spacing(mesh.points) ** -4.0
        shift = centroid_shift(mesh.points, mesh.polygons, mesh.surface, density)
        shift[wall_cells] = 0
        mesh = move_cells(mesh, _OVER_RELAXATION * shift)
        if sweep % _SWEEPS_BETWEEN_FLIPS == 0 or sweep == sweeps:
            mesh, _ = flip_edges(mesh)
    return mesh


def keep_spacing(mesh: Mesh) -> Callable[[Floats], Floats]:
    """The spacing that each cell has, averaged with its neighbours', for `smooth` to keep."""
    ends = mesh.edges.cells.ravel()
    neighbours = np.bincount(ends)
    size = np.bincount(ends, np.repeat(np.log(mesh.cell_distance), 2)) / neighbours
    size = np.bincount(ends, np.repeat(size[mesh.edges.cells].mean(axis=1), 2)) / neighbours
    return lambda points: np.exp(size)
