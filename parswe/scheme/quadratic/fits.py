"""Gradients at cells, from polynomials that are fitted to the cells around."""

import numpy as np

from parswe.mesh.surface import Surface
from parswe.support.arrays import Flags, Floats

# Where the cells cannot tell two powers apart, as beside a straight wall, the lower one wins.
_PENALTIES = np.repeat([0, 1e-13, 1e-10], [2, 3, 4])
# A fit that magnifies noise by more than this, in units of the spacing, is not to be trusted.
_MOST_GAIN = 8.0


def in_plane(surface: Surface, origins: Floats, offsets: Floats) -> Floats:
    """(places, points, 3) offsets as east + i north, in the tangent plane at each origin."""
    east, north = surface.axes(origins)
    return (offsets @ east[..., None])[..., 0] + 1j * (offsets @ north[..., None])[..., 0]


def powers(z: Floats, degree: int) -> Floats:
    """x, y, x², xy, y² and so on, for z = x + iy, along a new last axis."""
    x, y = z.real, z.imag
    terms = [x, y]
    for order in range(2, degree + 1):
        terms += [*(x * each for each in terms[-order:]), y * terms[-1]]
    return np.stack(terms, axis=-1)


def fit_gradient(z: Floats, degree: int) -> tuple[Floats, Flags]:
    """Weights for which the gradient at 0, as x + iy, is Σ weight (a(z) − a(0)); and if they hold.

    The fit is the least squares of misfit/|z|², along each row of z. A z of 0 counts for nothing.
    """
    length = np.abs(z)
    spacing = length.sum(axis=1, keepdims=True) / np.count_nonzero(length, axis=1, keepdims=True)
    trust = np.divide(spacing, length, out=np.zeros_like(length), where=length > 0) ** 2
    terms = powers(z / spacing, degree) * trust[..., None]
    count = terms.shape[-1]
    gram = terms.transpose(0, 2, 1) @ terms + np.diag(_PENALTIES[:count])
    rows = terms @ np.linalg.solve(gram, np.eye(count, 2)[None])
    weights = (rows[..., 0] + 1j * rows[..., 1]) * trust
    return weights / spacing, np.abs(weights).sum(axis=1) < _MOST_GAIN
