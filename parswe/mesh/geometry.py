"""Lengths and areas, computed polygon by polygon from the cell centres alone."""

from typing import NamedTuple

import numpy as np

from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, chunks, dot


class Geometry(NamedTuple):
    """The measures of each dual polygon. Side s runs from corner s to s + 1."""

    vertices: Floats
    """(polygons, 3). Circumcentres; on a periodic plane, the image nearest to corner 0."""
    side_length: Floats
    """(polygons, degree). The distance d between the side's two cells."""
    side_height: Floats
    """(polygons, degree). From the side's midpoint to the vertex, positive inwards."""
    kites: Floats
    """(polygons, degree). The signed area that each corner's cell has in the polygon."""


def corner_offsets(points: Floats, polygons: Indices, surface: Surface) -> Floats:
    """(polygons, degree, 3). Each corner's place relative to corner 0, unwrapped."""
    return surface.displacement(points[polygons[:, :1]], points[polygons])


def measure(points: Floats, polygons: Indices, surface: Surface) -> Geometry:
    """Measure counter-clockwise polygons whose corners lie on a circle."""
    whole = Geometry(np.empty((len(polygons), 3)), *(np.empty(polygons.shape) for _ in range(3)))
    for chunk in chunks(len(polygons)):
        for array, piece in zip(whole, _measure(points, polygons[chunk], surface), strict=True):
            array[chunk] = piece
    return whole


def triangle_shares(kites: Floats) -> Floats:
    """Each corner's part of its triangle, with an obtuse one shared as a right-angled one is."""
    is_obtuse = (share := kites / kites.sum(axis=1, keepdims=True)) > 0.5
    return np.where(is_obtuse.any(axis=1, keepdims=True), 0.25 + 0.25 * is_obtuse, share)


def _measure(points: Floats, polygons: Indices, surface: Surface) -> Geometry:
    corners = corner_offsets(points, polygons, surface)
    a, b = corners[:, 1], corners[:, -1]
    normal = np.cross(a, b)
    twice_area = np.linalg.norm(normal, axis=-1, keepdims=True)
    normal /= twice_area
    centre = np.cross(dot(a, a)[:, None] * b - dot(b, b)[:, None] * a, normal) / (2 * twice_area)
    sides = np.roll(corners, -1, axis=1) - corners
    length = np.linalg.norm(sides, axis=-1)
    height = dot(np.cross(normal[:, None], sides), centre[:, None] - corners) / length
    vertices = points[polygons[:, 0]] + centre
    if surface.radius is None:
        half_kite = length * height / 4
    else:
        radius = surface.radius
        arc = 2 * np.arcsin(length / (2 * radius))
        rise = np.arctan2(height, dot(vertices, normal)[:, None])
        # The right-angled spherical triangle of a cell, a side's midpoint and the vertex.
        half_kite = 2 * radius**2 * np.arctan(np.tan(arc / 4) * np.tan(rise / 2))
        vertices, length, height = radius * normal, radius * arc, radius * rise
    return Geometry(vertices, length, height, half_kite + np.roll(half_kite, 1, axis=1))
