"""A sparse factorisation that each rank holds whole: SuperLU's, in the order that METIS gives.

A solve's time goes on reading the factor. So it is kept in single precision, with one list of rows
for each run of columns that have the same, which takes a fifth of the time of SuperLU's own solve.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from parswe.parallel.engine import Inverse
from parswe.parallel.team import Team
from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled

LARGEST_SIZE = 10**6
"""The most unknowns. Not far beyond it, SuperLU's 32-bit counts overflow."""


class _Panels(NamedTuple):
    """A unit lower triangle. In a panel, each column has the rows of the last but for its first."""

    firsts: Indices
    """Each panel's first column, and then the number of columns."""
    row_starts: Indices
    rows: Indices
    """Those of each panel's first column."""
    starts: Indices
    values: Floats

    @classmethod
    def of(cls, triangle: sp.csc_matrix) -> "_Panels":
        triangle.sort_indices()
        starts, counts = triangle.indptr.astype(np.int64), np.diff(triangle.indptr)
        is_first = _begins_panel(starts, triangle.indices)
        rows = triangle.indices[np.repeat(is_first, counts)].astype(np.uint32)
        firsts = np.flatnonzero(np.append(is_first, True))
        row_starts = np.append(0, np.cumsum(counts[is_first]))
        # Smaller entries count for nothing, and their products would be slow to compute.
        values = triangle.data.astype(np.float32)
        values[np.abs(values) < 1e-20] = 0
        return cls(firsts, row_starts, rows, starts, values)  # type: ignore[arg-type]


@compiled
def _begins_panel(starts: Indices, rows: Indices) -> Indices:
    begins = np.ones(len(starts) - 1, np.bool_)
    for j in range(1, len(begins)):
        last, this = rows[starts[j - 1] + 1 : starts[j]], rows[starts[j] : starts[j + 1]]
        begins[j] = not np.array_equal(last, this)
    return begins  # type: ignore[return-value]


@compiled
def _substitute(panels: _Panels, transposed: bool, x: Floats, dense: Floats) -> None:
    """Solve with the triangle or its transpose, in place."""
    firsts, row_starts, rows, starts, values = panels
    for count in range(len(firsts) - 1):
        panel = len(firsts) - 2 - count if transposed else count
        first, width = firsts[panel], firsts[panel + 1] - firsts[panel]
        offset, height = np.uint64(row_starts[panel]), row_starts[panel + 1] - row_starts[panel]
        for i in range(np.uint64(height)):
            dense[i] = x[rows[offset + i]]
        for step in range(width):
            j = width - 1 - step if transposed else step
            column, below = np.uint64(starts[first + j] + 1), np.uint64(j + 1)
            value = dense[j]
            if transposed:
                for i in range(np.uint64(height - j - 1)):
                    value -= values[column + i] * dense[below + i]
                dense[j] = value
            else:
                for i in range(np.uint64(height - j - 1)):
                    dense[below + i] -= values[column + i] * value
        for i in range(np.uint64(width if transposed else height)):
            x[rows[offset + i]] = dense[i]


def _dissect(matrix: sp.csr_matrix) -> Indices:
    """An order of the unknowns in which the factor has few entries."""
    import pymetis

    links = sp.triu(abs(matrix) + abs(matrix.T), 1)
    graph, index = (links + links.T).tocsr(), pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    return np.array(pymetis.nested_dissection(adjacency)[0])


def _factorize(matrix: sp.csr_matrix, is_definite: bool) -> tuple[Indices, Floats, list[_Panels]]:
    """The order, and in it D, L and Uᵀ of L D U. A definite matrix has L for both."""
    order = _dissect(matrix)
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True, "Equil": False}}
    factor = splu(matrix[order][:, order].tocsc(), "NATURAL", **options)
    order, lower, upper = order[np.argsort(factor.perm_c)], factor.L, factor.U
    del factor
    pivots, triangles = upper.diagonal(), [_Panels.of(lower)]
    if not is_definite:
        upper.data /= pivots[upper.indices]
        triangles.append(_Panels.of(upper.T.tocsc()))
    return order, pivots, triangles


class Factor(Inverse):
    """The root factors the matrix, and every rank then does the whole of each solve."""

    def __init__(self, team: Team, rows: sp.csr_matrix, is_definite: bool) -> None:
        self._team, pieces = team, team.gather(rows)
        first = sum(team.share(rows.shape[0])[: team.rank])
        self._mine = slice(first, first + rows.shape[0])
        self._order, self._pivots, self._triangles = team.on_root(
            lambda: _factorize(sp.vstack(pieces, format="csr"), is_definite)
        )
        self._whole, self._dense = np.zeros((2, rows.shape[1]))

    def apply(self, residual: Floats, correction: Floats) -> None:
        whole = self._whole
        whole[:], whole[self._mine] = 0, residual
        x = (self._team.sum(whole) if self._team.size > 1 else whole).take(self._order)
        _substitute(self._triangles[0], False, x, self._dense)
        x /= self._pivots
        _substitute(self._triangles[-1], True, x, self._dense)
        whole[self._order] = x
        correction[:] = whole[self._mine]
