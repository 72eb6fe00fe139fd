"""Anderson's acceleration of a fixed-point iteration, on vectors shared among ranks.

SciPy's works in one process only, and PETSc's is missing on the serial engine.
"""

import numpy as np

from parswe.parallel.team import Team
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled

DEPTH = 5


@compiled
def _take_difference(new: Floats, last: Floats, difference: Floats) -> None:
    for i in range(len(new)):
        difference[i], last[i] = new[i] - last[i], new[i]


class Anderson:
    def __init__(self, team: Team, size: int) -> None:
        self._team = team
        self._residuals, self._targets = np.zeros((2, DEPTH, size))
        self._last_residual, self._last_target = np.zeros((2, size))
        self._gram = np.zeros((DEPTH, DEPTH))
        self._count = -1

    def restart(self) -> None:
        self._count = -1

    def improve(self, target: Floats, residual: Floats) -> None:
        """Make ``target`` the mix of recent ones whose weighted residuals best cancel."""
        newest = self._count % DEPTH
        _take_difference(target, self._last_target, self._targets[newest])
        _take_difference(residual, self._last_residual, self._residuals[newest])
        self._count += 1
        if not (count := min(self._count, DEPTH)):
            return
        known = self._residuals[:count]
        row, overlap = self._team.sum([known @ known[newest], known @ residual])
        self._gram[newest, :count] = self._gram[:count, newest] = row
        # The residuals shrink by many powers of ten, which must not look like dependence.
        size = np.sqrt(self._gram.diagonal()[:count]) + np.finfo(float).tiny ** 0.5
        cosines = self._gram[:count, :count] / np.outer(size, size)
        mix = np.linalg.lstsq(cosines, overlap / size, rcond=1e-12)[0] / size
        target -= mix @ self._targets[:count]
