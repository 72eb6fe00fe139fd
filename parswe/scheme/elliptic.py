"""The elliptic system for the mass flux h u = k × ∇ψ + ∇χ: section 3.1 of the paper.

The kinetic energy is ½ xᵀK x for x = (ψ, χ), and the last two lines of (3.2), eq:36, are

    K x = −A (ζ, γ)        K = [ L  B ]        L = Dᵀ diag(w/ĥ) D
                               [ Bᵀ L ]        B = ½ (Dᵀ diag(1/ĥ) T − Tᵀ diag(1/ĥ) D)

B vanishes for an even thickness away from walls, so the two L's make a good preconditioner
there (preconditioners.py).

The paper sets ψ = 0 on walls and pins χ at one cell: (3.5) and (3.6), eq:36a and eq:36aa. Here each
coast has a ψ of its own (boundaries.py), and the free constants have a mean of 0 (null_space.py).
"""

import numpy as np

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.null_space import NullSpace
from parswe.scheme.state import Potentials, State
from parswe.support.arrays import Floats


class EllipticSystem:
    """K, which is applied without being assembled, and its right-hand side."""

    def __init__(self, metrics: Metrics, kinetic: KineticEnergy, unknowns: Unknowns) -> None:
        self.kinetic, self.unknowns = kinetic, unknowns
        self.null_space = NullSpace(metrics, unknowns)
        self._minus_area = -metrics.area
        self._potentials, self._rows = unknowns.new_potentials(), unknowns.new_potentials()

    def multiply(self, vector: Floats, product: Floats) -> None:
        """K times a vector of unknowns, into another, for the kinetic energy's last thickness."""
        potentials = self.unknowns.view(vector) or self._potentials
        rows = self.unknowns.view(product) or self._rows
        self.unknowns.expand(vector, potentials)
        self.kinetic.multiply(potentials, rows)
        self.unknowns.collect(rows, product)

    def subtract_product(self, potentials: Potentials, vector: Floats) -> None:
        self.kinetic.multiply(potentials, self._rows)
        self.unknowns.subtract(self._rows, vector)

    def source(self, state: State, vector: Floats) -> None:
        """Write −A (ζ, γ), with each coast's and jump's circulation, in the unknowns' order."""
        unknowns, inner, owned = self.unknowns, self.unknowns.inner, self.unknowns.subdomain.owned
        np.multiply(self._minus_area[inner], state.vorticity[inner], out=vector[unknowns.inner_psi])
        np.multiply(self._minus_area[owned], state.divergence[owned], out=vector[unknowns.chi])
        if unknowns.shared_count:
            on_jumps = np.zeros_like(self._rows.jumps)
            shared = unknowns.sum_shared(self._minus_area * state.vorticity, on_jumps)
            vector[unknowns.shared] = (shared - state.circulations)[: len(vector[unknowns.shared])]

    def take_from_source(self, state: State, vector: Floats) -> None:
        """Change a state so that its `source` falls by a vector."""
        unknowns, subdomain = self.unknowns, self.unknowns.subdomain
        inner, owned = unknowns.inner, subdomain.owned
        state.vorticity[inner] -= vector[unknowns.inner_psi] / self._minus_area[inner]
        state.divergence[owned] -= vector[unknowns.chi] / self._minus_area[owned]
        state.circulations += unknowns.shared_values(vector)
