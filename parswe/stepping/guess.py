"""First guesses for the elliptic solve, from the steps before."""

import math

import numpy as np

from parswe.arrays import Floats
from parswe.compiled import compiled
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.memory import Memory
from parswe.scheme.state import Flow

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


class Guesser:
    """Solves each stage of a step from a good first guess.

    No polynomial in time follows the shortest gravity waves, but their part is known: an impulse
    ∫Φ dt changes χ by −h times itself. Only what is left of each stage's change is extrapolated.
    """

    def __init__(self, dynamics: Dynamics, stages: int) -> None:
        self._dynamics, self._unknowns = dynamics, dynamics.elliptic.unknowns
        self._changes = np.zeros((stages, ORDER, self._unknowns.count))
        self._guess = np.zeros(self._unknowns.count)
        self._counts = [0] * stages

    def solve(self, flow: Flow, stage: int, impulse: Floats) -> None:
        """Solve a flow whose unknowns are those from before the impulse."""
        elliptic, count = self._dynamics.elliptic, self._counts[stage]
        known, weights = min(count, ORDER), np.zeros(ORDER)
        for age in range(1, known + 1):
            weights[(count - age) % ORDER] = (-1) ** (age + 1) * math.comb(known, age)
        _push(flow.unknowns[self._unknowns.chi], elliptic.reference_thickness, impulse)
        # If the solve fails, the next try must not use a change that was only guessed.
        self._counts[stage] = 0
        _guess(flow.unknowns, self._changes[stage], weights, count % ORDER, self._guess)
        elliptic.solve(flow)
        _correct(self._changes[stage, count % ORDER], self._guess, flow.unknowns)
        self._counts[stage] = count + 1

    def warm_up(self) -> None:
        nothing = np.zeros(0)
        _push(nothing, nothing, nothing)
        _guess(nothing, self._changes[0], nothing, 0, nothing)
        _correct(nothing, nothing, nothing)

    def forget(self) -> None:
        self._counts = [0] * len(self._counts)

    def remember(self, memory: Memory, name: str) -> None:
        memory.numbers[name] = self._counts
        for stage, count in enumerate(self._counts):
            for slot, change in enumerate(self._changes[stage, :count]):
                self._unknowns.remember(memory, f"{name}/{stage}_{slot}", change)

    def recall(self, memory: Memory, name: str) -> None:
        self._counts = list(memory.numbers[name])
        for stage, count in enumerate(self._counts):
            for slot, change in enumerate(self._changes[stage, :count]):
                self._unknowns.recall(memory, f"{name}/{stage}_{slot}", change)
