"""How fast a bottom's slopes turn the tide into internal waves, in a typical ocean.

    M = Γ N_b N̄/(8π² ω) ∇H ∇Hᵀ        N = N₀ exp(−depth/L)

N_b is the buoyancy frequency at the bottom, N̄ its mean over the depth H, and ω is M2's frequency.
The theory is of a weak drag, so M's trace is held to ω; more would only shorten the step.
"""

import numpy as np

from parswe.forcing.context import Context
from parswe.inputs.constituents import CONSTITUENTS
from parswe.inputs.sources import FieldFile
from parswe.inputs.target import Target
from parswe.mesh.geometry import corner_offsets
from parswe.support.arrays import Floats, dot

# N₀ in 1/s and L in metres: Garrett and Munk's ocean.
_BUOYANCY, _SCALE = 5.24e-3, 1300.0
# Shelf seas are well mixed.
_SHALLOWEST = 100.0
_FREQUENCY = CONSTITUENTS["M2"].frequency


def _weight(depth: Floats) -> Floats:
    fall = np.maximum(depth, _SHALLOWEST) / _SCALE
    product = _BUOYANCY**2 * np.exp(-fall) * -np.expm1(-fall) / fall
    return (depth > _SHALLOWEST) * product / (8 * np.pi**2 * _FREQUENCY)


def _on_mesh(context: Context) -> Floats:
    """Each cell's mean of ∇H ∇Hᵀ over its polygons."""
    metrics, mesh = context.metrics, context.metrics.mesh
    corners = corner_offsets(mesh.points, mesh.polygons, mesh.surface)
    normal = np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1)
    opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    depth = context.place.rest_depth[mesh.polygons]
    turned = np.einsum("pc,pck->pk", depth - depth[:, :1], opposite)
    slope = (np.cross(normal, turned) / dot(normal, normal)[:, None])[:, None]
    x, y = (dot(slope, axis[mesh.polygons]) for axis in mesh.surface.axes(mesh.points))
    kites = np.maximum(metrics.share, 1e-9) * metrics.polygon_area[:, None]
    sums = np.array([mesh.sum_corners(kites * each) for each in (x * x, y * y, x * y, 1)])
    metrics.subdomain.cells.exchange(*sums)
    return sums[:3] / sums[3]


def conversion_rates(context: Context, coefficient: float, bottom: FieldFile | None) -> Floats:
    """(3, cells): M's xx, yy and xy in 1/s, from a bathymetry or from the run's own bottom."""
    rates = coefficient * _per_coefficient(context, bottom)
    return rates / np.maximum((rates[0] + rates[1]) / _FREQUENCY, 1)


def _per_coefficient(context: Context, bottom: FieldFile | None) -> Floats:
    if bottom is None:
        return _weight(context.place.rest_depth) * _on_mesh(context)

    def read(target: Target) -> tuple[Floats, list[str]]:
        from parswe.inputs.slopes import mean_slopes

        rates, words = mean_slopes(bottom, target, _weight)
        return rates, [words]

    return context.domain.read_input("forcing.internal_tide_drag.bottom", bottom.file, read)
