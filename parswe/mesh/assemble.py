"""From raw points and polygons to a mesh."""

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.mesh.validation import (
    Names,
    check_cover,
    check_distinct,
    check_finite,
    check_indices,
    signed_areas,
)
from parswe.support.arrays import Floats, Indices


def assemble(
    points: Floats, polygons: Indices, surface: Surface, *, names: Names | None = None
) -> Mesh:
    """Put points on the surface, turn polygons counter-clockwise and drop the cells in none.

    ``polygons`` holds 0-based corners; a triangle may have −1 as its fourth. What cannot be a mesh
    raises InputError, in the words of ``names``.
    """
    names = names or Names()
    check_finite(points, names.points, names)
    polygons = _one_kind(polygons, names)
    check_indices(polygons, 0, len(points) - 1, names)
    mesh = drop_unused(points, polygons, surface)
    if not surface.is_sphere:
        mesh.points[:, 2] = 0
    elif len(central := mesh.cell_ids[np.linalg.norm(mesh.points, axis=1) == 0]):
        fault = f"{names.a_point(central[0] - 1)} is at the centre of the sphere"
        raise names.error(names.points, fault)
    # Nothing has been derived from the points and polygons yet, so they can change in place.
    mesh.points[:] = surface.project(mesh.points)
    check_distinct(mesh, names)
    areas = signed_areas(mesh, names)
    mesh.polygons[areas < 0] = mesh.polygons[areas < 0, ::-1]
    check_cover(mesh, np.abs(areas).sum(), names)
    return mesh


def drop_unused(points: Floats, polygons: Indices, surface: Surface) -> Mesh:
    """The mesh of the points that some polygon uses, unchecked. Its ids lead back to ``points``."""
    used = np.bincount(polygons.ravel(), minlength=len(points)) > 0
    number = np.cumsum(used, dtype=np.int32) - 1
    kept = np.zeros((used.sum(), 3))
    kept[:, : points.shape[1]] = points[used]
    return Mesh(kept, number[polygons], surface, np.flatnonzero(used) + 1, len(points))


def _one_kind(polygons: Indices, names: Names) -> Indices:
    if not len(polygons):
        raise names.error(names.polygons, "there is no whole triangle or quadrilateral")
    if polygons.ndim != 2 or polygons.shape[1] not in (3, 4):
        fault = f"the shape is {polygons.shape}, but each {names.polygon} needs 3 or 4 corners"
        raise names.error(names.polygons, fault)
    if polygons.shape[1] == 3:
        return polygons
    triangle = polygons[:, 3] == -1
    if triangle.any() and not triangle.all():
        raise names.error(
            names.polygons,
            f"triangles and quadrilaterals are mixed: {names.a_polygon(triangle.argmax())} has 3 "
            f"corners and {names.a_polygon(triangle.argmin())} has 4",
            "Set triangulate = true in [mesh] to cut the quadrilaterals in two.",
        )
    return polygons[:, :3] if triangle.all() else polygons
