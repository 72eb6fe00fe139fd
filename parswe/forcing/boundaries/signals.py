"""What is given on a boundary's cells, at any time."""

import math

import numpy as np

from parswe.errors import InputError
from parswe.forcing.boundaries.settings import Rows
from parswe.forcing.boundaries.tides import Waves
from parswe.forcing.ramp import following_step, ramp_factor
from parswe.inputs.dates import Clock, seconds_between, to_date
from parswe.inputs.fingerprints import Fingerprint, fingerprint
from parswe.inputs.series import Series
from parswe.support.arrays import Floats, Indices
from parswe.support.durations import describe_time

Span = tuple[float, float]
"""The start and the end of a step."""


class Table:
    """A number that is linear in time between rows. Steps follow it as they do a `Series`."""

    def __init__(self, key: str, rows: Rows, clock: Clock, duration: float) -> None:
        self._key, self._values = key, np.array([value for _, value in rows])
        self._times = np.array([self._seconds(time, clock) for time, _ in rows])
        if (is_back := np.diff(self._times) <= 0).any():
            raise InputError(
                f"The times of {key} should increase, and row {is_back.argmax() + 2}'s does not."
            )
        self.at(0.0)
        self.at(duration)

    def _seconds(self, time: float | str, clock: Clock) -> float:
        if not isinstance(time, str):
            return time
        if (start := clock.date) is None:
            raise InputError(f"{self._key} has dates, and the run has none. Set time.start.")
        try:
            return seconds_between(start, to_date(time, start.calendar))
        except ValueError as error:
            raise InputError(f"{self._key} has {time}, which {error}.") from None

    def at(self, time: float) -> float:
        first, last = self._times[0], self._times[-1]
        if not first - 1e-3 <= time <= last + 1e-3:
            raise InputError(
                f"{self._key} runs from {describe_time(first)} to {describe_time(last)}, and the "
                f"run needs it at {describe_time(time)}. Add a row, or shorten the run."
            )
        return float(np.interp(time, self._times, self._values))

    def interval(self, time: float) -> tuple[float, float]:
        after = int(np.searchsorted(self._times, time + 1e-6))
        if not 0 < after < len(self._times):
            return -math.inf, math.inf
        return float(self._times[after - 1]), float(self._times[after])

    def fingerprints(self, duration: float) -> list[Fingerprint]:
        """Of the rows that a run of this length reads, so that later ones may be added."""
        count = np.searchsorted(self._times, duration) + 1
        return [fingerprint(self._times[:count]), fingerprint(self._values[:count])]

    def shortest_interval(self, duration: float) -> float:
        is_read = (self._times[1:] > 0) & (self._times[:-1] < duration)
        return float(np.diff(self._times)[is_read].min(initial=math.inf))


class Signal:
    """ramp × (value + waves), on this rank's cells of a boundary. All ranks use it together."""

    def __init__(
        self,
        value: float | Table | Series,
        cells: Indices,
        clock: Clock,
        waves: Waves | None = None,
        ramp: float | None = None,
    ) -> None:
        self.value, self.waves = value, waves
        self._cells, self._clock, self._ramp = cells, clock, ramp

    def _value(self, time: float) -> Floats | float:
        if isinstance(self.value, Series):
            before, after, part = self.value.around(time)
            return np.asarray((1 - part) * before[self._cells] + part * after[self._cells], float)
        return self.value.at(time) if isinstance(self.value, Table) else self.value

    def _tide(self, time: float, derivative: int = 0) -> Floats | float:
        if (waves := self.waves) is None:
            return 0.0
        turns = waves.turns(self._clock, time) * (1j * waves.frequencies) ** derivative
        # A matrix product's last bit would depend on how many cells the rank has.
        return (turns[:, None] * waves.amplitudes).real.sum(axis=0)

    def at(self, time: float) -> Floats | float:
        return ramp_factor(self._ramp, time) * (self._value(time) + self._tide(time))

    def rate(self, time: float, step: Span) -> Floats | float:
        """The value's slope is its mean over the step, which is right across a corner too."""
        (start, end), rate, ramp = step, self._tide(time, 1), self._ramp
        if end > start:
            rate = rate + (self._value(end) - self._value(start)) / (end - start)
        if not ramp or time >= ramp:
            return rate
        rising = np.pi / (2 * ramp) * np.sin(np.pi * time / ramp)
        return ramp_factor(ramp, time) * rate + rising * (self._value(time) + self._tide(time))

    def resolving_step(self, time: float) -> float:
        fastest = self.waves.frequencies.max() if self.waves else 0
        return following_step(self._ramp, 2 * np.pi / fastest if fastest else None, time)
