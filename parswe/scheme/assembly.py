"""The scheme's linear terms as assembled matrices, for factorisations to precondition with."""

import numpy as np
import scipy.sparse as sp

from parswe.scheme.null_space import NullSpace
from parswe.scheme.operators import rows_of
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats


class Assembly:
    """Sums of forms over this rank's polygons, on the unknowns and on any more fields after them.

    ``psi`` and ``chi`` take such a vector to the polygons' corners, and ``fields`` to the cells:
    χ first.
    """

    def __init__(self, walls: Walls, more_fields: int = 0) -> None:
        self._walls, metrics, unknowns = walls, walls.metrics, walls.unknowns
        self._metrics, subdomain = metrics, metrics.subdomain
        self.mine = subdomain.owns_polygon
        self.corners = corners = metrics.mesh.polygons[self.mine]
        self._map, self._to_psi, self.fields, to_jumps = unknowns.spreading(1 + more_fields)
        shapes = subdomain.topology.jump_shapes[self.mine].reshape(corners.size, to_jumps.shape[0])
        self.psi = self._to_psi[corners.ravel()] + sp.csr_matrix(shapes) @ to_jumps
        self.chi = self.fields[0][corners.ravel()]
        self._own = np.eye(metrics.mesh.degree)
        self._next = np.roll(self._own, 1, axis=1)
        self._along = self._within_polygons(self._next - self._own)

    def _within_polygons(self, blocks: Floats) -> sp.csr_matrix:
        """A matrix from corners to corners or sides, with a square block for each polygon."""
        (count, degree), size = self.corners.shape, self.corners.size
        columns = np.arange(size).reshape(count, degree).repeat(degree, axis=0)
        entries = np.broadcast_to(blocks, (count, degree, degree)).reshape(size, degree)
        return rows_of(columns, entries, size)

    def stiffness(self, side_weight: Floats) -> sp.csr_matrix:
        """Dᵀ diag(weight) D, between corners."""
        return self._along.T @ self._along.multiply(side_weight.reshape(-1, 1))

    def jacobian(self, mean: Floats) -> sp.csr_matrix:
        """½ q̄ (a_previous − a_next) at each corner, given each polygon's q̄."""
        return self._within_polygons(mean[:, None, None] / 2 * (self._next.T - self._next))

    def kinetic(self, null_space: NullSpace, thickness: Floats) -> sp.csr_matrix:
        """K, which a pinned cell in each basin makes definite.

        A side holds ½ m [w (Δψ² + Δχ²) + Δψ δχ − δψ Δχ], with δ from its middle to the mean.
        """
        metrics, psi, chi, owned = self._metrics, self.psi, self.chi, self._metrics.subdomain.owned
        m = 1 / metrics.side_thickness(thickness)[self.mine]
        inward = metrics.share[self.mine][:, None] - (self._own + self._next) / 2
        twist = self._along.T @ self._within_polygons(m[..., None] / 2 * inward)
        coupling = psi.T @ (twist - twist.T) @ chi
        stiffness = self.stiffness(m * metrics.kinetic_weight[self.mine])
        pins = null_space.anchors()[owned] / thickness[owned]
        of_psi = pins * self._walls.unknowns.is_floating[owned]
        pins = pins @ self.fields[0][owned] + of_psi @ self._to_psi[owned]
        matrix = psi.T @ stiffness @ psi + chi.T @ stiffness @ chi + coupling + coupling.T
        on_walls = self._to_psi.T @ self._walls.stiffness(is_shared_out=True) @ self._to_psi
        return matrix + (sp.diags(pins, shape=matrix.shape) + on_walls)

    def wall_pressure(self, on_cells: sp.csr_matrix) -> sp.csr_matrix:
        """What one of the ``fields``, as a part of Φ, adds to the circulations in ψ's rows."""
        return self._to_psi.T @ self._walls.pushing() @ on_cells

    def rows(self, matrix: sp.csr_matrix) -> sp.csr_matrix:
        """This rank's rows of the sum of every rank's matrix."""
        return self._map.assemble(matrix.tocsr())
