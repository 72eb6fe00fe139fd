"""The elliptic system for the mass flux h u = k × ∇ψ + ∇χ: section 3.1 of the paper.

The kinetic energy is ½ xᵀK x for x = (ψ, χ), and the last two lines of (3.2), eq:36, are

    K x = −A (ζ, γ)        K = [ L  B ]        L = Dᵀ diag(w/ĥ) D
                               [ Bᵀ L ]        B = ½ (Dᵀ diag(1/ĥ) T − Tᵀ diag(1/ĥ) D)

B vanishes for an even thickness away from walls, so the two L's make a good preconditioner.

The paper sets ψ = 0 on walls and pins χ at one cell: (3.5) and (3.6), eq:36a and eq:36aa. Here each
coast has a ψ of its own (boundaries.py), and the free constants have a mean of 0 (null_space.py).
"""

import numpy as np
import scipy.sparse as sp

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.null_space import NullSpace
from parswe.scheme.state import State
from parswe.support.arrays import Floats


class EllipticSystem:
    """K, which is applied without being assembled, and its right-hand side."""

    def __init__(self, metrics: Metrics, kinetic: KineticEnergy, unknowns: Unknowns) -> None:
        self._metrics, self.kinetic, self.unknowns = metrics, kinetic, unknowns
        self.null_space = NullSpace(metrics, unknowns)
        self._minus_area = -metrics.area
        self._potentials, self._rows = unknowns.new_potentials(), unknowns.new_potentials()

    def multiply(self, vector: Floats, product: Floats) -> None:
        """K times a vector of unknowns, for the thickness that the kinetic energy last had."""
        self.unknowns.expand(vector, self._potentials)
        self.kinetic.multiply(self._potentials, self._rows)
        self.unknowns.collect(self._rows, product)

    def source(self, state: State, vector: Floats) -> None:
        """Write −A (ζ, γ), with each coast's and jump's circulation, in the unknowns' order."""
        rows = self._rows
        np.multiply(self._minus_area, state.vorticity, out=rows.streamfunction)
        np.multiply(self._minus_area, state.divergence, out=rows.velocity_potential)
        rows.jumps[:] = 0
        self.unknowns.collect(rows, vector)
        shared = vector[self.unknowns.shared]
        shared -= state.circulations[: len(shared)]

    def diagonal_blocks(self, thickness: Floats) -> dict[str, sp.csr_matrix]:
        """This rank's rows of L for ψ and for χ. A pinned cell makes each definite."""
        metrics, subdomain = self._metrics, self._metrics.subdomain
        weight = metrics.kinetic_weight / metrics.side_thickness(thickness)
        stiffness = metrics.stiffness(weight)
        pins = stiffness.diagonal() * self.null_space.anchors()

        def pinned(diagonal: Floats) -> sp.csr_matrix:
            return stiffness + sp.diags(diagonal, shape=stiffness.shape, format="csr")

        psi = chi = subdomain.cells.renumber_columns(pinned(pins)[subdomain.owned])
        if subdomain.topology.coast_count or self.unknowns.shared_count:
            shapes, mine = subdomain.topology.jump_shapes, subdomain.owns_polygon
            slopes = (np.roll(shapes, -1, axis=1) - shapes)[mine]
            psi = self.unknowns.streamfunction_block(
                pinned(pins * self.null_space.is_closed), np.tensordot(weight[mine], slopes**2, 2)
            )
        return {"psi": psi, "chi": chi} if psi.shape[1] else {"chi": chi}
