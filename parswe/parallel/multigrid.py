"""A V-cycle in single precision, on levels that a library's algebraic multigrid has chosen.

It takes a third of the time of the libraries' own cycles, and converges as fast.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from parswe.arrays import Floats
from parswe.parallel import sweeps
from parswe.parallel.space import Space
from parswe.parallel.team import Team

REPLICATED_SIZE = 6000
"""Every rank works on the whole of a level this small: that is cheaper than the messages."""
_DIRECT_SIZE = 150
# Rounding a smooth correction adds a rough error, which grows with the number of unknowns.
_SINGLE_PRECISION_SIZE = 4 * 10**6

Step = tuple[sp.csr_matrix, sp.csr_matrix]
"""A rank's rows of a level's matrix, and of the interpolation from the next; columns are global."""


def _rows(matrix: sp.csr_matrix, precision: Any) -> Any:
    indices = (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))
    return (*indices, matrix.data.astype(precision))


class _Level:
    """Columns count the level's own rows first and then its halo, and likewise the next's."""

    def __init__(self, step: Step, space: Space | None, precision: Any) -> None:
        matrix, transfer = step
        self.space = space
        diagonal = matrix.diagonal()
        scaled = sp.diags(1 / diagonal, shape=(len(diagonal),) * 2) @ matrix
        self.lower = _rows(sp.tril(scaled, -1, "csr"), precision)
        upper = sp.triu(scaled, 1, "csr")
        # A sweep should wait for its latest result only at the end of a row.
        self.upper = _rows(_reversed_rows(upper), precision)
        self.diagonal, self.inverse = diagonal.astype(precision), (1 / diagonal).astype(precision)
        self.transfer = _rows(transfer, precision)
        self.b, self.x = np.zeros((2, matrix.shape[1]), precision)


def _reversed_rows(matrix: sp.csr_matrix) -> sp.csr_matrix:
    starts = matrix.indptr
    order = np.repeat(starts[:-1] + starts[1:] - 1, np.diff(starts)) - np.arange(matrix.nnz)
    return sp.csr_matrix((matrix.data[order], matrix.indices[order], starts), matrix.shape)


def _shared_space(team: Team, rows: int, users: Iterable[sp.csr_matrix]) -> tuple[Space, Any]:
    """A level's own rows and the halo that some matrices need, and the ids of both."""
    ends = np.cumsum(team.share(rows))
    first = ends[team.rank] - rows
    columns = np.concatenate([matrix.indices for matrix in users])
    halo = np.unique(columns[(columns < first) | (columns >= first + rows)])
    ids = np.concatenate([np.arange(first, first + rows), halo])
    return Space(team, ids, np.searchsorted(ends, ids, side="right")), ids


def _localized(matrix: sp.csr_matrix, ids: Any) -> sp.csr_matrix:
    order = np.argsort(ids)
    columns = order[np.searchsorted(ids, matrix.indices, sorter=order)]
    return sp.csr_matrix((matrix.data, columns, matrix.indptr), (matrix.shape[0], len(ids)))


def _coarsen(matrix: sp.csr_matrix) -> tuple[list[Step], sp.csr_matrix]:
    """Ruge and Stüben's levels of a whole matrix, and the last level's matrix."""
    import pyamg

    whole = sp.csr_matrix((matrix.data, matrix.indices, matrix.indptr), matrix.shape)
    *finer, last = pyamg.ruge_stuben_solver(whole, max_coarse=_DIRECT_SIZE).levels
    return [(sp.csr_matrix(level.A), sp.csr_matrix(level.P)) for level in finer], last.A


class Cycle:
    """``steps`` are the levels that the ranks share, and ``rest`` a rank's rows of the next."""

    def __init__(self, team: Team, steps: list[Step], rest: sp.csr_matrix) -> None:
        self._team = team
        top = steps[0][0] if steps else rest
        precision = np.float32 if top.shape[1] <= _SINGLE_PRECISION_SIZE else np.float64
        self._unit = float(team.max(top.data.max(initial=0)))
        spaces = [
            _shared_space(team, matrix.shape[0], [matrix, *(p for _, p in steps[at - 1 : at])])
            for at, (matrix, _) in enumerate(steps)
        ]
        self._levels = []
        for at, ((matrix, transfer), (space, ids)) in enumerate(zip(steps, spaces, strict=True)):
            if at + 1 < len(steps):
                transfer = _localized(transfer, spaces[at + 1][1])
            step = (_localized(matrix, ids) / self._unit, transfer)
            self._levels.append(_Level(step, space, precision))

        pieces = team.share(rest)
        first = sum(piece.shape[0] for piece in pieces[: team.rank])
        self._mine = slice(None) if steps else slice(first, first + rest.shape[0])
        self._shared_count = len(steps)
        finer, last = _coarsen(sp.vstack(pieces, format="csr") / self._unit)
        self._levels += [_Level(step, None, precision) for step in finer]
        self._factor = splu(sp.csc_matrix(last))
        b, x = np.zeros((2, last.shape[0]), precision)
        self._b = [*(level.b for level in self._levels), b]
        self._x = [*(level.x for level in self._levels), x]

    def describe(self) -> str:
        precision = self._b[0].dtype.name
        return f"{len(self._b)} levels, {self._shared_count} of them shared, in {precision}"

    def apply(self, residual: Floats, correction: Floats, size: float) -> None:
        """``size`` is the norm of the solve's right-hand side, which keeps numbers in range."""
        team, b, x = self._team, self._b, self._x
        if team.size > 1 and not self._shared_count:
            b[0][:] = 0
        sweeps.rescale(residual, 1 / size, b[0][self._mine])
        for at, level in enumerate([*self._levels, None]):
            if at == self._shared_count and team.size > 1:
                b[at][:] = team.sum(b[at])
            if level is None:
                break
            if at and level.space is not None:
                level.space.accumulate(b[at])
            sweeps.forward(level.lower, level.inverse, b[at], x[at])
            if level.space is not None:
                level.space.exchange(x[at])
            sweeps.restrict(level.upper, level.diagonal, level.transfer, x[at], b[at + 1])
        x[-1][:] = self._factor.solve(b[-1].astype(float))
        for at, level in reversed(list(enumerate(self._levels))):
            sweeps.prolong(level.transfer, x[at + 1], x[at])
            if level.space is not None:
                level.space.exchange(x[at])
            sweeps.backward(level.lower, level.upper, level.inverse, b[at], x[at])
            if at and level.space is not None:
                level.space.exchange(x[at])
        sweeps.rescale(x[0][self._mine], size / self._unit, correction)
