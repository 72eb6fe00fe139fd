"""Where each gauge is read: at its own place, or else on the nearest coast."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from parswe.mesh.mesh import Mesh
from parswe.mesh.sampling import Sampler
from parswe.support.arrays import Floats, chunks, dot

_PAIRS_AT_ONCE = 2**20


class Match(NamedTuple):
    weights: sp.csr_matrix
    """Interpolates from the cells to the nearest water to each point."""
    distance: Floats
    """To that water, in metres."""
    spacing: Floats
    """Between the cells of the coast there; 0 in the water."""


def match_points(mesh: Mesh, points: Floats) -> Match:
    weights, is_wet = Sampler(mesh).interpolation(points)
    distance, spacing = np.zeros((2, len(points)))
    if len(dry := np.flatnonzero(~is_wet)):
        surface, walls = mesh.surface, mesh.edges.cells[mesh.edges.on_wall]
        starts = mesh.points[walls[:, 0]]
        sides = surface.displacement(starts, mesh.points[walls[:, 1]])
        nearest, share = np.empty(len(dry), int), np.empty(len(dry))
        for chunk in chunks(len(dry), max(_PAIRS_AT_ONCE // len(walls), 1)):
            offsets = surface.displacement(starts + sides / 2, points[dry[chunk], None]) + sides / 2
            along = np.clip(dot(offsets, sides) / dot(sides, sides), 0, 1)
            gaps = offsets - along[..., None] * sides
            nearest[chunk] = dot(gaps, gaps).argmin(axis=1)
            share[chunk] = along[np.arange(len(along)), nearest[chunk]]
        shores = surface.project(starts[nearest] + share[:, None] * sides[nearest])
        distance[dry] = surface.distance(points[dry], shores)
        spacing[dry] = np.linalg.norm(sides[nearest], axis=1)
        entries = np.column_stack([1 - share, share]).ravel()
        weights += sp.csr_matrix((entries, (dry.repeat(2), walls[nearest].ravel())), weights.shape)
    return Match(weights, distance, spacing)
