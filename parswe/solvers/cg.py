"""Conjugate gradients for a solve that ends in an iteration or two.

A library's iteration takes five sums over the ranks to do the first, and this takes one: the next
residual's norm follows from the recurrence, so it need not even be formed. Each direction is
made conjugate to the last explicitly, so the preconditioner need not be symmetric.
"""

import math

import numpy as np

from parswe.parallel.engine import Inverse, Outcome, Solver, System
from parswe.parallel.team import Team
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled

# A residual whose norm is within this factor of 1 suits a preconditioner in single precision.
_SINGLE_RANGE = 1e10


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
def _add_multiple(target: Floats, factor: float, change: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * change[i]


class _Identity(Inverse):
    def apply(self, residual: Floats, correction: Floats) -> None:
        correction[:] = residual


class ConjugateGradients(Solver):
    def __init__(self, team: Team, system: System, preconditioner: Inverse | None = None) -> None:
        assert system.product is not None
        self._team, self._product = team, system.product
        self._preconditioner = preconditioner or _Identity()
        self._max_iterations = system.max_iterations
        count = sum(block.shape[0] for block in system.blocks.values())
        self._direction, self._image, self._spare = np.zeros((3, count))

    def correct(
        self, residual: Floats, norm: float, solution: Floats, rtol: float, renew: bool = False
    ) -> Outcome:
        if 1 / _SINGLE_RANGE < norm < _SINGLE_RANGE:
            return self._iterate(residual, 1.0, solution, rtol * norm, renew)
        residual *= 1 / norm
        outcome = self._iterate(residual, norm, solution, rtol, renew)
        residual *= norm
        return outcome

    def _iterate(self, r: Floats, scale: float, x: Floats, goal: float, renew: bool) -> Outcome:
        team, p, kp, z = self._team, self._direction, self._image, self._spare
        curvature = 0.0
        for iteration in range(1, self._max_iterations + 1):
            self._preconditioner.apply(r, z if curvature else p)
            if curvature:
                _add_multiple(z, -float(team.sum(z @ kp)) / curvature, p)
                p, z = z, p
            self._product(p, kp)
            r_p, curvature, r_r, r_kp, kp_kp = team.sum(_products(r, p, kp)).tolist()
            if not math.isfinite(curvature + r_r):
                return Outcome(iteration, "a number that is not finite")
            if curvature <= 0:
                return Outcome(iteration, "an indefinite matrix", indefinite=True)
            step = r_p / curvature
            _add_multiple(x, scale * step, p)
            # The recurrence cancels, so it cannot vouch for a fall of more than seven digits.
            is_done = r_r - 2 * step * r_kp + step**2 * kp_kp + 1e-14 * r_r <= goal**2
            if renew or not is_done:
                _add_multiple(r, -step, kp)
            if is_done or (1e-14 * r_r > goal**2 and team.sum(r @ r) <= goal**2):
                return Outcome(iteration)
        return Outcome(self._max_iterations, "the limit on iterations")

    def close(self) -> None:
        self._preconditioner.close()
