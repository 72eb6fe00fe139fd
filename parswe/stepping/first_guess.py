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
def _guess(unknowns: Floats, changes: Floats, weights: Floats, slot: int, guess: Floats) -> None:
    """Add the extrapolated change, which takes the place of the oldest."""
    for i in range(len(unknowns)):
        change = 0.0
        for j in range(ORDER):
            change += weights[j] * changes[j, i]
        changes[slot, i] = change
        unknowns[i] = guess[i] = unknowns[i] + change


@compiled
def _correct(change: Floats, guess: Floats, solution: Floats) -> None:
    for i in range(len(change)):
        change[i] += solution[i] - guess[i]


@compiled
def _push(chi: Floats, thickness: Floats, impulse: Floats) -> None:
    for i in range(len(chi)):
        chi[i] -= thickness[i] * impulse[i]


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
        self._guess = np.zeros(unknowns.count)
        self._counts = [0] * stages

    def solve(self, flow: Flow, before: Flow, stage: int, impulse: Floats) -> None:
        if before is not flow:
            flow.unknowns[:] = before.unknowns
        elliptic, count = self._solver, self._counts[stage]
        known, weights = min(count, ORDER), np.zeros(ORDER)
        for age in range(1, known + 1):
            weights[(count - age) % ORDER] = (-1) ** (age + 1) * math.comb(known, age)
        _push(flow.unknowns[self._unknowns.chi], elliptic.reference_thickness, impulse)
        # If the solve fails, the next try must not use a change that was only guessed.
        self._counts[stage] = 0
        _guess(flow.unknowns, self._changes[stage], weights, count % ORDER, self._guess)
        elliptic.solve(flow, is_interim=stage + 1 < len(self._counts))
        _correct(self._changes[stage, count % ORDER], self._guess, flow.unknowns)
        self._counts[stage] = count + 1

    def warm_up(self) -> None:
        nothing = np.zeros(0)
        _push(nothing, nothing, nothing)
        _guess(nothing, self._changes[0], nothing, 0, nothing)
        _correct(nothing, nothing, nothing)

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
