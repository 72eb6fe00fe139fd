"""Turning a vector's components from a grid's points to the mesh's east and north."""

import re

import numpy as np

from parswe.inputs.stencil import Grid, Stencil
from parswe.inputs.variables import CFFile
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats

# Axes this close to east and north are as good as those.
_SAME_DIRECTION = np.radians(0.5)


def carry(surface: Surface, vectors: Floats, start: Floats, end: Floats) -> Floats:
    """(2, n). Vectors moved from point to point without turning, as east and north there."""
    first, second = surface.up(start), surface.up(end)
    lean = (vectors * second).sum(axis=1) / (1 + (first * second).sum(axis=1)).clip(1e-12)
    moved = vectors - lean[:, None] * (first + second)
    return np.stack([(moved * axis).sum(axis=1) for axis in surface.axes(end)])


def follows_grid(file: CFFile, name: str, grid: Grid, mesh: Mesh, bilinear: Stencil) -> bool:
    """Whether a component lies along its grid's own axis, and not east or north."""
    standard = file.attribute(name, "standard_name").lower()
    words = file.attribute(name, "long_name").lower()
    # Converters from GRIB name every u "eastward", whichever way this flag says that it points.
    if flag := file.attribute(name, "GRIB_uvRelativeToGrid"):
        return flag == "1"
    if re.search(r"^grid_|(^|_)[xy]_", standard):
        return True
    if re.search("eastward|northward", standard):
        return False
    if re.search(r"\bgrid[ _-](relative|[xy]\b|east|north)|along [ij]\b|\b[ij]-(axis|dir)", words):
        return True
    if re.search("eastward|northward|earth.relative", words):
        return False
    rows, columns = bilinear.rows, bilinear.columns
    east = mesh.surface.axes(grid.points(rows, columns))[0]
    if (np.linalg.norm(grid.directions(rows, columns, 0) - east, axis=1) < _SAME_DIRECTION).all():
        return False
    raise file.error(
        f"{name} is on a {grid.kind} grid, and does not say which way it points. Set axes = "
        '"grid" if it lies along the grid\'s own axis, or axes = "east-north".'
    )


def turned(grid: Grid, mesh: Mesh, stencil: Stencil, axis: int, along_grid: bool) -> Stencil:
    """A stencil for one component of a vector."""
    if stencil.signs is not None:
        return stencil._replace(turns=np.eye(2, dtype=np.int8)[axis, :, None] * stencil.signs)
    rows, columns = stencil.rows, stencil.columns
    points = grid.points(rows, columns)
    way = grid.directions(rows, columns, axis) if along_grid else mesh.surface.axes(points)[axis]
    return stencil._replace(turns=carry(mesh.surface, way, points, mesh.points[stencil.cells]))


def copy_between(surface: Surface, vector: Floats, start: Floats, end: Floats) -> Floats:
    """(2, n). A vector's east and north at some points, as they are at others."""
    return carry(surface, np.einsum("an,ank->nk", vector, surface.axes(start)), start, end)
