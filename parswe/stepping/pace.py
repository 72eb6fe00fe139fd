"""The length of each step."""

import math
from collections.abc import Callable
from typing import NamedTuple

from parswe.scheme.memory import Memory
from parswe.stepping.settings import TimeSettings

_STEPS_BETWEEN_LOOKS = 10
# A change of step costs the solver its guesses, so small ones are passed over.
_LEEWAY = (0.97, 1.15)
# A record within this part of a step of where the step would start or end counts as there.
_NEAR = 1e-3

Pacing = Callable[[float], tuple[float, float]]
"""From a time to that of the forcing's next record, and the longest step that follows it."""


class Step(NamedTuple):
    dt: float
    end: float | None
    """The goal or the record that it lands on, if any."""
    meets_record: bool = False


class Pace:
    """Takes equal steps to each goal, within time.dt or what the flow and the forcing allow."""

    def __init__(
        self, settings: TimeSettings, longest_step: Callable[[], float], pacing: Pacing
    ) -> None:
        self._settings, self._longest_step, self._pacing = settings, longest_step, pacing
        self.limit = self._wanted()

    def _wanted(self) -> float:
        settings = self._settings
        return settings.courant * self._longest_step() if settings.dt == "auto" else settings.dt

    def review(self, steps_taken: int) -> None:
        """Every few steps, let an automatic limit follow the flow."""
        if self._settings.dt == "auto" and steps_taken % _STEPS_BETWEEN_LOOKS == 0:
            wanted = self._wanted()
            if not _LEEWAY[0] * self.limit < wanted < _LEEWAY[1] * self.limit:
                self.limit = wanted

    def next_step(self, time: float, until: float) -> Step:
        """The first of the fewest equal steps that reach a goal, or a record before it."""
        limit, record = self.limit, math.inf
        if self._settings.dt == "auto":
            record, longest = self._pacing(time)
            if record - time < _NEAR * min(limit, longest):
                record, longest = self._pacing(record)
            limit = min(limit, longest)
            until = record if record < until - _NEAR * limit else until
        if (span := until - time) == math.inf:
            return Step(limit, None)
        # Round-off in the clock adds no step.
        count = max(math.ceil(span / limit - 1e-6), 1)
        # Otherwise the last bits of a step would depend on how far off the goal is.
        is_limit = math.isclose(span / count, limit, rel_tol=1e-10)
        dt = limit if is_limit else span / count
        return Step(dt, until, record < until + _NEAR * limit) if count == 1 else Step(dt, None)

    def remember(self, memory: Memory) -> None:
        memory.numbers["pace"] = [self.limit, self._settings.dt, self._settings.courant]

    def recall(self, memory: Memory) -> None:
        limit, *settings = memory.numbers["pace"]
        is_same = settings == [self._settings.dt, self._settings.courant]
        self.limit = limit if is_same else self._wanted()
