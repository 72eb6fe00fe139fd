"""The elements as distributed matrices, in which the quadratic scheme is written to be read."""

import numpy as np
import scipy.sparse as sp

from parswe.parallel.engine import Matrix
from parswe.parallel.index_map import IndexMap
from parswe.scheme.operators import rows_of
from parswe.scheme.quadratic.metrics import QuadraticMetrics
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


class ElementMatrices:
    def __init__(self, metrics: QuadraticMetrics) -> None:
        self.elements = elements = metrics.elements
        self._subdomain, self.owned = metrics.subdomain, metrics.subdomain.owned
        self.area, self.lift = metrics.area[self.owned], elements.lift()
        self._nodes = self._distribute(elements.nodes())
        pairs = elements.pairs.weight.tocoo()
        ends, width = np.column_stack([pairs.row, pairs.col]), elements.halo.count
        self.difference = self._distribute(rows_of(ends, (-1, 1), width))
        self.mean = self._distribute(rows_of(ends, (0.5, 0.5), width))
        """D and the mean, from cells to pairs."""

    def _distribute(self, rows: sp.csr_matrix) -> Matrix:
        """No other rank has these rows."""
        team, count = self._subdomain.team, rows.shape[0]
        private = IndexMap(team, np.arange(count), np.full(count, team.rank))
        return self._subdomain.engine.matrix(rows, private, self.elements.halo.cells)

    def at_nodes(self, field: Floats) -> Floats:
        """(triangles, 6)."""
        return (self._nodes @ field[self.owned]).reshape(-1, 6)

    def potentials_at_nodes(self, potentials: Potentials) -> tuple[Floats, Floats]:
        psi, chi, jumps = potentials
        return self.at_nodes(psi) + self.lift @ jumps, self.at_nodes(chi)

    def on_cells(self, at_nodes: Floats) -> Floats:
        """The transpose of `at_nodes`."""
        return self._nodes.T @ at_nodes.ravel()

    def on_jumps(self, at_nodes: Floats) -> Floats:
        """The same for the jumps: this rank's part of each sum."""
        return np.tensordot(at_nodes, self.lift, 2)
