"""First guesses for the elliptic solve, from the steps before."""

import math

import numpy as np

from parswe.arrays import Floats
from parswe.compiled import compiled
from parswe.scheme.memory import Memory
from parswe.scheme.unknowns import Unknowns

# A higher order would amplify the solves' own errors by more than it gains.
ORDER = 4


@compiled
def _extrapolate(start: Floats, changes: Floats, weights: Floats, out: Floats) -> None:
    for i in range(len(out)):
        total = start[i]
        for j in range(ORDER):
            total += weights[j] * changes[j, i]
        out[i] = total


class Extrapolation:
    """Continues the polynomial through the changes that one stage made in its last few steps."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self.changes = np.zeros((ORDER, unknowns.count))
        self.count = 0

    def guess(self, start: Floats, out: Floats) -> None:
        known, weights = min(self.count, ORDER), np.zeros(ORDER)
        for age in range(1, known + 1):
            weights[(self.count - age) % ORDER] = (-1) ** (age + 1) * math.comb(known, age)
        _extrapolate(start, self.changes, weights, out)

    def record(self, start: Floats, solution: Floats) -> None:
        np.subtract(solution, start, out=self.changes[self.count % ORDER])
        self.count += 1

    def forget(self) -> None:
        self.count = 0

    def remember(self, memory: Memory, name: str) -> None:
        memory.numbers[name] = self.count
        for slot, change in enumerate(self.changes[: self.count]):
            self._unknowns.remember(memory, f"{name}/{slot}", change)

    def recall(self, memory: Memory, name: str) -> None:
        self.count = memory.numbers[name]
        for slot, change in enumerate(self.changes[: self.count]):
            self._unknowns.recall(memory, f"{name}/{slot}", change)
