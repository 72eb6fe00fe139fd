"""The centroidal Voronoi sphere that comes from bisecting an icosahedron.

Its twenty faces are alike, and their sides lie on mirror planes. So Lloyd's iteration runs on one
face, whose points are kept as weights of its three corners and then copied to the others.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from parswe.mesh.generators.common import renumbered_mesh
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.repair.smoothing import centroid_shift
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices
from parswe.support.cache import cached_array

# Raise this with any change that moves the points.
_CACHE_VERSION = 2
# Sweeps end once every centroid is within this fraction of the spacing from its centre.
_TOLERANCE = 1e-6
_MOST_SWEEPS = 2000
_UNIT_SPHERE = Surface(1.0)


class Icosahedral(MeshRecipe):
    """A whole sphere of nearly equal hexagons and twelve pentagons."""

    kind: Literal["icosahedral"] = "icosahedral"
    level: int = Field(5, ge=0, le=13)
    """How often the icosahedron is bisected: there are 10 * 4^level + 2 cells."""
    polar_pentagons: bool = False
    """Put a pentagon at each pole, as MPAS does, and not midway between two."""

    def build(self, planet_radius: float) -> Mesh:
        return icosahedral_sphere(self.level, planet_radius, self.polar_pentagons)

    def estimate_cells(self) -> int:
        return 10 * 4**self.level + 2


def icosahedral_sphere(level: int, radius: float, polar_pentagons: bool = False) -> Mesh:
    """The centroidal Voronoi mesh of 10 * 4^level + 2 cells."""
    corners, faces = _icosahedron()
    if not polar_pentagons:
        sine, cosine = np.sin(np.arctan(2) / 2), np.cos(np.arctan(2) / 2)
        corners = corners @ np.array([[0, cosine, sine], [-1, 0, 0], [0, -sine, cosine]])
    steps, triangles = _face_lattice(2**level)
    # A point is named by its steps towards each corner, which faces that share it agree on.
    names = np.sort(np.where(steps > 0, steps * 12 + faces[:, None], 0), axis=2)
    keys = np.ravel_multi_index(tuple(names.reshape(-1, 3).T), (12 * (2**level + 1),) * 3)
    _, first, point = np.unique(keys, return_index=True, return_inverse=True)
    # Numbering face by face keeps neighbours near each other in memory.
    number = np.argsort(np.argsort(first)).astype(np.int32)[point].reshape(len(faces), -1)
    points = (_face_weights(level) @ corners[faces]).reshape(-1, 3)[np.sort(first)]
    surface = Surface(radius)
    return renumbered_mesh(surface.project(points), number[:, triangles].reshape(-1, 3), surface)


def _icosahedron() -> tuple[Floats, Indices]:
    """Unit corners, one at each pole and one at longitude 0, and counter-clockwise faces."""
    longitude = np.arange(10) * np.pi / 5
    belt = np.column_stack([2 * np.cos(longitude), 2 * np.sin(longitude), (-1.0) ** np.arange(10)])
    corners = np.vstack([belt / np.sqrt(5), [[0, 0, 1], [0, 0, -1]]])
    a, b, c, d = (np.arange(0, 10, 2) + np.arange(4)[:, None]) % 10
    north, south = np.full(5, 10), np.full(5, 11)
    faces = np.array([[north, a, c], [a, b, c], [c, b, d], [b, south, d]])
    return corners, faces.transpose(2, 0, 1).reshape(20, 3)


def _face_lattice(divisions: int) -> tuple[Indices, Indices]:
    """Each point's steps towards the three corners, and the triangles, row by row."""
    row, place = np.tril_indices(divisions + 1)
    here = np.flatnonzero(row < divisions)
    below = here + row[here] + 1
    pairs = np.array([[here, below, below + 1], [here, below + 1, here + 1]]).transpose(2, 0, 1)
    exists = np.column_stack([np.ones(len(here), bool), place[here] < row[here]])
    return np.column_stack([divisions - row, row - place, place]), pairs[exists]


def _face_weights(level: int) -> Floats:
    if level == 0:
        return np.eye(3)
    key = f"icosahedral-{level}-v{_CACHE_VERSION}"
    return cached_array(key, lambda: _relax(_bisect(_face_weights(level - 1), level), level))


def _bisect(coarse: Floats, level: int) -> Floats:
    """Each point of this level lies midway between two of the last, which may be the same."""
    row, place = np.tril_indices(2**level + 1)
    ends = [(row // 2, place // 2), ((row + 1) // 2, (place + 1) // 2)]
    return np.mean([coarse[i * (i + 1) // 2 + j] for i, j in ends], axis=0)


def _relax(weights: Floats, level: int) -> Floats:
    """Lloyd's iteration with Nesterov's momentum, without which long waves take n² sweeps."""
    corners, faces = _icosahedron()
    frame = corners[faces[0]]
    steps, triangles = _face_lattice(2**level)
    mirrors = np.cross(np.roll(frame, -1, axis=0), np.roll(frame, -2, axis=0))
    mirrors = _UNIT_SPHERE.up(mirrors)
    points = centroids = _UNIT_SPHERE.project(weights @ frame)
    for sweep in range(_MOST_SWEEPS):
        shift = centroid_shift(points, triangles, _UNIT_SPHERE)
        # A cell on a side has its other half in the mirror.
        shift -= ((shift @ mirrors.T) * (steps == 0)) @ mirrors
        shift[steps.max(axis=1) == 2**level] = 0
        previous, centroids = centroids, _UNIT_SPHERE.project(points + shift)
        if np.abs(centroids - points).max() < _TOLERANCE / 2**level:
            break
        points = _UNIT_SPHERE.project(centroids + sweep / (sweep + 3) * (centroids - previous))
    return centroids @ np.linalg.inv(frame)
