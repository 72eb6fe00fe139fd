"""Where an energy gets its forces wrong, because neighbouring thicknesses differ."""

import numpy as np

from parswe.scheme.metrics import Metrics
from parswe.support.arrays import Floats

_TOLERATED = 1.1


def force_factors(metrics: Metrics, thickness: Floats) -> Floats:
    """On each cell, the largest factor by which one of its edges multiplies a force.

    The Coriolis force and the wind reach an edge through the mean of 1/h, and K turns them into a
    flux by the mean of h. The product is (h₁ + h₂)²/(4 h₁ h₂), and is exact along a straight step.
    The quadratic energy's errors round a lone shoal or hole are about as large.
    """
    polygons, factors = metrics.mesh.polygons, np.ones_like(thickness)
    for first, second in zip(polygons.T, np.roll(polygons, -1, axis=1).T, strict=True):
        ratio = thickness[first] / thickness[second]
        for end in (first, second):
            np.maximum.at(factors, end, (2 + ratio + 1 / ratio) / 4)
    return factors


def steep_count(metrics: Metrics, thickness: Floats) -> int:
    """The cells, on all ranks, whose factor is more than a tenth above 1."""
    factors = force_factors(metrics, thickness)[metrics.subdomain.owned]
    return int(metrics.subdomain.team.sum(np.count_nonzero(factors > _TOLERATED)))


def _remedy(metrics: Metrics) -> str:
    if metrics.mesh.degree == 3:
        return 'Set scheme.kinetic_energy = "triangle", or smooth the topography.'
    return (
        'Smooth the topography, or set scheme.kinetic_energy = "triangle" on triangles: '
        'mesh.triangulate = true for a file, or mesh.lattice = "hexagonal" for a rectangle.'
    )


def steepness_warnings(energy: str, metrics: Metrics, thickness: Floats) -> list[str]:
    """One line if a force would be wrong by more than a tenth. All ranks call this."""
    if metrics.has_harmonic_mean or not (count := steep_count(metrics, thickness)):
        return []
    subdomain = metrics.subdomain
    worst, place = subdomain.locate(force_factors(metrics, thickness))
    return [
        f"Warning: the thickness changes so sharply that the {energy} energy makes the Coriolis "
        f"force and any wind up to {worst:.3g} times too strong, at {place}, and more than a tenth "
        f"too strong at {count} of {subdomain.cells.total_count} cells. {_remedy(metrics)}"
    ]


def explain_indefinite(metrics: Metrics, thickness: Floats) -> str:
    """Why K is indefinite; empty for a mean with which it cannot be."""
    if metrics.is_definite:
        return ""
    polygons, contrast = metrics.mesh.polygons, np.ones_like(thickness)
    corners = thickness[polygons]
    np.maximum.at(contrast, polygons, corners.max(axis=1, keepdims=True) / corners)
    worst, place = metrics.subdomain.locate(contrast)
    return (
        f"thickness changes by a factor of {worst:.3g} between neighbours at {place}. "
        + _remedy(metrics)
    )
