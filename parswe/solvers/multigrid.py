"""A V-cycle in single precision, on levels that a library's algebraic multigrid has chosen.

What a good first guess leaves is rough, so the finest level is smoothed the most.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from parswe.parallel.engine import Inverse, System
from parswe.parallel.index_map import IndexMap
from parswe.parallel.team import Team
from parswe.solvers import sweeps
from parswe.support.arrays import Floats
from parswe.support.machine import release_memory

REPLICATED_SIZE = 8000
"""Every rank works on the whole of a level this small: that is cheaper than the messages."""
_DIRECT_SIZE = 150
# With this, a one-sided cycle leaves about as little error in a run as a symmetric one.
_OVER_RELAXATION = 1.1
# Rounding a smooth correction adds a rough error, which grows with the number of unknowns.
_SINGLE_PRECISION_SIZE = 4 * 10**6

Step = tuple[sp.csr_matrix, sp.csr_matrix]
"""A rank's rows of a level's matrix, and of the interpolation from the next; columns are global."""


class _Level:
    """Columns count the level's own rows first and then its halo, and likewise the next's."""

    def __init__(
        self, step: Step, index_map: IndexMap | None, kind: Any, omega: float, is_finest: bool
    ) -> None:
        (matrix, transfer), precision = step, np.finfo(kind).dtype
        self.index_map, count = index_map, matrix.shape[0]
        # The points that the next level keeps are those that interpolation only copies.
        is_kept = (np.diff(transfer.indptr) == 1) & (
            abs(transfer @ np.ones(transfer.shape[1]) - 1) < 1e-12
        )
        order: Any = np.argsort(~is_kept, kind="stable").astype(np.uint32)
        kept = int(is_kept.sum())
        self._passes = [(kept, count), (0, kept), (kept, count)] if is_finest else [(0, count)]
        self._kept = precision.type(1 - omega)
        inverse, neighbours = omega / matrix.diagonal()[order], matrix[order].astype(precision)
        sizes = np.diff(neighbours.indptr)
        neighbours.data *= inverse.astype(precision).repeat(sizes)
        neighbours.data[neighbours.indices == order.repeat(sizes)] = 0
        neighbours.eliminate_zeros()
        # A cell's six neighbours in one group suit a pair; one vector is quicker in threes.
        rows = sweeps.Rows.of(neighbours, precision, 6 if is_finest and kind != precision else 3)
        self._matrix = sweeps.Matrix(order, inverse.astype(precision), rows)
        self._down = sweeps.Rows.of(-transfer.T.tocsr(), precision)
        self._up = sweeps.Rows.of(-transfer, precision)
        self.b, self.x, self._residual = np.zeros((3, matrix.shape[1]), kind)

    def exchange(self) -> None:
        if self.index_map is not None:
            self.index_map.exchange(self.x)

    def restrict(self, coarse_b: Floats) -> None:
        """Go down without smoothing."""
        sweeps.subtract_product(self._down, self.b, coarse_b, False)

    def interpolate(self, coarse_x: Floats) -> None:
        """Come up after that, with two over-relaxed sweeps."""
        sweeps.subtract_product(self._up, coarse_x, self.x, False)
        for _ in range(2):
            self.exchange()
            sweeps.relax(self._matrix, 0, len(self._matrix.order), True, self.b, self.x, self._kept)

    def descend(self, coarse_b: Floats) -> None:
        self.x.fill(0)
        for start, stop in self._passes:
            sweeps.relax(self._matrix, start, stop, False, self.b, self.x, None)
        self.exchange()
        sweeps.find_residual(self._matrix, self.b, self.x, self._residual)
        sweeps.subtract_product(self._down, self._residual, coarse_b, False)

    def ascend(self, coarse_x: Floats) -> None:
        """The same passes in reverse, which makes the cycle symmetric."""
        sweeps.subtract_product(self._up, coarse_x, self.x, True)
        self.exchange()
        for start, stop in reversed(self._passes):
            sweeps.relax(self._matrix, start, stop, True, self.b, self.x, None)


def _index_map(team: Team, rows: int, users: Iterable[sp.csr_matrix]) -> tuple[IndexMap, Any]:
    """A level's own rows and the halo that some matrices need, and the ids of both."""
    ends = np.cumsum(team.share(rows))
    first = ends[team.rank] - rows
    columns = np.concatenate([matrix.indices for matrix in users])
    halo = np.unique(columns[(columns < first) | (columns >= first + rows)])
    ids = np.concatenate([np.arange(first, first + rows), halo])
    return IndexMap(team, ids, np.searchsorted(ends, ids, side="right")), ids


def _localized(matrix: sp.csr_matrix, ids: Any) -> sp.csr_matrix:
    order = np.argsort(ids)
    columns = order[np.searchsorted(ids, matrix.indices, sorter=order)]
    return sp.csr_matrix((matrix.data, columns, matrix.indptr), (matrix.shape[0], len(ids)))


