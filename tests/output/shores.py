"""Meshes with thin land, and what holds a point in them, found by brute force."""

from functools import cache

import numpy as np

from parswe.inputs.meshes import choose_recipe
from parswe.mesh.assemble import assemble
from parswe.mesh.surface import Surface

RADIUS = 6e6


@cache
def bay():
    """A spit 2 km wide runs north along x = 500 km. The cells of its two shores do not line up."""
    spit = [[499, 0], [499, 700], [501, 700], [501, 310], [501.5, 0]]
    outline = 1e3 * np.array([[0, 0], *spit, [1000, 0], [1000, 1000], [0, 1000]])
    return choose_recipe({"kind": "polygon", "outline": outline.tolist(), "spacing": 1e5}).build(1)


def _block(west, east, columns, rows):
    x, y = np.meshgrid(np.linspace(west, east, columns + 1), np.linspace(-4, 4, rows + 1))
    corner = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    steps = np.array([0, 1, columns + 2, 0, columns + 2, columns + 1])
    return np.column_stack([x.ravel(), y.ravel()]), (corner + steps).reshape(-1, 3)


def to_surface(name, places):
    """Points for `two_seas`, whose strip of land lies on the date line or on a period's seam."""
    if name == "sphere":
        return Surface(RADIUS).points_at(180 + places[:, 0], places[:, 1])
    x = places[:, 0] % 20 if name == "periodic" else places[:, 0]
    return Surface().points_at(x, places[:, 1])


@cache
def two_seas(name):
    """A coarse sea, −4 < x < −0.01, faces a fine one, 0.01 < x < 1, for −4 < y < 4."""
    (west, coarse), (east, fine) = _block(-4, -0.01, 2, 4), _block(0.01, 1, 8, 64)
    surface = {"sphere": Surface(RADIUS), "periodic": Surface(None, (20, 0)), "plane": Surface()}
    points = to_surface(name, np.vstack([west, east]))
    return assemble(points, np.vstack([coarse, fine + len(west)]), surface[name])


def holders(mesh, points):
    """The triangle of a plane that holds each point, or −1, from barycentric coordinates."""
    corners = mesh.points[mesh.polygons] + [0, 0, 1]
    weights = np.einsum("nj,tjk->ntk", np.add(points, [0, 0, 1]), np.linalg.inv(corners))
    inside = (weights >= 0).all(axis=2)
    return np.where(inside.any(axis=1), inside.argmax(axis=1), -1)
