"""Lloyd's iteration, which moves each cell centre towards the centroid of its cell."""

import numpy as np

from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, chunks

_CHUNK = 4096
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def centroid_shift(
    points: Floats, triangles: Indices, surface: Surface, density: Floats | None = None
) -> Floats:
    """(cells, 3). From each point to its cell's centroid, with the triangles taken as flat.

    ``density`` is given at the points. Cells settle at a width of its power −1/4.
    """
    pieces = [
        _kite_moments(points, triangles[chunk].T, surface, density)
        for chunk in chunks(len(triangles), _CHUNK)
    ]
    corners = triangles.T.ravel()
    mass, *moment = (
        np.bincount(corners, part.ravel(), len(points)) for part in np.concatenate(pieces, axis=2)
    )
    return np.stack(moment, axis=1) / mass[:, None]


def _kite_moments(
    points: Floats, corners: Indices, surface: Surface, density: Floats | None
) -> Floats:
    """(4, corners, triangles). Each kite's mass, then its moment about its corner."""
    places = points[corners]
    sides = np.moveaxis(surface.displacement(places, places[_NEXT]), 2, 0).copy()
    square = (sides**2).sum(axis=0)
    # In proportion to the area between each side and the circumcentre.
    share = square * (square.sum(axis=0) - 2 * square)
    total = share.sum(axis=0)
    share /= total
    half_kite = share * np.sqrt(total) / 8
    back = -sides[:, _PREVIOUS]
    vertex = share[_PREVIOUS] * sides + share * back
    ahead, behind = half_kite, half_kite[_PREVIOUS]
    mass = ahead + behind
    moment = (ahead * sides + behind * back) / 6 + mass * vertex / 3
    if density is not None:
        # A cell's second moment, 5/72 of the spacing squared, times the density's gradient.
        rise = np.log(density[corners[_NEXT]] / density[corners])
        moment += 5 / 36 * (ahead * rise * sides - behind * rise[_PREVIOUS] * back)
    return np.concatenate([mass[None], moment])