def _coarsen(matrix: sp.csr_matrix) -> tuple[list[Step], sp.csr_matrix]:
    """Ruge and Stüben's levels of a whole matrix, and the last level's matrix."""
    import pyamg

    whole = sp.csr_matrix((matrix.data, matrix.indices, matrix.indptr), matrix.shape)
    splitting = ("RS", {"second_pass": True})
    *finer, last = pyamg.ruge_stuben_solver(whole, CF=splitting, max_coarse=_DIRECT_SIZE).levels
    return [(sp.csr_matrix(level.A), sp.csr_matrix(level.P)) for level in finer], last.A


def _columns(vector: Any) -> Floats:
    """A view of a real vector as one column, or of a complex one as two."""
    return vector[:, None].view(vector.real.dtype)


class Cycle:
    """``steps`` are the levels that the ranks share, and ``rest`` a rank's rows of the next.

    A pair is two vectors end to end. They go round as one complex vector, which reads each matrix
    and sends each message once for both. A cycle that need not be symmetric smooths only on the
    way up, which needs no residuals and does as well at half the cost.
    """

    def __init__(
        self,
        team: Team,
        steps: list[Step],
        rest: sp.csr_matrix,
        is_pair: bool = False,
        is_symmetric: bool = True,
    ) -> None:
        self._team = team
        self._down = _Level.descend if is_symmetric else _Level.restrict
        self._up = _Level.ascend if is_symmetric else _Level.interpolate
        omega = 1.0 if is_symmetric else _OVER_RELAXATION
        top = steps[0][0] if steps else rest
        precision = np.float32 if top.shape[1] <= _SINGLE_PRECISION_SIZE else np.float64
        kind = np.result_type(precision, np.complex64) if is_pair else precision
        self._read: Callable[..., None] = sweeps.join if is_pair else sweeps.rescale
        self._write: Callable[..., None] = sweeps.part if is_pair else sweeps.rescale
        self._unit = float(team.max(top.data.max(initial=0)))
        index_maps = [
            _index_map(team, matrix.shape[0], [matrix, *(p for _, p in steps[at - 1 : at])])
            for at, (matrix, _) in enumerate(steps)
        ]
        self._levels: list[_Level] = []
        for at, ((matrix, transfer), (index_map, ids)) in enumerate(
            zip(steps, index_maps, strict=True)
        ):
            if at + 1 < len(steps):
                transfer = _localized(transfer, index_maps[at + 1][1])
            step = (_localized(matrix, ids) / self._unit, transfer)
            self._levels.append(_Level(step, index_map, kind, omega, not self._levels))

        pieces = team.share(rest)
        first = sum(piece.shape[0] for piece in pieces[: team.rank])
        self._mine = slice(None) if steps else slice(first, first + rest.shape[0])
        self._shared_count = len(steps)
        finer, last = _coarsen(sp.vstack(pieces, format="csr") / self._unit)
        release_memory()
        for step in finer:
            self._levels.append(_Level(step, None, kind, omega, not self._levels))
        self._factor = splu(sp.csc_matrix(last))
        b, x = np.zeros((2, last.shape[0]), kind)
        self._b = [*(level.b for level in self._levels), b]
        self._x = [*(level.x for level in self._levels), x]

    def describe(self) -> str:
        precision = self._b[0].dtype.name
        return f"{len(self._b)} levels, {self._shared_count} of them shared, in {precision}"

    def apply(self, residual: Floats, correction: Floats) -> None:
        team, b, x = self._team, self._b, self._x
        if team.size > 1 and not self._shared_count:
            b[0][:] = 0
        self._read(residual, 1.0, b[0][self._mine])
        for at, level in enumerate([*self._levels, None]):
            if at == self._shared_count and team.size > 1:
                _columns(b[at])[:] = team.sum(_columns(b[at]))
            if level is None:
                break
            if at and level.index_map is not None:
                level.index_map.accumulate(b[at])
            self._down(level, b[at + 1])
        _columns(x[-1])[:] = self._factor.solve(_columns(b[-1]).astype(float))
        for at, level in reversed(list(enumerate(self._levels))):
            self._up(level, x[at + 1])
            if at:
                level.exchange()
        self._write(x[0][self._mine], 1 / self._unit, correction)


class BlockCycles(Inverse):
    """A cycle on each of a system's blocks, or one on both if they are the same."""

    def __init__(self, system: System, build: Callable[..., Cycle]) -> None:
        blocks = list(system.blocks.values())
        is_pair = len(blocks) == 2 and blocks[0] is blocks[1]
        self._cycles = [
            build(block, is_pair, system.method != "joint") for block in blocks[is_pair:]
        ]
        self._starts = [] if is_pair else np.cumsum([block.shape[0] for block in blocks])[:-1]

    def apply(self, residual: Floats, correction: Floats) -> None:
        pieces = (np.split(vector, self._starts) for vector in (residual, correction))
        for cycle, source, target in zip(self._cycles, *pieces, strict=True):
            cycle.apply(source, target)
