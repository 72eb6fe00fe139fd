"""The discrete Hamiltonian and its derivatives: section 3.1 of the paper.

    H = Σ k/ĥ + ½ g Σ A (h + b)²                                        (3.1), eq:35
    k = ½ [w (Δψ² + Δχ²) + Δψ δχ − δψ Δχ]       on each edge
    Φ = g (h + b) + 1/(2A) Σ k/ĥ²               over a cell's edges     (3.2), eq:36
    δH = Σ A (Φ δh − ψ δζ − χ δγ)                                       (3.3), eq:37

The brackets conserve any H, so its kinetic part is a choice. `EdgeEnergy` is the paper's.
"""

from typing import NamedTuple

import numpy as np

from parswe.scheme.background import Background
from parswe.scheme.differences import Differences, EdgeDifferences
from parswe.scheme.kinetic import KineticEnergy, MatrixEnergy, Pair
from parswe.scheme.state import Flow, Potentials
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled


class EdgeEnergy(MatrixEnergy):
    """Σ m k over edges, with m = 1/ĥ."""

    def __init__(self, differences: EdgeDifferences) -> None:
        super().__init__(differences)
        self._mean, self._w = differences.operators.cell_to_edge, differences.weight

    def inverse_thickness(self, thickness: Floats) -> Floats:
        return 1 / (self._mean @ thickness)

    def derivative(self, m: Floats, psi: Differences, chi: Differences) -> Pair:
        w = self._w
        return (
            Differences(m * (w * psi.along + chi.across / 2), -m * chi.along / 2),
            Differences(m * (w * chi.along - psi.across / 2), m * psi.along / 2),
        )

    def density(self, first: Pair, second: Pair) -> Floats:
        pairs = zip(self.derivative(np.ones_like(self._w), *first), second, strict=True)
        return np.sum([s.along * d.along + s.across * d.across for s, d in pairs], axis=0) / 2

    def to_cells(self, k: Floats, h_0: Floats, h_1: Floats) -> Floats:
        return self._mean.T @ (k / ((self._mean @ h_0) * (self._mean @ h_1)))


class Gradient(NamedTuple):
    """The derivatives of energy and enstrophy, from which a bracket makes a tendency."""

    potentials: Potentials
    geopotential: Floats
    potential_vorticity: Floats


class Hamiltonian:
    """Takes solved flows. Each gradient reuses the arrays of the one before."""

    def __init__(self, kinetic: KineticEnergy, background: Background) -> None:
        self._kinetic, self._background = kinetic, background
        self._geopotential, self._potential_vorticity = np.zeros((2, len(background.coriolis)))

    def gradient(self, flow: Flow) -> Gradient:
        """(ψ, χ), Φ, and q = (f + ζ)/h."""
        self._kinetic.potential(flow.potentials, flow.state.thickness, self._geopotential)
        return self._complete(flow)

    def discrete_gradient(self, early: Flow, late: Flow, mean: Flow) -> Gradient:
        """The gradient with which (3.3) holds for the whole change between two flows.

        So does the change of enstrophy, Σ A (q δζ − ½ q² δh).
        """
        first, second, f = early.state, late.state, self._background.coriolis
        thicknesses = (first.thickness, second.thickness)
        levels = (early.potentials, first.thickness), (late.potentials, second.thickness)
        self._kinetic.mixed_potential(*levels, self._geopotential)
        q = mean_concentration((f + first.vorticity, f + second.vorticity), thicknesses)
        return self._complete(mean)._replace(potential_vorticity=q)

    def _complete(self, flow: Flow) -> Gradient:
        fixed, phi, q = self._background, self._geopotential, self._potential_vorticity
        fixed.domain.subdomain.cells.exchange(phi)
        _add_gravity(flow.state.fields, fixed.gravity, fixed.coriolis, fixed.rest_thickness, phi, q)
        return Gradient(flow.potentials, phi, q)


@compiled
def mean_concentration(amounts: tuple[Floats, Floats], thickness: tuple[Floats, Floats]) -> Floats:
    """(√h₀ c₀ + √h₁ c₁)/(√h₀ + √h₁), from the amounts h c: the discrete gradient of ½ h c²."""
    h_0, h_1 = thickness
    middle = np.sqrt(h_0 * h_1)
    return amounts[0] / (h_0 + middle) + amounts[1] / (h_1 + middle)


@compiled
def _add_gravity(state: Floats, g: float, f: Floats, rest: Floats, phi: Floats, q: Floats) -> None:
    """Add g (h + b), from the level at rest, to the kinetic part of Φ, and make q."""
    h, zeta = state[0], state[1]
    for i in range(len(h)):
        phi[i] += g * (h[i] - rest[i])
        q[i] = (f[i] + zeta[i]) / h[i]
