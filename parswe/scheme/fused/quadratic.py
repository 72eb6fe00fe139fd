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
from parswe.support.arrays import Floats, Indices


def _unsigned(indices: Indices) -> Any:
    return np.ascontiguousarray(indices, np.int32).view(np.uint32)


def _sparse(matrix: sp.csr_matrix) -> loops.Sparse:
    return loops.Sparse(_unsigned(matrix.indptr), _unsigned(matrix.indices), matrix.data)


class FusedElements:
    """The arrays for the loops, and the ways to and from the wide halo and the edges."""

    def __init__(self, metrics: QuadraticMetrics) -> None:
        self._elements = elements = metrics.elements
        self.halo, self.owned = elements.halo, metrics.subdomain.owned
        self.inverse_area, self.ends = 1 / metrics.area[self.owned], _unsigned(elements.ends)
        indices = map(_unsigned, (elements.corners, elements.of_side))
        self.triangles = loops.Triangles(*indices, elements.sigma, elements.tau)
        self.midpoints, self.pairs = _sparse(elements.midpoints), _sparse(elements.pairs.weight)
        self.by_corner = np.zeros(elements.tau.shape) if elements.edge_lift.shape[1] else None
        pattern, halves = elements.pairs.weight, []
        for lift in elements.pairs.lift.T:
            halves.append(sp.csr_matrix((lift / 2, pattern.indices, pattern.indptr), pattern.shape))
        self._half_lifts = [half - half.T for half in halves]

    def field(self, values: Floats) -> loops.Field:
        loops.multiply_one(self.midpoints, values, prime := np.empty(len(self.ends)))
        return values, prime

    def lifted(self, psi: Floats, chi: Floats, jumps: Floats) -> loops.Lifted:
        psi_prime, chi_prime = np.empty((2, len(self.ends)))
        loops.multiply_two(self.midpoints, psi, chi, psi_prime, chi_prime)
        if self.by_corner is None:
            return (psi, psi_prime), (chi, chi_prime), None
        psi_prime += self._elements.edge_lift @ jumps
        return (
            (psi, psi_prime),
            (chi, chi_prime),
            np.tensordot(self._elements.corner_lift, jumps, 1),
        )

    def roots(self, thickness: Floats) -> Floats:
        loops.find_roots(self.ends, *self.field(thickness), out := np.empty((3, len(self.ends))))
        return out

    def new_rows(self, psi: Floats, chi: Floats) -> loops.Lifted:
        on_edges = np.zeros((2, len(self.ends)))
        return (psi, on_edges[0]), (chi, on_edges[1]), self.by_corner

    def fold(self, rows: loops.Lifted) -> Floats:
        """Add the edges' rows to the cells', and return this rank's part of the jumps'."""
        (psi, psi_prime), (chi, chi_prime), by_corner = rows
        loops.add_transposed_two(self.midpoints, psi_prime, chi_prime, psi, chi)
        if by_corner is None:
            return np.zeros(0)
        elements = self._elements
        return np.tensordot(by_corner, elements.corner_lift, 2) + psi_prime @ elements.edge_lift

    def jump_rotation(self, q: Floats) -> Floats:
        """(jumps, cells). −Dᵀ(w q̂ Δψ) of each unit jump."""
        rows = [q * (half @ np.ones_like(q)) + half @ q for half in self._half_lifts]
        return np.reshape(rows, (len(rows), len(q)))


class FusedQuadraticEnergy(SideEnergy):
    def __init__(self, mesh: FusedElements) -> None:
        self._mesh, self._halo, self._triangles = mesh, mesh.halo, mesh.triangles
        self.weights = np.zeros(mesh.triangles.tau.shape)

    def set_thickness(self, thickness: Floats) -> None:
        middle = self._mesh.roots(*self._halo.spread(thickness))[2]
        loops.coefficients(self._triangles, middle, self.weights)

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        mesh, (psi, chi) = self._mesh, np.zeros((2, self._halo.count))
        given, parts = (
            mesh.lifted(*self._halo.spread(*potentials[:2]), potentials.jumps),
            mesh.new_rows(psi, chi),
        )
        loops.multiply(self._triangles, self.weights, given, parts)
        rows.jumps[:] = mesh.fold(parts)
        self._halo.cells.accumulate(psi, chi)
        rows.streamfunction[mesh.owned] = psi[mesh.owned]
        rows.velocity_potential[mesh.owned] = chi[mesh.owned]

    def _level(self, level: Level) -> tuple[loops.Lifted, Floats]:
        psi, chi, thickness = self._halo.spread(*level[0][:2], level[1])
        return self._mesh.lifted(psi, chi, level[0].jumps), self._mesh.roots(thickness)

    def potential(self, potentials: Potentials, thickness: Floats, out: Floats) -> None:
        given, roots = self._level((potentials, thickness))
        self._potential(given, None, (roots, roots), out)

    def mixed_potential(self, early: Level, late: Level, out: Floats) -> None:
        (first, first_roots), (second, second_roots) = self._level(early), self._level(late)
        self._potential(first, second, (first_roots, second_roots), out)

    def _potential(
        self,
        first: loops.Lifted,
        second: loops.Lifted | None,
        roots: tuple[Floats, Floats],
        out: Floats,
    ) -> None:
        mesh = self._mesh
        on_cells, on_edges = rows = np.zeros(self._halo.count), np.zeros(len(mesh.ends))
        loops.add_density(self._triangles, first, second, on_edges)
        loops.add_fall(mesh.ends, *roots, rows)
        loops.add_transposed_one(mesh.midpoints, on_edges, on_cells)
        self._halo.cells.accumulate(on_cells)
        np.multiply(on_cells[mesh.owned], mesh.inverse_area, out=out[mesh.owned])


class FusedQuadraticBracket:
    share_of_jacobian = 1.0

    def __init__(self, mesh: FusedElements) -> None:
        self._mesh, self._halo = mesh, mesh.halo

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        mesh, jumps, sums = self._mesh, gradient.potentials.jumps, np.zeros((3, self._halo.count))
        psi, chi, phi, q = self._halo.spread(*gradient.potentials[:2], *gradient[1:])
        loops.add_fluxes(mesh.pairs, psi, chi, phi, q, sums)
        rows = mesh.new_rows(sums[1], sums[2])
        loops.add_jacobians(mesh.triangles, mesh.field(q), *mesh.lifted(psi, chi, jumps), rows)
        on_jumps = mesh.fold(rows)
        if len(jumps):
            sums[2] += jumps @ (rotation := mesh.jump_rotation(q))
            on_jumps -= rotation @ chi
        self._halo.cells.accumulate(*sums)
        np.multiply(sums[:, mesh.owned], mesh.inverse_area, out=out[:3, mesh.owned])
        return on_jumps

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        mesh, total = self._mesh, np.zeros(self._halo.count)
        psi, chi, c = self._halo.spread(*potentials[:2], concentration)
        loops.add_carried(mesh.pairs, chi, c, total)
        (stream, _, lift), rows = (
            mesh.lifted(psi, chi, potentials.jumps),
            mesh.new_rows(total, total),
        )
        loops.add_jacobians(mesh.triangles, mesh.field(c), stream, None, lift, rows)
        loops.add_transposed_one(mesh.midpoints, rows[0][1], total)
        self._halo.cells.accumulate(total)
        np.multiply(total[mesh.owned], mesh.inverse_area, out=out[mesh.owned])
