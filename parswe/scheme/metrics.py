"""The weights and areas that the scheme is written in."""

import numpy as np
import scipy.sparse as sp

from parswe.arrays import Floats
from parswe.errors import InputError
from parswe.mesh.geometry import corner_offsets, measure
from parswe.parallel.subdomain import Subdomain


def _mixed_shares(share: Floats) -> Floats:
    """Share an obtuse triangle as a right-angled one is: a half and two quarters.

    The bracket gives each corner's 1/h a weight near ⅓. With much less in the energy, a shoal at
    that corner would multiply the Coriolis force.
    """
    is_obtuse = share > 0.5
    return np.where(is_obtuse.any(axis=1, keepdims=True), 0.25 + 0.25 * is_obtuse, share)


class Metrics:
    """Arrays on sides and corners are (polygons, degree); side s runs from corner s to s + 1."""

    def __init__(self, subdomain: Subdomain, kinetic_energy: str = "edge") -> None:
        self.subdomain = subdomain
        self.mesh = mesh = subdomain.mesh
        self.by_triangle = kinetic_energy == "triangle"
        if self.by_triangle and mesh.degree != 3:
            raise InputError(
                'scheme.kinetic_energy = "triangle" is defined on triangles only, and this mesh '
                'has quadrilaterals. Use "edge", or a hexagonal lattice.'
            )
        # Unlike mesh.geometry, this is freed afterwards.
        geometry = measure(mesh.points, mesh.polygons, mesh.surface)
        self.weight = geometry.side_height / geometry.side_length
        """Each side's part of its edge's w = l/d."""
        self.kinetic_weight = self._half_cotangents() if self.by_triangle else self.weight
        share = geometry.kites / geometry.kites.sum(axis=1, keepdims=True)
        self.share = _mixed_shares(share) if self.by_triangle else share
        """r: the part of each polygon that belongs to each corner's cell."""
        self.polygon_area = geometry.kites.sum(axis=1)
        self.area = mesh.sum_corners(self.share * self.polygon_area[:, None])
        subdomain.cells.exchange(self.area)

    def _half_cotangents(self) -> Floats:
        """Half the cotangent of the angle opposite each side, in the flat triangle."""
        corners = corner_offsets(self.mesh.points, self.mesh.polygons, self.mesh.surface)
        apex = np.roll(corners, 1, axis=1)
        first, second = corners - apex, np.roll(corners, -1, axis=1) - apex
        twice_area = np.linalg.norm(np.cross(corners[:, 1], corners[:, 2]), axis=-1)
        return np.einsum("psk,psk->ps", first, second) / (2 * twice_area[:, None])

    def side_thickness(self, thickness: Floats) -> Floats:
        """The thickness that divides each side's kinetic energy."""
        corners = thickness[self.mesh.polygons]
        if self.by_triangle:
            return np.broadcast_to(1 / (self.share / corners).sum(axis=1)[:, None], corners.shape)
        return (corners + np.roll(corners, -1, axis=1)) / 2

    def wave_depth(self, thickness: Floats) -> Floats:
        """The depth that the shortest gravity waves feel at each cell, halo and all."""
        if not self.by_triangle:
            return thickness
        volumes = self.share * self.polygon_area[:, None] * self.side_thickness(thickness)
        depth = self.mesh.sum_corners(volumes) / self.area
        self.subdomain.cells.exchange(depth)
        return depth

    def stiffness(self, side_weight: Floats) -> sp.csr_matrix:
        """Dᵀ diag(weight) D on this rank's cells. The rows of owned cells are whole."""
        count = self.mesh.cell_count
        entries = (self.mesh.edges.sum_sides(side_weight), tuple(self.mesh.edges.cells.T))
        links = sp.csr_matrix(entries, (count, count))
        links = links + links.T
        return sp.diags(links @ np.ones(count), shape=links.shape, format="csr") - links

    def integrate(self, values: Floats) -> Floats:
        """Σ A values over all ranks, along the last axis."""
        owned = self.subdomain.owned
        return self.subdomain.team.sum((values[..., owned] * self.area[owned]).sum(axis=-1))

    def basin_mean(self, values: Floats) -> Floats:
        """On each cell, the mean of the values over its basin."""
        owned, topology = self.subdomain.owned, self.subdomain.topology
        basin, area = topology.basin[owned], self.area[owned]
        totals = [
            np.bincount(basin, each, topology.basin_count) for each in (area * values[owned], area)
        ]
        total, extent = self.subdomain.team.sum(totals)
        return (total / extent)[topology.basin]
