"""Walls that keep the water in as a natural boundary condition, and so do not lock on shelves.

Over a shelf k × ∇ψ and ∇χ must nearly cancel. With ψ constant on a coast, χ is singular at each of
its corners, no linear ψ can follow, and what is left costs an energy in proportion to 1/h. Here
each wall cell has its own ψ, and the circulation Γ of its own stretch of wall:

    H += ½ Σ Δψ²/h_w over wall edges        K x = −(A ζ + Γ, A γ)

Δ runs along a wall edge from j to k, with the water on its left, and h_w is the basin's mean
depth. With c = Δψ Δq/12, each wall edge adds to the tendencies at its ends:

    A ∂h/∂t    −½ Δψ at both
    A ∂ζ/∂t    +c at j, −c at k
    dΓ/dt      ½ ΔΦ at both; −c at j, +c at k

The halves cancel in the energy, and c makes up what the first leaves of the enstrophy.
"""

import numpy as np
import scipy.sparse as sp

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.bracket import Bracket
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.metrics import Metrics
from parswe.scheme.operators import rows_of
from parswe.scheme.state import Flow, Potentials, State
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats, Indices


class WallEdges:
    """Those that touch an owned cell. Sums over them hold on `cells`, the owned wall cells."""

    def __init__(self, metrics: Metrics) -> None:
        edges, owned = metrics.mesh.edges, metrics.subdomain.cells.owned_count
        # The rim of the halo is no wall.
        is_wall = edges.on_wall & (edges.cells.min(axis=1) < owned)
        ends, has_water_on_left = edges.cells[is_wall], edges.polygons[is_wall, :1] >= 0
        ends = np.where(has_water_on_left, ends, ends[:, ::-1])
        self.start, self.end = np.ascontiguousarray(ends.T, np.intp)
        self.is_owned = self.start < owned
        self.cells = np.flatnonzero(metrics.subdomain.topology.coast[:owned] >= 0)
        self.difference = rows_of(ends, (-1, 1), len(metrics.area))
        self.mean = rows_of(ends, (0.5, 0.5), len(metrics.area))
        self._inflow = self.difference.T.tocsr()[self.cells]
        self._halves = self.mean.T.tocsr()[self.cells]

    def along(self, values: Floats) -> Floats:
        """Δ."""
        return values[self.end] - values[self.start]

    def inflow(self, values: Floats) -> Floats:
        """Take each edge's value from j, and give it to k."""
        return self._inflow @ values

    def halves(self, values: Floats) -> Floats:
        """Give half to both."""
        return self._halves @ values

    def slip(self, psi: Floats, q: Floats) -> Floats:
        """What c takes from A ζ and gives to Γ."""
        return self.inflow(self.along(psi) * self.along(q) / 12)


class WeakWallBracket:
    """A bracket, with the wall edges' terms on cells."""

    def __init__(self, bracket: Bracket, edges: WallEdges, area: Floats) -> None:
        self._bracket, self._edges, self._area = bracket, edges, area[edges.cells]
        self.share_of_jacobian = bracket.share_of_jacobian

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        edges, psi = self._edges, gradient.potentials.streamfunction
        on_jumps = self._bracket.tendencies(gradient, out)
        out[0, edges.cells] -= edges.halves(edges.along(psi)) / self._area
        out[1, edges.cells] -= edges.slip(psi, gradient.potential_vorticity) / self._area
        return on_jumps

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        self._bracket.transport(potentials, concentration, out)
        slip = self._edges.slip(potentials.streamfunction, concentration)
        out[self._edges.cells] -= slip / self._area


class WeakWalls(Walls):
    is_weak = has_circulations = True
    cells: Indices

    def __init__(self, metrics: Metrics) -> None:
        super().__init__(metrics, Unknowns(metrics.subdomain, merge_coasts=False))
        self._edges = WallEdges(metrics)
        self.cells = self._edges.cells

    def write_source(self, state: State, vector: Floats) -> None:
        super().write_source(state, vector)
        vector[self.cells] -= state.wall_circulations

    def take_from_source(self, state: State, vector: Floats) -> None:
        """On a wall it comes from Γ, since ζ is also a factor of the bracket."""
        kept = state.vorticity[self.cells]
        super().take_from_source(state, vector)
        state.vorticity[self.cells] = kept
        state.wall_circulations += vector[self.cells]

    def set_depth(self, thickness: Floats) -> None:
        self._weight = 1 / self.metrics.basin_mean(thickness)[self._edges.start]

    def energy(self, potentials: Potentials) -> float:
        rise = self._edges.along(potentials.streamfunction)
        return float((self._weight * rise**2)[self._edges.is_owned].sum()) / 2

    def add_rows(self, potentials: Potentials, rows: Potentials) -> None:
        rise = self._edges.along(potentials.streamfunction)
        rows.streamfunction[self.cells] += self._edges.inflow(self._weight * rise)

    def damp(self, potentials: Potentials, rate: Floats, change: State) -> None:
        """Without this, ψ would drift along the wall in a steady flow."""
        loss = (self._edges.mean @ rate) * self._edges.along(potentials.streamfunction)
        change.wall_circulations += self._edges.inflow(self._weight * loss)

    def stiffness(self, is_shared_out: bool = False) -> sp.csr_matrix:
        weight = self._weight * self._edges.is_owned if is_shared_out else self._weight
        return self._edges.difference.T @ self._edges.difference.multiply(weight[:, None])

    def complete(self, bracket: Bracket) -> Bracket:
        return WeakWallBracket(bracket, self._edges, self.metrics.area)

    def add_rates(self, gradient: Gradient, on_jumps: Floats, out: State) -> None:
        super().add_rates(gradient, on_jumps, out)
        edges, ((psi, _, _), phi, q) = self._edges, gradient
        out.wall_circulations += edges.halves(edges.along(phi)) + edges.slip(psi, q)

    def add_circulation(self, along_walls: Floats, on_jumps: Floats, state: State) -> None:
        super().add_circulation(along_walls, on_jumps, state)
        state.wall_circulations += along_walls[self.cells]

    def push_along(self, potential: Floats, state: State) -> None:
        state.wall_circulations += self._edges.halves(self._edges.along(potential))

    def pushing(self) -> sp.csr_matrix:
        edges = self._edges
        return edges.mean[edges.is_owned].T @ edges.difference[edges.is_owned]

    def power(self, flow: Flow, change: State) -> float:
        on_walls = flow.potentials.streamfunction[self.cells] @ change.wall_circulations
        return super().power(flow, change) - float(on_walls)
