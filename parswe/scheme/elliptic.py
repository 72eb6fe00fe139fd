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

from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.null_space import NullSpace
from parswe.scheme.state import Potentials, State
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats


class EllipticSystem:
    """K, which is applied without being assembled, and its right-hand side."""

    def __init__(self, walls: Walls, kinetic: KineticEnergy) -> None:
        self.walls, self.kinetic, self.unknowns = walls, kinetic, (unknowns := walls.unknowns)
        self.null_space = NullSpace(walls.metrics, unknowns)
        self._minus_area = walls.minus_area
        self._potentials, self._rows = unknowns.new_potentials(), unknowns.new_potentials()

    def multiply(self, vector: Floats, product: Floats) -> None:
        """K times a vector of unknowns, into another, for the kinetic energy's last thickness."""
        potentials = self.unknowns.view(vector) or self._potentials
        rows = self.unknowns.view(product) or self._rows
        self.unknowns.expand(vector, potentials)
        self.kinetic.multiply(potentials, rows)
        self.walls.add_rows(potentials, rows)
        self.unknowns.collect(rows, product)

    def subtract_product(self, potentials: Potentials, vector: Floats) -> None:
        self.kinetic.multiply(potentials, self._rows)
        self.walls.add_rows(potentials, self._rows)
        self.unknowns.subtract(self._rows, vector)

    def source(self, state: State, vector: Floats) -> None:
        """Write −A (ζ, γ), with the circulations, in the unknowns' order."""
        unknowns, owned = self.unknowns, self.unknowns.subdomain.owned
        self.walls.write_source(state, vector)
        np.multiply(self._minus_area[owned], state.divergence[owned], out=vector[unknowns.chi])

    def take_from_source(self, state: State, vector: Floats) -> None:
        """Change a state so that its `source` falls by a vector."""
        unknowns, owned = self.unknowns, self.unknowns.subdomain.owned
        self.walls.take_from_source(state, vector)
        state.divergence[owned] -= vector[unknowns.chi] / self._minus_area[owned]
