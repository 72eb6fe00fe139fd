"""The kinetic energy of quadratic potentials, summed at the midpoints of the triangles' sides.

    H = Σ k/h_e + ½ g Σ A (h + b)²        k = τ/12 |(X + iY)(χ + iψ)|²
    h_e = ρ + h′        ρ = √(ĥ² + h′²)
    Φ_i = g (h + b) + 1/A Σ k (½ ĥ [i ∈ e] + h_e S_ei)/(ρ h_e²)

h_e is ĥ + h′ to fourth order, but is positive for any positive thickness. So K is always definite.
"""

import numpy as np

from parswe.scheme.kinetic import KineticEnergy, Level
from parswe.scheme.quadratic.elements import MIDDLE
from parswe.scheme.quadratic.matrices import ElementMatrices
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


def side_thicknesses(nodes: Floats) -> Floats:
    """ĥ, ρ and h_e, from the thickness at each triangle's six nodes."""
    mean, prime = nodes[:, :3] @ MIDDLE[:, :3].T, nodes[:, 3:]
    root = np.hypot(mean, prime)
    return np.stack([mean, root, root + prime])


class SideEnergy(KineticEnergy):
    weights: Floats
    """(triangles, 3). Each side's part of K is in proportion to these; a drag scales them."""


class QuadraticEnergy(SideEnergy):
    def __init__(self, matrices: ElementMatrices) -> None:
        self._matrices, self._owned = matrices, matrices.owned
        self._slopes, self._tau = matrices.elements.slopes(), matrices.elements.tau

    def _flux(self, potentials: Potentials) -> Floats:
        """On each side, k × ∇ψ + ∇χ times its length: along it, plus i times across it."""
        psi, chi = self._matrices.potentials_at_nodes(potentials)
        return np.einsum("tsn,tn->ts", self._slopes, chi + 1j * psi)

    def _thickness(self, thickness: Floats) -> Floats:
        return side_thicknesses(self._matrices.at_nodes(thickness))

    def set_thickness(self, thickness: Floats) -> None:
        self.weights = self._tau / 6 / self._thickness(thickness)[2]

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        at_nodes = np.einsum(
            "tsn,ts->tn", self._slopes.conj(), self.weights * self._flux(potentials)
        )
        rows.streamfunction[self._owned] = self._matrices.on_cells(at_nodes.imag)
        rows.velocity_potential[self._owned] = self._matrices.on_cells(at_nodes.real)
        rows.jumps[:] = self._matrices.on_jumps(at_nodes.imag)

    def mixed_potential(self, early: Level, late: Level, out: Floats) -> None:
        """Between two levels, Δ(1/h_e) = −Δh_e/(h_e₀ h_e₁) exactly.

        So is ρ Δh_e = ĥ Δĥ + h_e Δh′, with the means of the two levels' ρ, ĥ and h_e.
        """
        k = self._tau / 12 * (self._flux(early[0]) * self._flux(late[0]).conj()).real
        first, second = self._thickness(early[1]), self._thickness(late[1])
        mean, root, middle = (first + second) / 2
        fall = k / (root * first[2] * second[2])
        at_nodes = np.hstack([(fall * mean) @ MIDDLE[:, :3], fall * middle])
        out[self._owned] = self._matrices.on_cells(at_nodes) / self._matrices.area
