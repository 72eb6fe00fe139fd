"""The Poisson brackets, as the tendencies that they give: sections 3.2 and 3.3 of the paper.

    A ∂h/∂t = Dᵀ(w Δχ)
    A ∂ζ/∂t = Dᵀ(w q̂ Δχ) + N(ψ)
    A ∂γ/∂t = Dᵀ(w ΔΦ) − Dᵀ(w q̂ Δψ) + J(χ)        J(a) = ½ [Tᵀ(q̂ Δa) − Dᵀ(q̂ δa)]

With N = J they conserve mass, circulation and energy: (3.41), eq:58.
With the Nambu bracket (3.73), eq:87, for N they conserve potential enstrophy too: (3.74), eq:88.
"""

from typing import Protocol

from parswe.scheme.differences import Differences, EdgeDifferences
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


class Bracket(Protocol):
    """Arrays come with their halo, and results hold on the owned cells."""

    share_of_jacobian: float
    """J's part of N."""

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        """Write those of h, ζ and γ as rows; return this rank's part of the periods' C's."""

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        """Write the tendency of h c: that of f + ζ, with c in the place of q."""


class EnergyBracket:
    """(3.41), eq:58."""

    share_of_jacobian = 1.0

    def __init__(self, differences: EdgeDifferences) -> None:
        self._differences, self._operators = differences, differences.operators
        self._owned, self._area, self._w = differences.owned, differences.area, differences.weight

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        D, w, owned = self._operators.difference, self._w, self._owned
        psi, chi = self._differences.of(gradient.potentials)
        q = gradient.potential_vorticity[owned]
        q_edge = self._operators.cell_to_edge @ q

        convergence = D.T @ (w * chi.along)
        advection, circulation = self._advect(q, psi, chi)
        pressure = D.T @ (w * (D @ gradient.geopotential[owned]))
        rotation = D.T @ (w * q_edge * psi.along)
        jacobian = self._differences.on_cells(Differences(-q_edge * chi.across, q_edge * chi.along))

        out[0, owned] = convergence / self._area
        out[1, owned] = advection / self._area
        out[2, owned] = (pressure - rotation + jacobian / 2) / self._area
        return circulation

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        advection, _ = self._advect(concentration[self._owned], *self._differences.of(potentials))
        out[self._owned] = advection / self._area

    def _advect(self, q: Floats, psi: Differences, chi: Differences) -> tuple[Floats, Floats]:
        """Dᵀ(w q̂ Δχ) + N(ψ), on cells and on jumps."""
        q_edge, share = self._operators.cell_to_edge @ q, self.share_of_jacobian
        factors = Differences(
            self._w * q_edge * chi.along - share * q_edge * psi.across / 2,
            share * q_edge * psi.along / 2,
        )
        return self._differences.on_cells(factors), self._differences.on_jumps(factors)


class NambuBracket(EnergyBracket):
    """(3.74), eq:88, as N = ⅔ J + ⅓ G. A polygon gives a corner ½ q̃ (ψ_previous − ψ_next) of G.

    That equals (3.73) where ψ is 0 on every wall, and unlike it is right beside an island.
    """

    share_of_jacobian = 2 / 3

    def _advect(self, q: Floats, psi: Differences, chi: Differences) -> tuple[Floats, Floats]:
        operators, (on_cells, on_jumps) = self._operators, super()._advect(q, psi, chi)
        q_vertex = operators.cell_to_vertex @ q
        turning = psi.along * (operators.vertex_difference @ q_vertex)
        on_cells -= operators.cell_to_edge.T @ turning / 3
        on_jumps += [q_vertex @ (each @ psi.along) / 3 for each in self._differences.jump_inward]
        return on_cells, on_jumps
