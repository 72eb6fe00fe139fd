"""Velocity in and out: from the potentials, and from a velocity or a force to the state.

Components are east and north on a sphere, and along x and y on a plane.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from parswe.mesh.geometry import corner_offsets
from parswe.mesh.mesh import Mesh
from parswe.scheme.boundaries import Unknowns
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow, Potentials, State
from parswe.support.arrays import Floats, Indices, chunks
from parswe.support.compiled import compiled


@compiled
def _sum_velocity(
    polygons: Indices,
    geometry: tuple[Floats, Floats, Floats, Floats],
    fields: tuple[Floats, Floats, Floats, Floats],
    total: Floats,
) -> None:
    """Give each corner its kite times its polygon's velocity (k × ∇ψ + ∇χ)/h̃."""
    slopes, normals, shares, areas = geometry
    psi, chi, lift, thickness = fields
    flux = np.zeros(3)
    for p in range(len(polygons)):
        flux[:] = 0
        depth = 0.0
        for corner in range(polygons.shape[1]):
            cell = polygons[p, corner]
            depth += shares[p, corner] * thickness[cell]
            for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                skew = normals[p, j] * slopes[p, corner, k] - normals[p, k] * slopes[p, corner, j]
                flux[i] += skew * (psi[cell] + lift[p, corner]) + slopes[p, corner, i] * chi[cell]
        for corner in range(polygons.shape[1]):
            kite = shares[p, corner] * areas[p]
            for i in range(3):
                total[polygons[p, corner], i] += kite * flux[i] / depth
            total[polygons[p, corner], 3] += kite


def _slopes(mesh: Mesh) -> tuple[Floats, Floats]:
    """What each corner's value adds to its flat polygon's gradient, and the polygon's normal."""
    slopes, normals = np.empty((*mesh.polygons.shape, 3)), np.empty((len(mesh.polygons), 3))
    for chunk in chunks(len(normals)):
        corners = corner_offsets(mesh.points, mesh.polygons[chunk], mesh.surface)
        twice_area = np.cross(corners[:, 1:-1], corners[:, 2:]).sum(axis=1)
        size = np.linalg.norm(twice_area, axis=-1, keepdims=True)
        chords = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        slopes[chunk] = np.cross((twice_area / size**2)[:, None], chords)
        normals[chunk] = twice_area / size
    return slopes, normals


