"""Anderson's acceleration of a fixed-point iteration, on vectors shared among ranks.

SciPy's works in one process only, and PETSc's is missing on the serial engine.
"""

import numpy as np

from parswe.parallel.team import Team
from parswe.support.arrays import Floats

DEPTH = 5


class Anderson:
    def __init__(self, team: Team, size: int) -> None:
        self._team = team
        self._residuals, self._targets = np.zeros((2, DEPTH, size))
        self._gram = np.zeros((DEPTH, DEPTH))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def restart(self) -> None:
        self._last, self._count = None, 0

    def improve(self, target: Floats, residual: Floats) -> Floats:
        """The mix of recent targets whose residuals, weighted by the caller, best cancel."""
        last, self._last = self._last, (target, residual)
        if last is None:
            return target
        newest = self._count % DEPTH
        np.subtract(target, last[0], out=self._targets[newest])
        np.subtract(residual, last[1], out=self._residuals[newest])
        self._count += 1
        known = self._residuals[: self._count]
        row, overlap = self._team.sum([known @ known[newest], known @ residual])
        count = len(known)
        self._gram[newest, :count] = self._gram[:count, newest] = row
        # The residuals shrink by many powers of ten, which must not look like dependence.
        size = np.sqrt(self._gram.diagonal()[:count]) + np.finfo(float).tiny ** 0.5
        cosines = self._gram[:count, :count] / np.outer(size, size)
        mix = np.linalg.lstsq(cosines, overlap / size, rcond=1e-12)[0] / size
        return target - mix @ self._targets[:count]
