"""The quadratic scheme's kinetic energy and bracket, in compiled loops."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from parswe.scheme.fused import quadratic_loops as loops
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.kinetic import Level
from parswe.scheme.quadratic.energy import SideEnergy
from parswe.scheme.quadratic.metrics import QuadraticMetrics
from parswe.scheme.state import Potentials
from parswe.solvers.sweeps import Rows, subtract_product
from parswe.support.arrays import Floats, Indices


def _unsigned(indices: Indices) -> Any:
    """This spares numba a test for negative ones."""
    return np.ascontiguousarray(indices, np.int32).view(np.uint32)


class FusedElements:
    """The arrays for the loops, and the ways to and from the wide halo and the edges.

    A stage asks twice for the same potentials and thickness on edges, so the last are kept.
    """

    def __init__(self, metrics: QuadraticMetrics) -> None:
        self._elements = elements = metrics.elements
        self.halo, self.owned, w = elements.halo, metrics.subdomain.owned, elements.pairs.weight
        self.inverse_area, self.ends = 1 / metrics.area[self.owned], _unsigned(elements.ends)
        corners, edges = _unsigned(elements.corners), _unsigned(elements.of_side)
        self.triangles = loops.Triangles(corners, edges, elements.sigma, elements.tau)
        # An edge between two hexagons has ten cells.
        self.midpoints = Rows.of(elements.midpoints, float, group=5)
        self.pairs = (_unsigned(w.indptr), _unsigned(w.indices), w.data)
        lifts = (
            sp.csr_matrix((each, w.indices, w.indptr), w.shape) for each in elements.pairs.lift.T
        )
        self._half_lifts = [(lift - lift.T) / 2 for lift in lifts]
        self._by_corner = np.zeros(elements.tau.shape) if self._half_lifts else None
        self._on_edges = np.zeros(len(self.ends), complex)
        self._last_field: tuple[Floats, Floats] = (np.zeros(0), np.zeros(0))
        self._last_roots: tuple[Floats, Floats] = (np.zeros(0), np.zeros((3, 0)))

    def join(self, real: Floats, imaginary: Floats) -> Floats:
        """Two fields as one, on the wide halo."""
        both: Any = np.empty(self.halo.count, complex)
        both.real[self.owned], both.imag[self.owned] = real[self.owned], imaginary[self.owned]
        self.halo.cells.exchange(both)
        return both

    def primes(self, values: Floats, out: Floats) -> Floats:
        subtract_product(self.midpoints, -values, out, False)
        return out

    def field(self, potentials: Potentials) -> loops.Field:
        psi, chi, jumps = potentials
        if not _are_equal(z := self.join(chi, psi), self._last_field[0]):
            self._last_field = z, np.empty(len(self.ends), complex)
            loops.find_primes(self.midpoints, *self._last_field)
        z, primes = self._last_field
        if not len(jumps):
            return z.astype(complex, copy=False), primes.astype(complex, copy=False), None
        lift = np.tensordot(self._elements.corner_lift, jumps, 1)
        return z, primes + 1j * (self._elements.edge_lift @ jumps), lift

    def roots(self, thickness: Floats) -> Floats:
        """ĥ, ρ and h_e."""
        [wide] = self.halo.spread(thickness)
        if not _are_equal(wide, self._last_roots[0]):
            self._last_roots = wide.copy(), (roots := np.empty((3, len(self.ends))))
            self.primes(wide, roots[2])
            loops.find_roots(self.ends, wide, roots)
        return self._last_roots[1]

    def new_rows(self) -> loops.Field:
        """Of zeros, to be given to `fold`."""
        return np.zeros(self.halo.count, complex), self._on_edges, self._by_corner

    def fold(self, rows: loops.Field) -> Floats:
        """Add the edges' rows to the cells', and return this rank's part of the jumps'."""
        (on_cells, on_edges, by_corner), elements, on_jumps = rows, self._elements, np.zeros(0)
        if by_corner is not None:
            on_jumps = np.tensordot(by_corner, elements.corner_lift, 2)
            on_jumps += on_edges.imag @ elements.edge_lift
        loops.fold_primes(self.midpoints, on_edges, on_cells)
        return on_jumps

    def jump_rotation(self, q: Floats) -> Floats:
        """(jumps, cells). −Dᵀ(w q̂ Δψ) of each unit jump."""
        return np.array([q * (half @ np.ones_like(q)) + half @ q for half in self._half_lifts])


def _are_equal(first: Floats, second: Floats) -> bool:
    return np.array_equal(first[:8], second[:8]) and np.array_equal(
        first.view(float), second.view(float)
    )


class FusedQuadraticEnergy(SideEnergy):
    def __init__(self, mesh: FusedElements) -> None:
        self._mesh, self._owned, self._triangles = mesh, mesh.owned, mesh.triangles
        self.weights = np.zeros(mesh.triangles.tau.shape)

    def set_thickness(self, thickness: Floats) -> None:
        loops.coefficients(self._triangles, self._mesh.roots(thickness)[2], self.weights)

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        mesh, owned, sums = self._mesh, self._owned, self._mesh.new_rows()
        loops.multiply(self._triangles, self.weights, mesh.field(potentials), sums)
        rows.jumps[:] = mesh.fold(sums)
        mesh.halo.cells.accumulate(both := sums[0])
        rows.streamfunction[owned] = both.imag[owned]
        rows.velocity_potential[owned] = both.real[owned]

    def mixed_potential(self, early: Level, late: Level, out: Floats) -> None:
        mesh, owned, is_one_level = self._mesh, self._owned, early[0] is late[0]
        k, total = np.zeros(len(mesh.ends)), np.zeros(mesh.halo.count)
        first, second = mesh.field(early[0]), None if is_one_level else mesh.field(late[0])
        loops.add_density(self._triangles, first, second, k)
        roots = mesh.roots(early[1])
        later = roots if early[1] is late[1] else mesh.roots(late[1])
        loops.add_fall(mesh.ends, mesh.midpoints, k, (roots, later), total)
        mesh.halo.cells.accumulate(total)
        np.multiply(total[owned], mesh.inverse_area, out=out[owned])


class FusedQuadraticBracket:
    share_of_jacobian = 1.0

    def __init__(self, mesh: FusedElements) -> None:
        self._mesh = mesh

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        mesh, (potentials, phi, q), owned = self._mesh, gradient, self._mesh.owned
        field, others, rows = mesh.field(potentials), mesh.join(q, phi), mesh.new_rows()
        q, plain, turning = others.real.copy(), np.zeros_like(others), rows[0]
        loops.add_fluxes(mesh.pairs, field[0], others, plain, turning)
        loops.add_jacobians(
            mesh.triangles, q, mesh.primes(q, np.empty(len(mesh.ends))), field, rows
        )
        if len(on_jumps := mesh.fold(rows)):
            turning += potentials.jumps @ (rotation := mesh.jump_rotation(q))
            on_jumps -= rotation @ field[0].real
        mesh.halo.cells.accumulate(plain, turning)
        for row, sums in zip(
            out, (plain.real, turning.imag, plain.imag + turning.real), strict=False
        ):
            np.multiply(sums[owned], mesh.inverse_area, out=row[owned])
        return on_jumps

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        """The other two tendencies share its instructions, and so cost next to nothing."""
        rates, owned = np.empty((3, len(out))), self._mesh.owned
        self.tendencies(Gradient(potentials, concentration, concentration), rates)
        out[owned] = rates[1, owned]
