"""The length of each step."""

import math
from collections.abc import Callable

from parswe.scheme.memory import Memory
from parswe.stepping.settings import TimeSettings

_STEPS_BETWEEN_LOOKS = 10
# A change of step costs the solver its guesses, so small ones are passed over.
_LEEWAY = (0.97, 1.15)


class Pace:
    """Takes equal steps to each goal, within time.dt and what the flow allows."""

    def __init__(self, settings: TimeSettings, longest_step: Callable[[], float]) -> None:
        self._settings, self._longest_step = settings, longest_step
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

    def steps_for(self, span: float) -> int:
        """The fewest equal steps that cover a span. Round-off in the clock adds none."""
        return max(math.ceil(span / self.limit - 1e-6), 1)

    def next_step(self, span: float) -> tuple[float, bool]:
        """The first of those steps, and whether it is the only one."""
        if span == math.inf:
            return self.limit, False
        count = self.steps_for(span)
        # Otherwise the last bits of a step would depend on how far off the goal is.
        is_limit = math.isclose(span / count, self.limit, rel_tol=1e-10)
        return self.limit if is_limit else span / count, count == 1

    def remember(self, memory: Memory) -> None:
        memory.numbers["pace"] = [self.limit, self._settings.dt, self._settings.courant]

    def recall(self, memory: Memory) -> None:
        limit, *settings = memory.numbers["pace"]
        is_same = settings == [self._settings.dt, self._settings.courant]
        self.limit = limit if is_same else self._wanted()
