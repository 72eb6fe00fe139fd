"""The paper's discrete operators (its Appendix B), as distributed matrices.

An edge's normal n runs from its first cell to its second, and its tangent k × n points to the
vertex on its left. Each matrix takes and gives the owned entries of a field, and is built by
all ranks together when it is first used.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from parswe.parallel.engine import Matrix
from parswe.scheme.metrics import Metrics
from parswe.support.arrays import Floats, Indices


def rows_of(columns: Indices, values: ArrayLike, width: int) -> sp.csr_matrix:
    """A matrix with the same number of entries in every row."""
    count, each = columns.shape
    entries = np.array(np.broadcast_to(values, columns.shape), float).ravel()
    return sp.csr_matrix((entries, columns.flatten(), each * np.arange(count + 1)), (count, width))


def _diagonal(values: Floats) -> sp.csr_matrix:
    return sp.diags(values, shape=(len(values),) * 2, format="csr", dtype=float)


class Operators:
    def __init__(self, metrics: Metrics) -> None:
        subdomain = metrics.subdomain
        self.cells, self.edges, self.vertices = subdomain.cells, subdomain.edges, subdomain.vertices
        mesh, edges = metrics.mesh, metrics.mesh.edges
        self._matrix = subdomain.engine.matrix

        distance, length = mesh.cell_distance, mesh.dual_length
        self.x, self.y = mesh.surface.coordinates(mesh.points[self.cells.owned])
        """Of the owned cells: longitude and latitude in radians on a sphere; metres on a plane."""
        self.gather = subdomain.gather
        self.cell_area = metrics.area[self.cells.owned]
        self.vertex_area = mesh.polygon_area[self.vertices.owned]
        self.cell_distance = distance[self.edges.owned]
        self.dual_length = length[self.edges.owned]
        self.edge_area = self.cell_distance * self.dual_length / 2

        self._difference = rows_of(edges.cells, (-1, 1), mesh.cell_count)
        self._mean = rows_of(edges.cells, (0.5, 0.5), mesh.cell_count)
        self._share = rows_of(mesh.polygons, metrics.share, mesh.cell_count)
        self._across = rows_of(edges.of_side, edges.side_sign, len(edges.cells)).T.tocsr()
        self._to_wall = _diagonal(-(self._across @ np.ones(len(mesh.polygons))))
        self._d, self._l = _diagonal(distance), _diagonal(length)
        self._per_d = _diagonal(1 / distance)
        # Where two vertices coincide there is no gradient between them, and no area to weigh it.
        apart = np.abs(length) > 1e-12 * distance
        self._per_l = _diagonal(np.divide(1, length, out=np.zeros_like(length), where=apart))
        self._per_cell = _diagonal(1 / metrics.area)
        self._vertex_area = _diagonal(mesh.polygon_area)
        self._per_vertex = _diagonal(1 / mesh.polygon_area)

    # Differences, in which the scheme is written so that nothing divides by l.

    @cached_property
    def difference(self) -> Matrix:
        """D, cells to edges: the second cell's value less the first's."""
        return self._matrix(self._difference, self.edges, self.cells)

    @cached_property
    def vertex_difference(self) -> Matrix:
        """Vertices to edges: left less right, with 0 beyond a wall."""
        return self._matrix(self._across, self.edges, self.vertices)

    @cached_property
    def cross_difference(self) -> Matrix:
        """T, cells to edges: left vertex mean less right, with the edge's mean on a wall."""
        local = self._across @ self._share + self._to_wall @ self._mean
        return self._matrix(local, self.edges, self.cells)

    # Averages.

    @cached_property
    def cell_to_vertex(self) -> Matrix:
        return self._matrix(self._share, self.vertices, self.cells)

    @cached_property
    def vertex_to_cell(self) -> Matrix:
        local = self._per_cell @ self._share.T @ self._vertex_area
        return self._matrix(local, self.cells, self.vertices)

    @cached_property
    def cell_to_edge(self) -> Matrix:
        return self._matrix(self._mean, self.edges, self.cells)

    @cached_property
    def edge_to_cell(self) -> Matrix:
        local = self._per_cell @ self._mean.T @ self._d @ self._l / 2
        return self._matrix(local, self.cells, self.edges)

    # Gradients.

    @cached_property
    def gradient(self) -> Matrix:
        """Cells to edges: the normal component of ∇."""
        return self._matrix(self._per_d @ self._difference, self.edges, self.cells)

    @property
    def skew_gradient(self) -> Matrix:
        """Cells to edges: the tangential component of k × ∇, which has the same numbers."""
        return self.gradient

    @cached_property
    def vertex_gradient(self) -> Matrix:
        """Vertices to edges: the tangential component of ∇, for a field that is 0 on walls."""
        return self._matrix(self._per_l @ self._across, self.edges, self.vertices)

    @cached_property
    def vertex_skew_gradient(self) -> Matrix:
        """Vertices to edges: the normal component of k × ∇, for a field that is 0 on walls."""
        return self._matrix(-self._per_l @ self._across, self.edges, self.vertices)

    @cached_property
    def wall_gradient(self) -> Matrix:
        """Edges to edges: what values on walls add to `vertex_gradient`, and take from its skew."""
        return self._matrix(self._per_l @ self._to_wall, self.edges, self.edges)

    # Divergences and curls.

    @cached_property
    def divergence(self) -> Matrix:
        """Normal components to cells. Nothing crosses a wall."""
        return self._matrix(-self._per_cell @ self._difference.T @ self._l, self.cells, self.edges)

    @property
    def curl(self) -> Matrix:
        """Tangential components to cells, with the same numbers. Nothing slips along a wall."""
        return self.divergence

    @cached_property
    def vertex_divergence(self) -> Matrix:
        """Tangential components to vertices."""
        return self._matrix(-self._per_vertex @ self._across.T @ self._d, self.vertices, self.edges)

    @cached_property
    def vertex_curl(self) -> Matrix:
        """Normal components to vertices."""
        return self._matrix(self._per_vertex @ self._across.T @ self._d, self.vertices, self.edges)

    @cached_property
    def laplacian(self) -> Matrix:
        """Cells to cells."""
        local = -self._per_cell @ self._difference.T @ self._l @ self._per_d @ self._difference
        return self._matrix(local, self.cells, self.cells)
