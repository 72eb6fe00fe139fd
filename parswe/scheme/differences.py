"""Differences along and across edges, in which the matrix form of the scheme is written.

Δa = D a is the second cell's value less the first's, and δa = T a the left polygon's mean less the
right's. With w = l/d they give the paper's gradients, and nothing divides by l, which may be 0.
"""

from typing import NamedTuple

import numpy as np

from parswe.scheme.metrics import Metrics
from parswe.scheme.operators import Operators, rows_of
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


class Differences(NamedTuple):
    """A field's Δ and δ on edges, or what multiplies them in a sum over edges."""

    along: Floats
    across: Floats


class EdgeDifferences:
    """D and T, with a further column for each jump of ψ across a period."""

    def __init__(self, metrics: Metrics) -> None:
        self.metrics, self.operators = metrics, (operators := Operators(metrics))
        self.owned, self.area = metrics.subdomain.owned, operators.cell_area
        self.weight = operators.dual_length / operators.cell_distance

        edges, shapes = metrics.mesh.edges, metrics.subdomain.topology.jump_shapes
        following, sign = np.roll(shapes, -1, axis=1), edges.side_sign[..., None]
        at_vertex = (metrics.share[..., None] * shapes).sum(1, keepdims=True)
        inward = (at_vertex - (shapes + following) / 2) * sign
        along, across = np.zeros((2, len(edges.cells), shapes.shape[2]))
        along[edges.of_side] = (following - shapes) * sign
        np.add.at(across, edges.of_side, inward)
        self._jump = Differences(along[operators.edges.owned], across[operators.edges.owned])
        self.jump_inward = [
            metrics.subdomain.engine.matrix(
                rows_of(edges.of_side, each, len(edges.cells)), operators.vertices, operators.edges
            )
            for each in np.moveaxis(inward, 2, 0)
        ]
        """For each jump, edges to vertices: its rise from a side's middle to the vertex."""

    def of(self, potentials: Potentials) -> tuple[Differences, Differences]:
        """Those of ψ, and those of χ."""
        D, T = self.operators.difference, self.operators.cross_difference
        psi, chi = (each[self.owned] for each in potentials[:2])
        along, across = (columns @ potentials.jumps for columns in self._jump)
        return Differences(D @ psi + along, T @ psi + across), Differences(D @ chi, T @ chi)

    def on_cells(self, factors: Differences) -> Floats:
        """Dᵀ and Tᵀ."""
        D, T = self.operators.difference, self.operators.cross_difference
        return D.T @ factors.along + T.T @ factors.across

    def on_jumps(self, factors: Differences) -> Floats:
        """The same for the jumps' columns: this rank's part of each sum."""
        return factors.along @ self._jump.along + factors.across @ self._jump.across
