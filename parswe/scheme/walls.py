"""All that depends on how walls keep the water in. `Walls` are the paper's; see weak_walls.py."""

import numpy as np
import scipy.sparse as sp

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.bracket import Bracket
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow, Potentials, State
from parswe.support.arrays import Floats, Indices


class Walls:
    """Strong walls: a whole coast has one ψ, and so one circulation, which only forcing changes.

    Arrays are on a rank's cells, halo and all. All ranks call each method together.
    """

    is_weak = False
    cells: Indices | None = None
    """The owned cells that have a circulation of their own, if any rank's may."""

    def __init__(self, metrics: Metrics, unknowns: Unknowns | None = None) -> None:
        self.metrics, self.unknowns = metrics, unknowns or Unknowns(metrics.subdomain)
        self.minus_area = -metrics.area

    @property
    def has_circulations(self) -> bool:
        """Whether ζ and γ leave any of the flow open."""
        return bool(self.unknowns.shared_count)

    # The elliptic system.

    def write_source(self, state: State, vector: Floats) -> None:
        """The right-hand side of ψ's rows: −A ζ, less the circulations."""
        unknowns, inner = self.unknowns, self.unknowns.inner
        np.multiply(self.minus_area[inner], state.vorticity[inner], out=vector[unknowns.inner_psi])
        if unknowns.shared_count:
            on_jumps = np.zeros(unknowns.subdomain.topology.jump_count)
            shared = unknowns.sum_shared(self.minus_area * state.vorticity, on_jumps)
            vector[unknowns.shared] = (shared - state.circulations)[: len(vector[unknowns.shared])]

    def take_from_source(self, state: State, vector: Floats) -> None:
        """Change a state so that what `write_source` gives falls by a vector."""
        unknowns, inner = self.unknowns, self.unknowns.inner
        state.vorticity[inner] -= vector[unknowns.inner_psi] / self.minus_area[inner]
        state.circulations += unknowns.shared_values(vector)

    # The walls' own part of the kinetic energy, which does not follow the thickness.

    def set_depth(self, thickness: Floats) -> None:
        """Scale it to a layer, before any solve."""

    def energy(self, potentials: Potentials) -> float:
        """This rank's part."""
        return 0.0

    def add_rows(self, potentials: Potentials, rows: Potentials) -> None:
        """Add its part of K x."""

    def damp(self, potentials: Potentials, rate: Floats, change: State) -> None:
        """Add the decay of those rows at this rate on each cell, as every friction must."""

    def stiffness(self, is_shared_out: bool = False) -> sp.csr_matrix:
        """Its part of K, on cells: the owned rows whole, or as this rank's term of a sum."""
        return sp.csr_matrix((len(self.minus_area),) * 2)

    # Tendencies.

    def complete(self, bracket: Bracket) -> Bracket:
        """The bracket with what walls add to it on cells."""
        return bracket

    def add_rates(self, gradient: Gradient, on_jumps: Floats, out: State) -> None:
        """Add the circulations' tendencies under the bracket, which has returned ``on_jumps``."""
        if len(on_jumps):
            out.circulations[-len(on_jumps) :] += self.metrics.subdomain.team.sum(on_jumps)

    def add_circulation(self, along_walls: Floats, on_jumps: Floats, state: State) -> None:
        """Add that along each cell's stretch of wall, and this rank's part of the periods'."""
        if self.unknowns.shared_count:
            state.circulations += self.unknowns.sum_shared(along_walls, on_jumps)

    def push(self, potential: Floats, state: State) -> None:
        """Add the acceleration −∇potential, as the bracket does Φ's. This may fill its halo."""
        self.metrics.subtract_laplacian(potential, state.divergence)
        self.push_along(potential, state)

    def push_along(self, potential: Floats, state: State) -> None:
        """The circulations' part of that, which adds up to nothing along a whole coast."""

    def pushing(self) -> sp.csr_matrix:
        """This rank's term of the matrix of `push_along`, from cells to cells."""
        return sp.csr_matrix((len(self.minus_area),) * 2)

    def power(self, flow: Flow, change: State) -> float:
        """This rank's part of the energy that a change of the circulations adds: −Σ ψ dΓ."""
        shared = flow.unknowns[self.unknowns.shared]
        return -float(shared @ change.circulations[: len(shared)])
