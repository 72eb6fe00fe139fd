"""Velocity in and out, under the triangle energy.

The harmonic mean is the energy of a flux that crosses each kite at its own cell's depth, so that
a triangle's mean velocity is its flux times Σ r/h. Any vector a on triangles enters as in K:

    A ζ = −Σ A_ν a·(k × ∇φ)        A γ = −Σ A_ν a·∇φ

where φ is the cell's linear hat function. Any other curl and divergence leave a remainder that no
flux over a shoal can balance, and that drives the deep water round it instead.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from parswe.mesh.geometry import corner_offsets
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.state import Flow, Potentials, State
from parswe.scheme.tensors import Tensor, TriangleTensors
from parswe.scheme.velocity import Velocity
from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled


@compiled
def _in_space(axes: Floats, vector: Floats) -> Floats:
    """(cells, 3), from the components along each cell's axes."""
    out = np.empty(axes.shape[1:])
    for i in range(len(out)):
        for k in range(3):
            out[i, k] = vector[0, i] * axes[0, i, k] + vector[1, i] * axes[1, i, k]
    return out


@compiled
def _project(
    polygons: Indices,
    geometry: tuple[Floats, Floats],
    vector: Floats,
    weights: Floats,
    rows: tuple[Floats, Floats, Floats],
) -> None:
    """Add each triangle's terms for ψ and χ to its corners, and keep those for ψ by corner."""
    (sides, half_cotangents), (by_psi, by_chi, by_corner) = geometry, rows
    for t in range(len(polygons)):
        a, b, c = np.uint32(polygons[t, 0]), np.uint32(polygons[t, 1]), np.uint32(polygons[t, 2])
        ab = bc = 0.0
        for k in range(3):
            mean = weights[t, 0] * vector[a, k] + weights[t, 1] * vector[b, k]
            mean += weights[t, 2] * vector[c, k]
            ab, bc = ab + sides[t, 0, k] * mean, bc + sides[t, 1, k] * mean
        ca = -ab - bc
        by_corner[t, 0], by_corner[t, 1], by_corner[t, 2] = -bc / 2, -ca / 2, -ab / 2
        by_psi[a] -= bc / 2
        by_psi[b] -= ca / 2
        by_psi[c] -= ab / 2
        by_chi[a] += half_cotangents[t, 2] * ca - half_cotangents[t, 0] * ab
        by_chi[b] += half_cotangents[t, 0] * ab - half_cotangents[t, 1] * bc
        by_chi[c] += half_cotangents[t, 1] * bc - half_cotangents[t, 2] * ca


@compiled
def _over_depth(polygons: Indices, shares: Floats, inverse_thickness: Floats) -> Floats:
    """The weights 1 − 2r of `TriangleVelocity.add_curl_and_divergence`, times Σ r/h."""
    out = np.empty_like(shares)
    for t in range(len(polygons)):
        m = 0.0
        for corner in range(3):
            m += shares[t, corner] * inverse_thickness[np.uint32(polygons[t, corner])]
        for corner in range(3):
            out[t, corner] = m * (1 - 2 * shares[t, corner])
    return out


