"""Velocity in and out: from the potentials, and from a velocity or a force to the state.

Components are east and north on a sphere, and along x and y on a plane.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from parswe.mesh.geometry import corner_offsets
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.state import Flow, Potentials, State
from parswe.scheme.tensors import Tensor
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats, Indices, chunks
from parswe.support.compiled import compiled


@compiled
def _find_slopes(polygons: Indices, points: Floats, period: Floats) -> Floats:
    """What each corner's value adds to its flat polygon's gradient; in the last row, its normal."""
    last, slopes = polygons.shape[1] - 1, np.empty((len(polygons), polygons.shape[1] + 1, 3))

    def offset(p: int, start: int, end: int, axis: int) -> float:
        step = points[polygons[p, end], axis] - points[polygons[p, start], axis]
        return step - period[axis] * np.rint(step / period[axis]) if period[axis] else step

    def chord(p: int, start: int, end: int) -> tuple[float, float, float]:
        return offset(p, start, end, 0), offset(p, start, end, 1), offset(p, start, end, 2)

    for p in range(len(polygons)):
        # Twice the area is the product of the diagonals, which a triangle shares with its sides.
        (a, b, c), (d, e, f) = chord(p, 0, 2), chord(p, 1, 3 if last == 3 else 0)
        x, y, z = b * f - c * e, c * d - a * f, a * e - b * d
        scale = 1 / (x * x + y * y + z * z)
        for i in range(last + 1):
            a, b, c = chord(p, i + 1 if i < last else 0, i - 1 if i else last)
            slopes[p, i] = scale * (y * c - z * b), scale * (z * a - x * c), scale * (x * b - y * a)
        scale = np.sqrt(scale)
        slopes[p, last + 1] = scale * x, scale * y, scale * z
    return slopes


@compiled
def _sum_velocity(
    polygons: Indices,
    geometry: tuple[Floats, Floats, Floats],
    fields: tuple[Floats, Floats, Floats, Floats],
    total: Floats,
) -> None:
    """Give each corner its kite times its polygon's velocity (k × ∇ψ + ∇χ)/h̃."""
    slopes, shares, areas = geometry
    psi, chi, lift, thickness = fields
    flux, degree = np.zeros(3), polygons.shape[1]
    for p in range(len(polygons)):
        flux[:] = 0
        volume = whole = 0.0
        for corner in range(degree):
            cell, share = polygons[p, corner], max(shares[p, corner], 0.0)
            volume, whole = volume + share * thickness[cell], whole + share
            for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                skew = slopes[p, degree, j] * slopes[p, corner, k]
                skew -= slopes[p, degree, k] * slopes[p, corner, j]
                flux[i] += skew * (psi[cell] + lift[p, corner]) + slopes[p, corner, i] * chi[cell]
        for corner in range(degree):
            # A trace of weight keeps a mean defined even for a cell whose kites are all clipped.
            kite = max(shares[p, corner] / whole, 1e-300) * areas[p]
            for i in range(3):
                total[polygons[p, corner], i] += kite * flux[i] * (whole / volume)
            total[polygons[p, corner], 3] += kite


