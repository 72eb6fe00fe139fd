"""A small change of S that puts each cell's centre of area at the cell itself.

A cell's area is Σ W (½ [i ∈ e] + S_ei), over edges e of area W. Where the first moment μ of that
sum is not 0, every tendency has an error of first order. So S gains the δ that minimises

    Σ |μ|² + ε² Σ [δ_ek (½ + |x_k − x_e|²/d²)]²        μ in units of the cell's size

among those that vanish on quadratics, as S must stay exact for them.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from parswe.parallel.engine import System
from parswe.parallel.subdomain import Subdomain
from parswe.parallel.wide_halo import WideHalo
from parswe.scheme.quadratic.fits import in_plane, powers
from parswe.scheme.quadratic.midpoints import Stencils
from parswe.solvers.cg import ConjugateGradients
from parswe.support.arrays import Flags, Floats, Indices, chunks
from parswe.support.compiled import compiled_in_order

_EPSILON = 0.05
# In the mean μ. It is tight enough that the areas hardly depend on the number of ranks.
_TOLERANCE, _MOST_ITERATIONS = 1e-12, 2000
# δ is dropped round a cell that keeps less of its area than this; everywhere, if that spreads.
_LEAST_AREA, _MOST_RETREATS = 0.75, 10


class _Moments(NamedTuple):
    """μ's dependence on δ, which is measured in units of its penalty."""

    cells: Indices
    arms: Floats
    """(edges, width, 2). What δ adds to the μ of its cell."""
    quadratics: Floats
    """(edges, width, 6). Orthonormal columns, to which δ must be orthogonal."""
    shares: Floats
    """This rank's part of each edge's W. Two ranks that share an edge must find the same δ."""


@compiled_in_order
def _pull(moments: _Moments, east: Floats, north: Floats, change: Floats, mu: Floats) -> None:
    """From multipliers for μ to the δ that it asks for, and on to what that adds to μ."""
    cells, arms, quadratics, shares = moments
    width = cells.shape[1]
    for e in range(len(cells)):
        for k in range(width):
            i = np.uint32(cells[e, k])
            change[e, k] = arms[e, k, 0] * east[i] + arms[e, k, 1] * north[i]
        a = b = c = d = f = g = 0.0
        for k in range(width):
            x, q = change[e, k], quadratics[e, k]
            a, b, c = a + q[0] * x, b + q[1] * x, c + q[2] * x
            d, f, g = d + q[3] * x, f + q[4] * x, g + q[5] * x
        for k in range(width):
            i, q = np.uint32(cells[e, k]), quadratics[e, k]
            change[e, k] -= (a * q[0] + b * q[1] + c * q[2]) + (d * q[3] + f * q[4] + g * q[5])
            mu[0, i] += shares[e] * arms[e, k, 0] * change[e, k]
            mu[1, i] += shares[e] * arms[e, k, 1] * change[e, k]


class Centring:
    def __init__(
        self, subdomain: Subdomain, halo: WideHalo, stencils: Stencils, ends: Indices
    ) -> None:
        self._subdomain, self._halo, self._stencils, self._ends = subdomain, halo, stencils, ends
        self._team, self._owned = subdomain.team, subdomain.owned

    def _on_cells(self, values: Floats) -> Floats:
        cells, halo = self._stencils.cells, self._halo
        return halo.total(np.bincount(cells.ravel(), values.ravel(), halo.count).astype(float))

    def change(self, edge_area: Floats, has_gradient: Flags) -> Floats:
        """δ, given this rank's part of each edge's W. It is 0 wherever it would do harm."""
        (cells, is_used, weights, *_), ends = self._stencils, self._ends
        is_end = (cells == ends[:, :1]) | (cells == ends[:, 1:])
        halves = edge_area[:, None] * (is_end & is_used & ~self._stencils.through_second) / 2
        parts = halves + edge_area[:, None] * weights
        area = self._on_cells(parts)
        is_free = has_gradient[ends].all(axis=1)
        # A cell within reach of a wall is off centre by its nature.
        is_inner = self._on_cells(is_used & ~is_free[:, None]) == 0
        arms, quadratics, ease = self._geometry()
        # The arms are large, so they are scaled in place: first to give μ from parts of areas.
        arms *= (is_inner * self._on_cells(halves) ** -1.5)[cells][..., None]
        mu = np.stack([self._on_cells(parts * arm) for arm in np.moveaxis(arms, 2, 0)])
        ease *= is_free[:, None]
        whole = self._halo.total_on_edges(ends, edge_area)
        # And then to give it from δ.
        arms *= (whole[:, None] * ease)[..., None]
        change = ease * self._solve(_Moments(cells, arms, quadratics, edge_area / whole), mu)
        for _ in range(_MOST_RETREATS):
            loss = -self._on_cells(edge_area[:, None] * change)
            is_harmed = loss > (1 - _LEAST_AREA) * np.abs(area)
            if not self._team.max(is_harmed.any()):
                return change
            change[(is_harmed[cells] & is_used).any(axis=1)] = 0
        return 0 * change

    def _geometry(self) -> tuple[Floats, Floats, Floats]:
        """x_e − x_k in each cell's plane, the quadratics, and 1/penalty."""
        surface, points = self._subdomain.mesh.surface, self._halo.points
        cells, is_used, _, _, through_second = self._stencils
        axes = np.stack(surface.axes(points), axis=1)
        arms, quadratics = np.empty((*cells.shape, 2)), np.zeros((*cells.shape, 6))
        ease = np.empty(cells.shape)
        for chunk in chunks(len(cells)):
            first, second = np.moveaxis(points[self._ends[chunk]][:, :, None], 1, 0)
            step, beyond = surface.displacement(first, second), through_second[chunk, :, None]
            middle = surface.project(first + step / 2)
            offsets = surface.displacement(np.where(beyond, second, first), points[cells[chunk]])
            offsets += beyond * step - (middle - first)
            arms[chunk] = -np.einsum("ekad,ekd->eka", axes[cells[chunk]], offsets)
            z = in_plane(surface, middle[:, 0], offsets) / np.linalg.norm(step, axis=-1)
            ease[chunk] = is_used[chunk] / (0.5 + np.abs(z) ** 2)
            terms = np.concatenate([np.ones((*z.shape, 1)), powers(z, 2)], axis=2)
            basis = np.linalg.qr(terms * ease[chunk, :, None])[0]
            quadratics[chunk, :, : basis.shape[2]] = basis
        return arms, quadratics, ease

    def _solve(self, moments: _Moments, mu: Floats) -> Floats:
        """By conjugate gradients on the multipliers, which are fewer than the δ."""
        halo, owned, change = self._halo, self._owned, np.zeros(moments.cells.shape)

        def product(multipliers: Floats, out: Floats) -> None:
            east, north = halo.spread(*multipliers.reshape(2, -1))
            _pull(moments, east, north, change, image := np.zeros((2, halo.count)))
            halo.cells.accumulate(*image)
            out[:] = image[:, owned].ravel() + _EPSILON**2 * multipliers

        residual = -mu[:, owned].ravel()
        norm, multipliers = math.sqrt(self._team.sum(residual @ residual)), np.zeros_like(residual)
        if norm > (goal := _TOLERANCE * math.sqrt(halo.cells.total_count)):
            system = System(
                "", {"mu": sp.csr_matrix((len(residual), 0))}, product, _MOST_ITERATIONS
            )
            ConjugateGradients(self._team, system).correct(residual, norm, multipliers, goal / norm)
            product(multipliers, residual)
        return change