class TriangleVelocity(Velocity):
    def of(self, potentials: Potentials, thickness: Floats) -> Floats:
        # A mean of the triangles' velocities would lend a shoal's speed to the deep cells near it.
        return super().of(potentials, np.ones_like(thickness)) / thickness

    @cached_property
    def _sides(self) -> Floats:
        """Each triangle's first two."""
        mesh = self._mesh
        return np.diff(corner_offsets(mesh.points, mesh.polygons, mesh.surface), axis=1)

    def add_curl_and_divergence(
        self, vector: Floats, state: State, thickness: Floats | None = None
    ) -> None:
        corners = (state.thickness if thickness is None else thickness)[self._mesh.polygons]
        evenness = (corners.min(axis=1) / corners.max(axis=1))[:, None]
        # 1 − 2r interpolates to where the kites meet, which gives a rigid rotation its exact curl;
        # r gives a uniform flux its own.
        weights = evenness * (1 - 2 * self.metrics.share) + (1 - evenness) * self.metrics.share
        self._add_rows(self._rows(vector, weights), self._along_walls(vector), state)

    def add_stress(self, flow: Flow, acceleration: Floats, change: State) -> None:
        """a = τ/ρ Σ r/h."""
        thickness = flow.state.thickness
        weights = _over_depth(self._mesh.polygons, self.metrics.share, 1 / thickness)
        rows = self._rows(acceleration * thickness, weights)
        self._add_rows(rows, self._along_walls(acceleration), change)

    def speed(self, flow: Flow, velocity: Callable[[], Floats]) -> Floats:
        """That of the kinetic part of Φ, in which opposed fluxes do not cancel."""
        squared = self._energy.squared_speed(flow.potentials, flow.state.thickness)
        self._subdomain.cells.exchange(squared)
        return np.sqrt(squared)

    def add_drag(
        self, flow: Flow, velocity: Callable[[], Floats], rate: Floats, change: State
    ) -> None:
        self._add_drag_rows(flow, self._drag_rows(flow, rate), rate, change)

    def add_tensor_drag(
        self, flow: Flow, velocity: Callable[[], Floats], tensor: Tensor, change: State
    ) -> None:
        self._add_drag_rows(flow, self._tensor_rows(flow, tensor), tensor.mean, change)

    @cached_property
    def _tensor_rows(self) -> Callable[[Flow, Tensor], Potentials]:
        return TriangleTensors(self.metrics).rows

    def _add_drag_rows(self, flow: Flow, rows: Potentials, rate: Floats, change: State) -> None:
        self._walls.damp(flow.potentials, rate, change)
        # K does not tie a wall cell's own ζ to the flow, so that simply decays.
        rest = rows.streamfunction - self.metrics.area * rate * flow.state.vorticity
        along_walls = np.where(self._subdomain.topology.coast >= 0, rest, 0.0)
        self._add_rows(rows, along_walls, change)

    def _drag_rows(self, flow: Flow, rate: Floats) -> Potentials:
        """a = −F Σ r rate/h, which is the velocity of the flux F in a layer −h/rate thick."""
        with np.errstate(divide="ignore", over="ignore"):
            thickness = -flow.state.thickness / rate
        return self._k_times(flow.potentials, thickness)

    def implied_vorticity(
        self, flow: Flow, laplacian: Callable[[Potentials], Potentials]
    ) -> Floats:
        rows = self._k_times(flow.potentials, flow.state.thickness)
        curl = -rows.streamfunction / self.metrics.area
        self._subdomain.cells.exchange(curl)
        return curl

    @cached_property
    def _energy(self) -> KineticEnergy:
        """Apart from the elliptic solve's, whose thickness must stay as it is."""
        return self._new_energy()

    def _k_times(self, potentials: Potentials, thickness: Floats) -> Potentials:
        self._energy.set_thickness(thickness)
        return self._energy.product(potentials)

    def _along_walls(self, vector: Floats) -> Floats:
        return self._projection[2] @ np.ravel(vector)

    def _rows(self, vector: Floats, weights: Floats) -> Potentials:
        """Those of K for a triangle velocity that is a weighted sum of the corners' vectors."""
        rows, by_corner = self.unknowns.new_potentials(), np.empty_like(weights)
        geometry, vector = (self._sides, self.metrics.kinetic_weight), _in_space(self._axes, vector)
        _project(self._mesh.polygons, geometry, vector, weights, (*rows[:2], by_corner))
        if len(rows.jumps):
            mine = by_corner * self._subdomain.owns_polygon[:, None]
            rows.jumps[:] = np.tensordot(mine, self._subdomain.topology.jump_shapes, 2)
        return rows

    def _add_rows(self, rows: Potentials, along_walls: Floats, state: State) -> None:
        """Add rows of K. A wall cell's outline is closed by its wall, at its coast's expense."""
        state.vorticity += (along_walls - rows.streamfunction) / self.metrics.area
        state.divergence -= rows.velocity_potential / self.metrics.area
        self._walls.add_circulation(-along_walls, -rows.jumps, state)
