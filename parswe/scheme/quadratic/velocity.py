"""Velocity in and out of the quadratic scheme.

A vector a enters as in K, at the midpoints, with φ the quadratic field of one cell:

    A ζ = −Σ W a·(k × ∇φ)        A γ = −Σ W a·∇φ

The velocity that comes out is the flux of cubics that are fitted to ψ and χ, over h.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from parswe.scheme.quadratic.elements import MIDDLE, block_diagonal
from parswe.scheme.quadratic.energy import SideEnergy
from parswe.scheme.quadratic.fits import fit_gradient, in_plane
from parswe.scheme.quadratic.metrics import QuadraticMetrics
from parswe.scheme.state import Flow, Potentials, State
from parswe.scheme.tensors import QuadraticTensors, Tensor
from parswe.scheme.triangle_velocity import TriangleVelocity
from parswe.support.arrays import Floats, chunks, dot


class _Operator(NamedTuple):
    """A complex matrix on cells, and its columns or rows for the jumps."""

    cells: sp.csr_matrix
    jumps: Floats


class QuadraticVelocity(TriangleVelocity):
    """A vector is the complex number u + iv, and the potentials are χ + iψ."""

    metrics: QuadraticMetrics
    _energy: SideEnergy

    def of(self, potentials: Potentials, thickness: Floats) -> Floats:
        psi, chi = self.metrics.elements.halo.spread(*potentials[:2])
        flux = (
            self._gradient.cells @ (chi + 1j * psi) + 1j * self._gradient.jumps @ potentials.jumps
        )
        velocity = np.zeros((2, len(thickness)))
        velocity[:, self._subdomain.owned] = flux.real, flux.imag
        self._subdomain.cells.exchange(*velocity)
        return velocity / thickness

    @cached_property
    def _gradient(self) -> _Operator:
        """From two rings round each owned cell. Where they do not fix a cubic, a lower degree."""
        halo, surface, rows, lifts = self.metrics.elements.halo, self._mesh.surface, [], []
        for chunk in chunks(max(self._subdomain.owned.stop, 1), 2048):
            cells = np.arange(self._subdomain.owned.stop)[chunk]
            near, width = halo.neighbours[cells], halo.neighbours.shape[1] ** 2
            # Each neighbour is also next to another, or to the cell itself in a short row.
            around = halo.neighbours[near].reshape(len(cells), width)
            steps = (halo.offsets(cells)[:, :, None] + halo.offsets(near)).reshape(-1, width, 3)
            z = in_plane(surface, halo.points[cells], steps)
            weights, left = np.zeros_like(z), np.arange(len(cells))
            for degree in (3, 2, 1):
                weights[left], is_sound = fit_gradient(z[left], degree)
                left = left[~is_sound]
            rises = halo.rises[cells][:, :, None] + halo.rises[near]
            lifts.append(np.einsum("iab,iabj->ij", weights.reshape(rises.shape[:3]), rises))
            entries = np.column_stack([weights, -weights.sum(axis=1)]).ravel()
            where = (
                cells.repeat(width + 1) - chunk.start,
                np.column_stack([around, cells]).ravel(),
            )
            rows.append(sp.csr_matrix((entries, where), (len(cells), halo.count)).copy())
        return _Operator(sp.vstack(rows, format="csr"), np.concatenate(lifts))

    @cached_property
    def _weak_form(self) -> _Operator:
        """This rank's part of the rows of K, from a vector on cells."""
        elements, halo = self.metrics.elements, self.metrics.elements.halo
        east, north = self._mesh.surface.axes(halo.points)
        total = sp.csr_matrix((halo.count,) * 2, dtype=complex)
        on_jumps = np.zeros((elements.edge_lift.shape[1], halo.count), complex)
        for part in elements.parts():
            nodes, (up, u, _) = elements.nodes(part), elements.sides(part)
            middle = (block_diagonal(np.broadcast_to(MIDDLE, (len(u), 3, 6))) @ nodes).tocoo()
            # Each cell's vector is turned into the side's frame before it is interpolated.
            frame = (u + 1j * np.cross(up, u)).reshape(-1, 3)[middle.row]
            middle.data = middle.data * dot(frame, east[middle.col] - 1j * north[middle.col]) / 2
            back = elements.slopes(part).conj().swapaxes(1, 2) * elements.tau[part, None] / 6
            at_nodes = block_diagonal(back) @ middle
            total += nodes.T @ at_nodes
            on_jumps += (at_nodes.T @ elements.lift(part).reshape(nodes.shape[0], len(on_jumps))).T
        return _Operator(total, on_jumps)

    @cached_property
    def _wall_integrals(self) -> sp.csr_matrix:
        """From (u, v) to ∫ φ a·dl along the walls, on which both φ and a are linear."""
        mesh, count = self._mesh, self._mesh.cell_count
        polygon, side = np.nonzero(mesh.edges.on_wall[mesh.edges.of_side])
        ends = np.stack([mesh.polygons[polygon, side], mesh.polygons[polygon, (side + 1) % 3]])
        along = dot(self._axes[:, ends], mesh.surface.displacement(*mesh.points[ends]))
        entries, rows, columns = np.broadcast_arrays(
            along[:, None] * (1 + np.eye(2))[..., None] / 6,
            ends[:, None],
            ends + count * np.arange(2)[:, None, None, None],
        )
        return sp.csr_matrix((entries.ravel(), (rows.ravel(), columns.ravel())), (count, 2 * count))

    def add_curl_and_divergence(
        self, vector: Floats, state: State, thickness: Floats | None = None
    ) -> None:
        halo, count = self.metrics.elements.halo, self._mesh.cell_count
        u, v = halo.spread(*vector)
        halo.cells.accumulate(both := self._weak_form.cells @ (a := u + 1j * v))
        rows = Potentials(both.imag[:count], both.real[:count], (self._weak_form.jumps @ a).imag)
        self._add_rows(rows, self._wall_integrals @ np.ravel(vector), state)

    def add_stress(self, flow: Flow, acceleration: Floats, change: State) -> None:
        self.add_curl_and_divergence(acceleration, change)

    @cached_property
    def _tensor_rows(self) -> Callable[[Flow, Tensor], Potentials]:
        return QuadraticTensors(self.metrics).rows

    def _drag_rows(self, flow: Flow, rate: Floats) -> Potentials:
        elements = self.metrics.elements
        [wide] = elements.halo.spread(rate)
        mean = (wide[elements.ends[:, 0]] + wide[elements.ends[:, 1]]) / 2
        # The rate keeps its sign between cells, so that a drag cannot add energy.
        middle = mean + (elements.midpoints @ wide).clip(-np.abs(mean), np.abs(mean))
        self._energy.set_thickness(flow.state.thickness)
        self._energy.weights *= -middle[elements.of_side]
        return self._energy.product(flow.potentials)
