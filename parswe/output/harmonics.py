"""A least-squares fit of tidal constituents to a field, made as a run goes."""

from collections.abc import Sequence

import numpy as np

from parswe.inputs.constituents import phasors
from parswe.inputs.dates import Clock
from parswe.output.window import Window
from parswe.support.arrays import Floats
from parswe.support.restart import Restart


class HarmonicFit:
    """Minimizes ∫ (η − mean − Σ Re(Z P(t)))² dt over a window, where P is each one's phasor.

    Both sides of the normal equations are summed with the same trapezoidal weights, so a field
    that is made of these constituents is recovered exactly, however uneven the steps.
    """

    def __init__(
        self, names: Sequence[str], clock: Clock, window: Window, time: float, field: Floats
    ) -> None:
        self.names, self._clock, self.window = tuple(names), clock, window
        self._time, self._field = time, field
        # The latest sample waits for the next step's share of its weight, and is summed once.
        self._weight = 0.0
        size = 1 + 2 * len(names)
        self._gram, self._sums = np.zeros((size, size)), np.zeros((size, len(field)))
        # A calendar with no Moon is refused now, and not when the window opens.
        self._basis()

    @property
    def covered(self) -> Window:
        """The part of the window that the run has been through."""
        return Window(self.window.start, min(self.window.end, self._time))

    def _basis(self) -> Floats:
        """At the latest sample."""
        turning = phasors(self.names, self._clock, self._time)
        return np.concatenate([[1.0], turning.real, -turning.imag])

    def add(self, time: float, field: Floats) -> None:
        """Take in a step. One that crosses an end of the window counts for its part inside."""
        low, high = max(self._time, self.window.start), min(time, self.window.end)
        if low < high:
            share = ((low + high) / 2 - self._time) / (time - self._time)
            self._weight += (high - low) * (1 - share)
        if self._weight:
            basis = self._basis()
            self._gram += self._weight * np.outer(basis, basis)
            # Not by BLAS, whose last bit may depend on where a cell lies in memory.
            for total, factor in zip(self._sums, self._weight * basis, strict=True):
                total += factor * self._field
        self._weight = (high - low) * share if low < high else 0.0
        self._time, self._field = time, field

    def solve(self) -> tuple[Floats, np.ndarray]:
        """The mean, and each constituent's Z = amplitude × exp(−i lag)."""
        basis, count = self._basis(), len(self.names)
        gram = self._gram + self._weight * np.outer(basis, basis)
        sums = self._sums + np.outer(self._weight * basis, self._field)
        fitted = np.einsum("ij,jk->ik", np.linalg.inv(gram), sums)
        return fitted[0], fitted[1 : 1 + count] + 1j * fitted[1 + count :]

    def save(self, restart: Restart) -> None:
        restart.numbers["harmonics/weights"] = [self._weight, self._gram.tolist()]
        for index, total in enumerate(self._sums):
            restart.put(f"harmonics/{index}", total)

    def restore(self, restart: Restart) -> None:
        self._weight, self._gram[:] = restart.numbers["harmonics/weights"]
        for index, total in enumerate(self._sums):
            total[:] = restart.get(f"harmonics/{index}")
