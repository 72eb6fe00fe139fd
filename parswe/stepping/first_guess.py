"""First guesses for the elliptic solve, from the steps before."""

import math
from collections.abc import Iterator

import numpy as np

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.state import Flow
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled
from parswe.support.restart import Restart

# A higher order would amplify the solves' own errors by more than it gains.
ORDER = 3


@compiled
def _push(before: Floats, thickness: Floats, impulse: Floats, out: Floats) -> None:
    """χ comes last among the unknowns."""
    count = len(out) - len(thickness)
    for i in range(count):
        out[i] = before[i]
    before, out = before[count:], out[count:]
    for i in range(len(thickness)):
        out[i] = before[i] - thickness[i] * impulse[i]


@compiled
def _extrapolate(start: Floats, changes: Floats, weights: Floats, out: Floats) -> None:
    a, b, c = weights
    for i in range(len(out)):
        out[i] = start[i] + (a * changes[0, i] + b * changes[1, i] + c * changes[2, i])


@compiled
def _subtract(solution: Floats, start: Floats, change: Floats) -> None:
    for i in range(len(change)):
        change[i] = solution[i] - start[i]


class FirstGuess:
    """Solves each stage of a step from a good first guess.

    No polynomial in time follows the shortest gravity waves, but their part is known: an impulse
    ∫Φ dt changes χ by −h times itself. Only what is left of each stage's change is extrapolated.
    """

    def __init__(self, solver: EllipticSolver, unknowns: Unknowns, stages: int, name: str) -> None:
        """``name`` is that of its data in a checkpoint."""
        self._solver, self._unknowns, self._name = solver, unknowns, name
        # A guess needs few digits.
        self._changes = np.zeros((stages, ORDER, unknowns.count), np.float32)
        self._pushed = np.zeros(unknowns.count)
        self._counts = [0] * stages
        # A step of one stage has no later one to make up for its error.
        self._rtol = solver.settings.rtol / (2 if stages == 1 else 1)

    def solve(self, flow: Flow, before: Flow, stage: int, impulse: Floats) -> None:
        elliptic, count, changes = self._solver, self._counts[stage], self._changes[stage]
        known, weights = min(count, ORDER), np.zeros(ORDER)
        for age in range(1, known + 1):
            weights[(count - age) % ORDER] = (-1) ** (age + 1) * math.comb(known, age)
        thickness = elliptic.reference_thickness[self._unknowns.subdomain.owned]
        _push(before.unknowns, thickness, impulse, self._pushed)
        _extrapolate(self._pushed, changes, weights, flow.unknowns)
        elliptic.solve(flow, self._rtol, is_interim=stage + 1 < len(self._counts))
        _subtract(flow.unknowns, self._pushed, changes[count % ORDER])
        self._counts[stage] = count + 1

    def warm_up(self) -> None:
        nothing, changes = np.zeros(0), self._changes[0]
        _push(nothing, nothing, nothing, nothing)
        _extrapolate(nothing, changes, np.zeros(ORDER), nothing)
        _subtract(nothing, nothing, np.zeros(0, np.float32))

    def forget(self) -> None:
        self._counts = [0] * len(self._counts)

    def _stored(self) -> Iterator[tuple[str, Floats]]:
        for stage, count in enumerate(self._counts):
            for slot, change in enumerate(self._changes[stage, :count]):
                yield f"{self._name}/{stage}_{slot}", change

    def save(self, restart: Restart) -> None:
        restart.numbers[self._name] = self._counts
        for name, change in self._stored():
            self._unknowns.save(restart, name, change)

    def restore(self, restart: Restart) -> None:
        self._counts = list(restart.numbers.get(self._name, [0] * len(self._counts)))
        for name, change in self._stored():
            self._unknowns.restore(restart, name, change)
