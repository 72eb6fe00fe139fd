"""The weights and areas that the scheme is written in."""

import numpy as np
import scipy.sparse as sp

from parswe.arrays import Floats
from parswe.errors import InputError
from parswe.mesh.geometry import corner_offsets, measure
from parswe.parallel.subdomain import Subdomain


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
        # Without negative shares a triangle's thickness is positive, and then K is definite.
        kites = np.maximum(geometry.kites, 0) if self.by_triangle else geometry.kites
        self.share = kites / kites.sum(axis=1, keepdims=True)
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
            return np.broadcast_to((self.share * corners).sum(axis=1)[:, None], corners.shape)
        return (corners + np.roll(corners, -1, axis=1)) / 2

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
