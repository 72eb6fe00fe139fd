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
from parswe.scheme.velocity import Velocity
from parswe.support.arrays import Floats


class TriangleVelocity(Velocity):
    def of(self, potentials: Potentials, thickness: Floats) -> Floats:
        # A mean of the triangles' velocities would lend a shoal's speed to the deep cells near it.
        return super().of(potentials, np.ones_like(thickness)) / thickness

    @cached_property
    def _sides(self) -> Floats:
        corners = corner_offsets(self._mesh.points, self._mesh.polygons, self._mesh.surface)
        return np.roll(corners, -1, axis=1) - corners

    @cached_property
    def _at_vertex(self) -> Floats:
        """The weights that interpolate to the point where a triangle's three kites meet."""
        return 1 - 2 * self.metrics.share

    def add_curl_and_divergence(
        self, vector: Floats, state: State, thickness: Floats | None = None
    ) -> None:
        corners = (state.thickness if thickness is None else thickness)[self._mesh.polygons]
        evenness = (corners.min(axis=1) / corners.max(axis=1))[:, None]
        # The vertex's weights give a rigid rotation its exact curl, and r a uniform flux its own.
        weights = evenness * self._at_vertex + (1 - evenness) * self.metrics.share
        self._add_rows(self._rows(vector, weights), self._along_walls(vector), state)

    def add_stress(self, flow: Flow, acceleration: Floats, change: State) -> None:
        """a = τ/ρ Σ r/h."""
        thickness = flow.state.thickness
        stress, weights = acceleration * thickness, self._at_vertex
        rows = self._rows(stress, weights / self.metrics.side_thickness(thickness))
        self._add_rows(rows, self._along_walls(stress / thickness), change)

    def speed(self, flow: Flow, velocity: Callable[[], Floats]) -> Floats:
        """That of the kinetic part of Φ, in which opposed fluxes do not cancel."""
        squared = self._energy.squared_speed(flow.potentials, flow.state.thickness)
        self._subdomain.cells.exchange(squared)
        return np.sqrt(squared)

    def add_drag(
        self, flow: Flow, velocity: Callable[[], Floats], rate: Floats, change: State
    ) -> None:
        """a = −F Σ r rate/h, which is the velocity of the flux F in a layer −h/rate thick."""
        with np.errstate(divide="ignore", over="ignore"):
            thickness = -flow.state.thickness / rate
        rows = self._k_times(flow.potentials, thickness)
        # K does not tie a wall cell's own ζ to the flow, so that simply decays.
        rest = rows.streamfunction - self.metrics.area * rate * flow.state.vorticity
        along_walls = np.where(self._subdomain.topology.coast >= 0, rest, 0.0)
        self._add_rows(rows, along_walls, change)

    def implied_vorticity(
        self, flow: Flow, laplacian: Callable[[Potentials], Potentials]
    ) -> Floats:
        curl = (
            -self._k_times(flow.potentials, flow.state.thickness).streamfunction / self.metrics.area
        )
        self._subdomain.cells.exchange(curl)
        return curl

    @cached_property
    def _energy(self) -> KineticEnergy:
        """Apart from the elliptic solve's, whose thickness must stay as it is."""
        return self._new_energy()

    def _k_times(self, potentials: Potentials, thickness: Floats) -> Potentials:
        rows = self.unknowns.new_potentials()
        self._energy.set_thickness(thickness)
        self._energy.multiply(potentials, rows)
        return rows

    def _along_walls(self, vector: Floats) -> Floats:
        return self._projection[2] @ np.ravel(vector)

    def _rows(self, vector: Floats, weights: Floats) -> Potentials:
        """Those of K for a triangle velocity that is a weighted sum of the corners' vectors."""
        mesh, subdomain = self._mesh, self._subdomain
        in_space = np.einsum("ai,aik->ik", vector, self._axes)
        on_triangles = np.einsum("pc,pck->pk", weights, in_space[mesh.polygons])
        along = np.einsum("psk,pk->ps", self._sides, on_triangles)
        across = self.metrics.kinetic_weight * along
        by_psi, by_chi = -np.roll(along, -1, axis=1) / 2, np.roll(across, 1, axis=1) - across
        mine = by_psi * subdomain.owns_polygon[:, None]
        on_jumps = np.tensordot(mine, subdomain.topology.jump_shapes, 2)
        return Potentials(mesh.sum_corners(by_psi), mesh.sum_corners(by_chi), on_jumps)

    def _add_rows(self, rows: Potentials, along_walls: Floats, state: State) -> None:
        """Add rows of K. A wall cell's outline is closed by its wall, at its coast's expense."""
        state.vorticity += (along_walls - rows.streamfunction) / self.metrics.area
        state.divergence -= rows.velocity_potential / self.metrics.area
        if self.unknowns.shared_count:
            state.circulations -= self.unknowns.sum_shared(along_walls, rows.jumps)
