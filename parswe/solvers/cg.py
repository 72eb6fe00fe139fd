"""Conjugate gradients for a solve that ends in an iteration or two.

A library's iteration takes five sums over the ranks to do the first, and this takes one: the next
residual's norm follows from the recurrence, so it need not even be formed.
"""

import math

import numpy as np

from parswe.parallel.engine import Inverse, Outcome, Solver, System
from parswe.parallel.team import Team
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled


@compiled
def _products(r: Floats, p: Floats, kp: Floats) -> tuple[float, float, float, float, float]:
    r_p = p_kp = r_r = r_kp = kp_kp = 0.0
    for i in range(len(r)):
        r_p += r[i] * p[i]
        p_kp += p[i] * kp[i]
        r_r += r[i] * r[i]
        r_kp += r[i] * kp[i]
        kp_kp += kp[i] * kp[i]
    return r_p, p_kp, r_r, r_kp, kp_kp


@compiled
def add_multiple(start: Floats, factor: float, change: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = start[i] + factor * change[i]


class ConjugateGradients(Solver):
    def __init__(self, team: Team, system: System, preconditioner: Inverse) -> None:
        assert system.product is not None
        self._team, self._product, self._preconditioner = team, system.product, preconditioner
        self._max_iterations = system.max_iterations
        count = sum(block.shape[0] for block in system.blocks.values())
        self._residual, self._direction, self._image = np.zeros((3, count))

    def solve(self, right_side: Floats, solution: Floats, rtol: float) -> Outcome:
        team, r, p, kp = self._team, right_side, self._direction, self._image
        goal = last = 0.0
        for iteration in range(1, self._max_iterations + 1):
            self._preconditioner.apply(r, kp if last else p)
            if last:
                add_multiple(kp, float(team.sum(r @ kp)) / last, p, p)
            self._product(p, kp)
            last, curvature, r_r, r_kp, kp_kp = team.sum(_products(r, p, kp)).tolist()
            if not math.isfinite(curvature + r_r):
                return Outcome(iteration, "a number that is not finite")
            if min(curvature, last) <= 0:
                return Outcome(iteration, "an indefinite matrix", indefinite=True)
            step = last / curvature
            if iteration == 1:
                goal = rtol**2 * r_r
                np.multiply(step, p, out=solution)
            else:
                add_multiple(solution, step, p, solution)
            # The recurrence cancels, so it cannot vouch for a fall of more than seven digits.
            if r_r - 2 * step * r_kp + step**2 * kp_kp + 1e-14 * r_r <= goal:
                return Outcome(iteration)
            add_multiple(r, -step, kp, r := self._residual)
            if 1e-14 * r_r > goal and team.sum(r @ r) <= goal:
                return Outcome(iteration)
        return Outcome(self._max_iterations, "the limit on iterations")

    def close(self) -> None:
        self._preconditioner.close()
