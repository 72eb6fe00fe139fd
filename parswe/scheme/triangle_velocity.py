"""Velocity in and out, under the triangle energy.

The harmonic mean is the energy of a flux that crosses each kite at its own cell's depth, so that
a triangle's mean velocity is its flux times Σ r/h. Any vector a on triangles enters as in K:

    A ζ = −Σ A_ν a·(k × ∇φ)        A γ = −Σ A_ν a·∇φ

where φ is the cell's linear hat function. Any other curl and divergence leave a remainder that no
flux over a shoal can balance, and that drives the deep water round it instead.
"""

from functools import cached_property

import numpy as np

from parswe.arrays import Floats
from parswe.mesh.geometry import corner_offsets
from parswe.scheme.state import Potentials, State
from parswe.scheme.velocity import Velocity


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
        self.add_rows(self._rows(vector, weights), self._along_walls(vector), state)

    def add_flux(self, flux: Floats, state: State, thickness: Floats) -> None:
        """The same from a mass flux (2, cells), or from a stress over the density."""
        weights = self._at_vertex / self.metrics.side_thickness(thickness)
        self.add_rows(self._rows(flux, weights), self._along_walls(flux / thickness), state)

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

    def add_rows(self, rows: Potentials, along_walls: Floats, state: State) -> None:
        """Add rows of K. A wall cell's outline is closed by its wall, at its coast's expense."""
        state.vorticity += (along_walls - rows.streamfunction) / self.metrics.area
        state.divergence -= rows.velocity_potential / self.metrics.area
        if self.unknowns.shared_count:
            state.circulations -= self.unknowns.sum_shared(along_walls, rows.jumps)