class Velocity:
    """Under the paper's energy, where every force is an acceleration of the cells.

    Arrays are on a rank's cells, halo and all. All ranks call each method together.
    """

    def __init__(
        self, metrics: Metrics, unknowns: Unknowns, new_energy: Callable[[], KineticEnergy]
    ) -> None:
        self.metrics, self.unknowns, self._new_energy = metrics, unknowns, new_energy
        self._subdomain, self._mesh = metrics.subdomain, metrics.mesh

    @cached_property
    def _geometry(self) -> tuple[Floats, Floats, Floats, Floats]:
        shares = np.maximum(self.metrics.share, 0)
        shares /= shares.sum(axis=1, keepdims=True)
        # A trace of weight keeps a mean defined even for a cell whose kites are all clipped.
        return (*_slopes(self._mesh), shares + 1e-300, self.metrics.polygon_area)

    @cached_property
    def _axes(self) -> Floats:
        return np.stack(self._mesh.surface.axes(self._mesh.points))

    def of(self, potentials: Potentials, thickness: Floats) -> Floats:
        """(2, cells). The mean of the velocities of each cell's polygons, halo and all."""
        psi, chi, jumps = potentials
        lift = np.tensordot(self._subdomain.topology.jump_shapes, jumps, 1)
        total = np.zeros((self._mesh.cell_count, 4))
        _sum_velocity(self._mesh.polygons, self._geometry, (psi, chi, lift, thickness), total)
        velocity = np.einsum("aik,ik->ai", self._axes, total[:, :3]) / total[:, 3]
        self._subdomain.cells.exchange(*velocity)
        return velocity

    @cached_property
    def _projection(self) -> tuple[sp.csr_matrix, sp.csr_matrix, sp.csr_matrix, Floats]:
        """From (u, v): Dᵀ(l u_t), Dᵀ(l u_n), the circulation along walls, and the jumps' rows.

        Each integral along a piece of a cell's outline is exact for a linear velocity.
        """
        mesh, degree, count = self._mesh, self._mesh.degree, self._mesh.cell_count
        geometry, polygons = mesh.geometry, mesh.polygons
        corners = corner_offsets(mesh.points, polygons, mesh.surface)
        sides = np.roll(corners, -1, axis=1) - corners
        normal = sides / np.linalg.norm(sides, axis=-1, keepdims=True)
        origin = mesh.points[polygons[:, :1]]
        halfway = (origin + corners + sides / 2 + geometry.vertices[:, None]) / 2
        tangent = np.cross(mesh.surface.up(halfway), normal)

        own, following = np.eye(degree), np.roll(np.eye(degree), 1, axis=1)
        to_vertex = geometry.vertices - (origin + corners).mean(axis=1)
        at_vertex = 1 / degree + np.einsum("pck,pk->pc", self._geometry[0], to_vertex)
        along_half = (
            geometry.side_height[..., None] * (at_vertex[:, None] + (own + following) / 2) / 2
        )
        half_wall = (mesh.edges.on_wall[mesh.edges.of_side] * geometry.side_length / 2)[..., None]

        def components(direction: Floats) -> Floats:
            """(axis, polygon, side, corner). Each corner's axes, projected on each side's."""
            return np.einsum("psk,apck->apsc", direction, self._axes[:, polygons])

        def assemble(terms: Floats) -> sp.csr_matrix:
            columns = polygons[:, None, :] + count * np.arange(2)[:, None, None, None]
            rows, columns = np.broadcast_arrays(polygons[:, :, None], columns)
            return sp.csr_matrix(
                (terms.ravel(), (rows.ravel(), columns.ravel())), (count, 2 * count)
            )

        def inflow(flux: Floats) -> Floats:
            return np.roll(flux, 1, axis=2) - flux

        normal_part = components(normal)
        turning = inflow(along_half * components(tangent))
        leaving = half_wall * normal_part * (3 * own + following) / 4
        arriving = half_wall * normal_part * (own + 3 * following) / 4
        wall = assemble(leaving + np.roll(arriving, 1, axis=2))
        wall.eliminate_zeros()
        shapes = self._subdomain.topology.jump_shapes * self._subdomain.owns_polygon[:, None, None]
        on_jumps = np.zeros((shapes.shape[2], 2, count))
        np.add.at(on_jumps.T, polygons, np.einsum("psj,apsc->pcaj", shapes, turning))
        on_jumps = on_jumps.reshape(len(on_jumps), 2 * count)
        return assemble(turning), assemble(inflow(along_half * normal_part)), wall, on_jumps

    def add_curl_and_divergence(
        self, vector: Floats, state: State, thickness: Floats | None = None
    ) -> None:
        """Add what a velocity (2, cells) gives to a state, or an acceleration to a tendency.

        ``thickness`` is the layer's, which a tendency does not hold.
        """
        turning, spreading, wall, on_jumps = self._projection
        flat, area = np.ravel(vector), self.metrics.area
        along_wall = wall @ flat
        state.vorticity += (along_wall - turning @ flat) / area
        state.divergence -= spreading @ flat / area
        if self.unknowns.shared_count:
            state.circulations -= self.unknowns.sum_shared(along_wall, on_jumps @ flat)

    def add_stress(self, flow: Flow, acceleration: Floats, change: State) -> None:
        """Apply a stress, given as the acceleration τ/(ρ h) of each cell, (2, cells)."""
        self.add_curl_and_divergence(acceleration, change)

    def speed(self, flow: Flow, velocity: Callable[[], Floats]) -> Floats:
        """The speed that a drag sees. ``velocity`` gives the flow's, if that is needed."""
        return np.hypot(*velocity())

    def add_drag(
        self, flow: Flow, velocity: Callable[[], Floats], rate: Floats, change: State
    ) -> None:
        """Apply the acceleration −rate u."""
        self.add_curl_and_divergence(-rate * velocity(), change)

    def implied_vorticity(
        self, flow: Flow, laplacian: Callable[[Potentials], Potentials]
    ) -> Floats:
        """The curl of the solved flow, taken to stop at each wall."""
        return laplacian(flow.potentials).streamfunction / flow.state.thickness