class Velocity:
    """Under the paper's energy, where every force is an acceleration of the cells.

    Arrays are on a rank's cells, halo and all. All ranks call each method together.
    """

    def __init__(self, walls: Walls, new_energy: Callable[[], KineticEnergy]) -> None:
        self._walls, self._new_energy = walls, new_energy
        self.metrics, self.unknowns = walls.metrics, walls.unknowns
        self._subdomain, self._mesh = walls.metrics.subdomain, walls.metrics.mesh

    def _slopes(self, polygons: Indices) -> Floats:
        """Found afresh at each use: keeping them would add a sixth to a run's memory."""
        return _find_slopes(polygons, self._mesh.points, np.append(self._mesh.surface.period, 0.0))

    @cached_property
    def _axes(self) -> Floats:
        return np.stack(self._mesh.surface.axes(self._mesh.points))

    def of(self, potentials: Potentials, thickness: Floats) -> Floats:
        """(2, cells). The mean of the velocities of each cell's polygons, halo and all."""
        psi, chi, jumps = potentials
        metrics, total = self.metrics, np.zeros((self._mesh.cell_count, 4))
        for chunk in chunks(len(metrics.share)):
            polygons = self._mesh.polygons[chunk]
            lift = np.tensordot(self._subdomain.topology.jump_shapes[chunk], jumps, 1)
            geometry = (self._slopes(polygons), metrics.share[chunk], metrics.polygon_area[chunk])
            _sum_velocity(polygons, geometry, (psi, chi, lift, thickness), total)
        velocity = np.einsum("aik,ik->ai", self._axes, total[:, :3]) / total[:, 3]
        self._subdomain.cells.exchange(*velocity)
        return velocity

    @cached_property
    def _projection(self) -> tuple[sp.csr_matrix, sp.csr_matrix, sp.csr_matrix, Floats]:
        """From (u, v): Dᵀ(l u_t), Dᵀ(l u_n), the circulation along walls, and the jumps' rows.

        Each integral along a piece of a cell's outline is exact for a linear velocity.
        """
        count = self._mesh.cell_count
        on_jumps = np.zeros((self._subdomain.topology.jump_shapes.shape[2], 2, count))
        totals = [sp.csr_matrix((count, 2 * count))] * 3
        # All at once, the temporaries would be several times the size of the run.
        for chunk in chunks(len(self._mesh.polygons), 2**16):
            parts = self._project(chunk, on_jumps)
            totals = [total + part for total, part in zip(totals, parts, strict=True)]
        turning, spreading, wall = totals
        return turning, spreading, wall, on_jumps.reshape(len(on_jumps), 2 * count)

    def _project(self, chunk: slice, on_jumps: Floats) -> list[sp.csr_matrix]:
        """Some polygons' part of the three matrices. That of the jumps' rows is added in place."""
        mesh, degree, count = self._mesh, self._mesh.degree, self._mesh.cell_count
        geometry, polygons = mesh.geometry, mesh.polygons[chunk]
        vertices, height = geometry.vertices[chunk], geometry.side_height[chunk]
        corners = corner_offsets(mesh.points, polygons, mesh.surface)
        sides = np.roll(corners, -1, axis=1) - corners
        normal = sides / np.linalg.norm(sides, axis=-1, keepdims=True)
        origin = mesh.points[polygons[:, :1]]
        halfway = (origin + corners + sides / 2 + vertices[:, None]) / 2
        tangent = np.cross(mesh.surface.up(halfway), normal)

        own, following = np.eye(degree), np.roll(np.eye(degree), 1, axis=1)
        to_vertex = vertices - (origin + corners).mean(axis=1)
        at_vertex = 1 / degree + np.einsum("pck,pk->pc", self._slopes(polygons)[:, :-1], to_vertex)
        along_half = height[..., None] * (at_vertex[:, None] + (own + following) / 2) / 2
        on_wall = mesh.edges.on_wall[mesh.edges.of_side[chunk]]
        half_wall = (on_wall * geometry.side_length[chunk] / 2)[..., None]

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
        subdomain = self._subdomain
        shapes = subdomain.topology.jump_shapes[chunk] * subdomain.owns_polygon[chunk, None, None]
        np.add.at(on_jumps.T, polygons, np.einsum("psj,apsc->pcaj", shapes, turning))
        return [assemble(turning), assemble(inflow(along_half * normal_part)), wall]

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
        self._walls.add_circulation(-along_wall, -(on_jumps @ flat), state)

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

    def add_tensor_drag(
        self, flow: Flow, velocity: Callable[[], Floats], tensor: Tensor, change: State
    ) -> None:
        """Apply the acceleration −M u."""
        self.add_curl_and_divergence(-tensor.times(velocity()), change)

    def implied_vorticity(
        self, flow: Flow, laplacian: Callable[[Potentials], Potentials]
    ) -> Floats:
        """The curl of the solved flow, taken to stop at each wall."""
        return laplacian(flow.potentials).streamfunction / flow.state.thickness
