"""The bracket of the quadratic scheme, which has the paper's form (../bracket.py).

    A ∂h/∂t = Dᵀ(w Δχ)
    A ∂ζ/∂t = Dᵀ(w q̂ Δχ) + J(ψ)
    A ∂γ/∂t = Dᵀ(w ΔΦ) − Dᵀ(w q̂ Δψ) + J(χ)

D, Δ, q̂ and w run over pairs of cells in the place of edges. J(a) at a cell is the exact integral
of q ∇φ·(k × ∇a), where φ is the quadratic field that is 1 there and 0 at all other cells. That is
antisymmetric in q, a and φ, so this one bracket conserves both energy and enstrophy.
"""

import numpy as np

from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.quadratic.matrices import ElementMatrices
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


def jacobian(q: Floats, a: Floats) -> Floats:
    """Σ_m ω(m, n) a_m at each node n, where ω(m, n) = ∫ q ∇φ_n·(k × ∇φ_m) over the triangle."""
    corner, side = q[:, :3], q[:, 3:]
    s, t = corner.sum(axis=1, keepdims=True), side.sum(axis=1, keepdims=True)
    k, after, before = np.arange(3), np.array([1, 2, 0]), np.array([2, 0, 1])
    beside = (s + corner) / 6 + 2 * (2 * t - side[:, after]) / 15
    omega = np.zeros((len(q), 6, 6))
    omega[:, k, after] = (s + t) / 6
    omega[:, k, 3 + k], omega[:, k, 3 + before] = beside, -beside
    omega[:, k, 3 + after] = beside[:, before] - beside[:, after]
    omega[:, 3 + k, 3 + after] = 2 * (s - 3 * corner[:, after]) / 15 + 8 * side[:, before] / 45
    return np.einsum("tmn,tm->tn", omega - omega.swapaxes(1, 2), a)


class QuadraticBracket:
    share_of_jacobian = 1.0

    def __init__(self, matrices: ElementMatrices) -> None:
        self._matrices, self._owned, self._area = matrices, matrices.owned, matrices.area
        self._w, self._lift = matrices.elements.pairs.weight.data, matrices.elements.pairs.lift

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        matrices, D, w, owned = self._matrices, self._matrices.difference, self._w, self._owned
        (psi, chi, jumps), phi, q = gradient

        convergence = D.T @ (w * (D @ chi[owned]))
        advection, circulation = self._advect(gradient.potentials, q)
        pressure = D.T @ (w * (D @ phi[owned]))
        rotation = D.T @ ((matrices.mean @ q[owned]) * (w * (D @ psi[owned]) + self._lift @ jumps))
        turning = matrices.on_cells(jacobian(matrices.at_nodes(q), matrices.at_nodes(chi)))

        out[0, owned] = convergence / self._area
        out[1, owned] = advection / self._area
        out[2, owned] = (pressure - rotation + turning) / self._area
        return circulation

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        out[self._owned] = self._advect(potentials, concentration)[0] / self._area

    def _advect(self, potentials: Potentials, q: Floats) -> tuple[Floats, Floats]:
        """Dᵀ(w q̂ Δχ) + J(ψ), on cells and on jumps."""
        matrices, D, owned = self._matrices, self._matrices.difference, self._owned
        carried = (matrices.mean @ q[owned]) * (D @ potentials.velocity_potential[owned])
        at_nodes = jacobian(matrices.at_nodes(q), matrices.potentials_at_nodes(potentials)[0])
        on_cells = D.T @ (self._w * carried) + matrices.on_cells(at_nodes)
        return on_cells, carried @ self._lift + matrices.on_jumps(at_nodes)
