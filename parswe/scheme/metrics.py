"""The weights and areas that the paper's scheme is written in."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from parswe.mesh.geometry import measure
from parswe.parallel.subdomain import Subdomain
from parswe.solvers.sweeps import Rows, subtract_product
from parswe.support.arrays import Floats


class Metrics:
    """Arrays on sides and corners are (polygons, degree); side s runs from corner s to s + 1."""

    has_harmonic_mean = False
    """Whether the kinetic energy has a mean of 1/h, as keeps forces right over a steep bottom."""
    is_definite = False
    """Whether K is so for any thickness."""
    doppler = 1.0
    """How strongly a slow current shifts the short waves, as the forward-backward step feels it."""

    def __init__(self, subdomain: Subdomain) -> None:
        self.subdomain = subdomain
        self.mesh = mesh = subdomain.mesh
        # Unlike mesh.geometry, this is freed afterwards.
        geometry = measure(mesh.points, mesh.polygons, mesh.surface)
        self.weight = self.kinetic_weight = geometry.side_height / geometry.side_length
        """Each side's part of its edge's w = l/d: in the brackets, and in the kinetic energy."""
        self.polygon_area = geometry.kites.sum(axis=1)
        self.set_shares(self._shares(geometry.kites))

    def set_shares(self, share: Floats) -> None:
        self.share = share
        """r: the part of each polygon that belongs to each corner's cell."""
        self.area = self.mesh.sum_corners(share * self.polygon_area[:, None])
        self.subdomain.cells.exchange(self.area)
        vars(self).pop("_basins", None)

    def _shares(self, kites: Floats) -> Floats:
        return kites / kites.sum(axis=1, keepdims=True)

    def side_thickness(self, thickness: Floats) -> Floats:
        """The thickness that divides each side's kinetic energy."""
        corners = thickness[self.mesh.polygons]
        return (corners + np.roll(corners, -1, axis=1)) / 2

    def wave_depth(self, thickness: Floats) -> Floats:
        """The depth that the shortest gravity waves feel at each cell, halo and all."""
        return thickness

    def stiffness(self, side_weight: Floats) -> sp.csr_matrix:
        """Dᵀ diag(weight) D on this rank's cells. The rows of owned cells are whole."""
        count, corners = self.mesh.cell_count, self.mesh.polygons
        ends = (corners.ravel(), np.roll(corners, -1, axis=1).ravel())
        links = sp.csr_matrix((side_weight.ravel(), ends), (count, count))
        links = links + links.T
        return sp.diags(links @ np.ones(count), shape=links.shape, format="csr") - links

    @cached_property
    def _laplacian(self) -> Rows:
        # Most rows hold a cell and its six neighbours.
        return Rows.of((sp.diags(-1 / self.area) @ self.stiffness(self.weight)).tocsr(), float, 7)

    def subtract_laplacian(self, values: Floats, out: Floats) -> None:
        """Add the brackets' Dᵀ(w Δvalues)/A on the owned cells. This may fill the values' halo."""
        self.subdomain.cells.exchange(values)
        subtract_product(self._laplacian, values, out, True)

    def eigenvalue_bounds(self) -> Floats:
        """Each cell's bound on the eigenvalues of K/A in a layer 1 m thick, which are of −∇²."""
        bound = abs(self.stiffness(self.kinetic_weight)) @ np.ones_like(self.area) / self.area
        self.subdomain.cells.exchange(bound)
        return bound

    def wave_operator(self, thickness: Floats) -> Callable[[Floats], Floats]:
        """−∇·(h ∇), as the shortest gravity waves feel it, from owned cells to owned cells."""
        owned, cells = self.subdomain.owned, self.subdomain.cells
        stiffness = self.stiffness(self.weight * self.side_thickness(thickness))[owned]
        return lambda values: stiffness @ cells.with_halo(values) / self.area[owned]

    def integrate(self, values: Floats) -> Floats:
        """Σ A values over all ranks, along the last axis."""
        owned = self.subdomain.owned
        return self.subdomain.team.sum((values[..., owned] * self.area[owned]).sum(axis=-1))

    @cached_property
    def _basins(self) -> tuple[sp.csr_matrix, Floats]:
        """Each basin's row of areas on the owned cells, and its whole area."""
        owned, topology = self.subdomain.owned, self.subdomain.topology
        entries = (self.area[owned], (topology.basin[owned], np.arange(owned.stop)))
        areas = sp.csr_matrix(entries, (topology.basin_count, len(self.area)))
        return areas, self.subdomain.team.sum(areas @ np.ones_like(self.area))

    def basin_mean(self, values: Floats) -> Floats:
        """On each cell, the mean of the values over its basin."""
        areas, extent = self._basins
        return (self.subdomain.team.sum(areas @ values) / extent).take(
            self.subdomain.topology.basin
        )
