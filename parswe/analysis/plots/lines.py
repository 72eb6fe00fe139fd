"""Coasts and contours, as straight pieces on a mesh's surface: arrays of (pieces, 2, 3)."""

import math

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, ragged

_LONGEST_ARC = math.radians(1)


def coastline(mesh: Mesh) -> Floats:
    ends = mesh.points[mesh.edges.cells[mesh.edges.on_wall]]
    return _draped(mesh.surface, ends[:, 0], mesh.surface.displacement(ends[:, 0], ends[:, 1]))


def contours(mesh: Mesh, values: Floats, levels: Floats) -> Floats:
    """Where a field has any of some rising levels. Each piece lies in a polygon, so in water."""
    fans = [mesh.polygons[:, [0, corner, corner + 1]] for corner in range(1, mesh.degree - 1)]
    triangles = np.concatenate(fans)
    below = np.searchsorted(levels, values)[triangles]
    first, counts = below.min(axis=1), np.ptp(below, axis=1)
    crossed = np.flatnonzero(counts)
    crossed = crossed[np.isfinite(values[triangles[crossed]]).all(axis=1)]
    which, above = ragged(counts[crossed])
    level, cells = levels[first[crossed][which] + above], triangles[crossed[which]]

    # A level that enters a triangle crosses exactly two of its sides.
    excess = values[cells] - level[:, None]
    piece, side = np.nonzero((excess > 0) != np.roll(excess > 0, -1, axis=1))
    ahead, step = (side + 1) % 3, mesh.surface.displacement
    share = excess[piece, side] / (excess[piece, side] - excess[piece, ahead])
    start, end = mesh.points[cells[piece, side]], mesh.points[cells[piece, ahead]]
    ends = (start + share[:, None] * step(start, end)).reshape(-1, 2, 3)
    return _draped(mesh.surface, ends[:, 0], step(ends[:, 0], ends[:, 1]))


def _draped(surface: Surface, starts: Floats, steps: Floats) -> Floats:
    """The pieces; on a sphere, cut so short that they bend with any projection."""
    if surface.radius is None:
        return np.stack([starts, starts + steps], axis=1)
    cuts = (np.linalg.norm(steps, axis=1) / (surface.radius * _LONGEST_ARC)).astype(int) + 1
    whole, order = ragged(cuts)
    along = (order[:, None] + [0, 1]) / cuts[whole, None]
    return surface.project(starts[whole, None] + along[..., None] * steps[whole, None])
