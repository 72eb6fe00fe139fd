"""Coasts and contours, as straight pieces on a mesh's surface: arrays of (pieces, 2, 3)."""

import math

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, ragged

_LONGEST_ARC = math.radians(1)
_NO_TIDE = 1e-7


def coastline(mesh: Mesh) -> Floats:
    ends = mesh.points[mesh.edges.cells[mesh.edges.on_wall]]
    return _draped(mesh.surface, ends[:, 0], mesh.surface.displacement(ends[:, 0], ends[:, 1]))


def contours(mesh: Mesh, values: Floats, levels: Floats) -> Floats:
    """Where a field has any of some rising levels. Each piece lies in a polygon, so in water."""
    ends = _points_between(mesh, *_crossings(mesh, values, levels))
    return _draped(mesh.surface, ends[:, 0], mesh.surface.displacement(ends[:, 0], ends[:, 1]))


def cophase_line(mesh: Mesh, tide: np.ndarray, lag: float) -> Floats:
    """Where Z exp(i lag) is real and positive. No angle is interpolated, so none wraps round."""
    turned = tide * np.exp(1j * math.radians(lag))
    # Round-off has a phase too: in still water, and about a standing wave's.
    noise = _NO_TIDE * np.abs(tide).max()
    first, second, share = _crossings(mesh, turned.imag, np.array([noise]))
    height = (1 - share) * turned.real[first] + share * turned.real[second] - noise
    kept = (height > 0).any(axis=1)
    ends, height = _points_between(mesh, first[kept], second[kept], share[kept]), height[kept]
    # A piece that passes an amphidromic point ends there.
    cut = np.divide(
        height[:, 0],
        height[:, 0] - height[:, 1],
        where=height.min(axis=1) <= 0,
        out=np.zeros(len(height)),
    )
    along = np.where(height > 0, [0.0, 1.0], cut[:, None])
    step = mesh.surface.displacement(ends[:, 0], ends[:, 1])
    return _draped(mesh.surface, ends[:, 0] + along[:, :1] * step, np.diff(along) * step)


def _crossings(mesh: Mesh, values: Floats, levels: Floats) -> tuple[Indices, Indices, Floats]:
    """(pieces, 2) each. The two cells between which a piece ends, and how far from the first."""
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
    ahead = (side + 1) % 3
    share = excess[piece, side] / (excess[piece, side] - excess[piece, ahead])
    starts, ends = cells[piece, side], cells[piece, ahead]
    return starts.reshape(-1, 2), ends.reshape(-1, 2), share.reshape(-1, 2)


def _points_between(mesh: Mesh, first: Indices, second: Indices, share: Floats) -> Floats:
    start = mesh.points[first]
    return start + share[..., None] * mesh.surface.displacement(start, mesh.points[second])


def _draped(surface: Surface, starts: Floats, steps: Floats) -> Floats:
    """The pieces; on a sphere, cut so short that they bend with any projection."""
    if surface.radius is None:
        return np.stack([starts, starts + steps], axis=1)
    cuts = (np.linalg.norm(steps, axis=1) / (surface.radius * _LONGEST_ARC)).astype(int) + 1
    whole, order = ragged(cuts)
    along = (order[:, None] + [0, 1]) / cuts[whole, None]
    return surface.project(starts[whole, None] + along[..., None] * steps[whole, None])
