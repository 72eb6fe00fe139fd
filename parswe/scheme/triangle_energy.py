"""Our kinetic energy, which is second order at every cell and definite over any bottom.

    H = Σ m k + ½ g Σ A (h + b)²        m = Σ r/h, over a triangle's corners
    k = ½ [Σ w (Δψ² + Δχ²) + Δ_abψ Δ_bcχ − Δ_bcψ Δ_abχ]

The sum in k is over the sides of the triangle (a, b, c), and w is half the cotangent of the
opposite angle. k is the integral of ½ |h u|² for potentials that are linear in the triangle.
"""

import numpy as np

from parswe.errors import InputError
from parswe.mesh.geometry import corner_offsets, triangle_shares
from parswe.parallel.subdomain import Subdomain
from parswe.scheme.differences import Differences, EdgeDifferences
from parswe.scheme.kinetic import MatrixEnergy, Pair
from parswe.scheme.metrics import Metrics
from parswe.scheme.operators import rows_of
from parswe.support.arrays import Floats


class TriangleMetrics(Metrics):
    has_harmonic_mean = is_definite = True
    _name = "triangle"

    def __init__(self, subdomain: Subdomain) -> None:
        if subdomain.mesh.degree != 3:
            raise InputError(
                f'scheme.kinetic_energy = "{self._name}" is defined on triangles only, and this '
                'mesh has quadrilaterals. Use "edge", or a hexagonal lattice.'
            )
        super().__init__(subdomain)
        corners = corner_offsets(self.mesh.points, self.mesh.polygons, self.mesh.surface)
        apex = np.roll(corners, 1, axis=1)
        first, second = corners - apex, np.roll(corners, -1, axis=1) - apex
        twice_area = np.linalg.norm(np.cross(corners[:, 1], corners[:, 2]), axis=-1)
        self.kinetic_weight = np.einsum("psk,psk->ps", first, second) / (2 * twice_area[:, None])

    def _shares(self, kites: Floats) -> Floats:
        """An obtuse triangle is shared as a right-angled one is: a half and two quarters.

        The bracket gives each corner's 1/h a weight near ⅓. With much less in the energy, a shoal
        at that corner would multiply the Coriolis force.
        """
        return triangle_shares(kites)

    def side_thickness(self, thickness: Floats) -> Floats:
        corners = thickness[self.mesh.polygons]
        return np.broadcast_to(1 / (self.share / corners).sum(axis=1)[:, None], corners.shape)

    def wave_depth(self, thickness: Floats) -> Floats:
        volumes = self.share * self.polygon_area[:, None] * self.side_thickness(thickness)
        depth = self.mesh.sum_corners(volumes) / self.area
        self.subdomain.cells.exchange(depth)
        return depth


class TriangleEnergy(MatrixEnergy):
    def __init__(self, differences: EdgeDifferences) -> None:
        super().__init__(differences)
        metrics, operators = differences.metrics, differences.operators
        edges, maps = metrics.mesh.edges, (operators.vertices, operators.edges)
        matrix, width = metrics.subdomain.engine.matrix, len(edges.cells)
        self._mean = operators.cell_to_vertex
        self._weigh = matrix(rows_of(edges.of_side, metrics.kinetic_weight, width), *maps)
        self._ab, self._bc = (
            matrix(rows_of(edges.of_side[:, [s]], edges.side_sign[:, [s]], width), *maps)
            for s in (0, 1)
        )

    def inverse_thickness(self, thickness: Floats) -> Floats:
        return self._mean @ (1 / thickness)

    def derivative(self, m: Floats, psi: Differences, chi: Differences) -> Pair:
        ab, bc = self._ab, self._bc

        def turn(along: Floats) -> Floats:
            return (ab.T @ (m * (bc @ along)) - bc.T @ (m * (ab @ along))) / 2

        weight = self._weigh.T @ m
        none = np.zeros_like(weight)
        return (
            Differences(weight * psi.along + turn(chi.along), none),
            Differences(weight * chi.along - turn(psi.along), none),
        )

    def density(self, first: Pair, second: Pair) -> Floats:
        psi_0, chi_0, psi_1, chi_1 = (each.along for each in (*first, *second))

        def jacobian(x: Floats, y: Floats) -> Floats:
            return (self._ab @ x) * (self._bc @ y) - (self._bc @ x) * (self._ab @ y)

        squares = self._weigh @ (psi_0 * psi_1 + chi_0 * chi_1)
        return squares / 2 + (jacobian(psi_0, chi_1) + jacobian(psi_1, chi_0)) / 4

    def to_cells(self, k: Floats, h_0: Floats, h_1: Floats) -> Floats:
        return self._mean.T @ k / (h_0 * h_1)
