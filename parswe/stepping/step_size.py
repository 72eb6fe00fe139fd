"""The length of each step."""

import math
from collections.abc import Callable
from typing import NamedTuple

from parswe.errors import RunError
from parswe.stepping.protocols import Flow, Meter, Rates
from parswe.stepping.rk4 import STABLE_FREQUENCY
from parswe.stepping.settings import TimeSettings
from parswe.support.durations import describe_time
from parswe.support.restart import Restart

_STEPS_BETWEEN_LOOKS = 10
# A change of step costs the solver its guesses, so small ones are passed over.
_LEEWAY = (0.97, 1.15)
# A record within this part of a step of where the step would start or end counts as there.
_NEAR = 1e-3
# A step that falls by this factor as the layer drains, or by its square, will not recover.
_MOST_SHRINKING = 100

Pacing = Callable[[float], tuple[float, float]]
"""From a time to that of the forcing's next record, and the longest step that follows it."""


class Step(NamedTuple):
    dt: float
    end: float | None
    """The goal or the record that it lands on, if any."""
    meets_record: bool = False


class StepSize:
    """Takes equal steps to each goal, within time.dt or what the flow and the forcing allow."""

    def __init__(
        self,
        settings: TimeSettings,
        flow: Flow,
        meter: Meter,
        longest_step: Callable[[Rates], float],
        pacing: Pacing,
    ) -> None:
        self._settings, self._meter, self._flow = settings, meter, flow
        self._longest_step, self._pacing = longest_step, pacing
        self._is_automatic = settings.dt == "auto"
        self.limit = self._wanted()
        explicit = settings.courant * STABLE_FREQUENCY / meter.measure(flow).fastest
        self._shortest = settings.min_dt or min(explicit, self.limit, 86400.0) / _MOST_SHRINKING

    def _wanted(self) -> float:
        if self._settings.dt != "auto":
            return self._settings.dt
        return self._settings.courant * self._longest_step(self._meter.measure(self._flow))

    def review(self) -> None:
        """Let an automatic limit follow the flow."""
        if not _LEEWAY[0] * self.limit < (wanted := self._wanted()) < _LEEWAY[1] * self.limit:
            self.limit = wanted

    def stepped(self, before: Flow, flow: Flow, steps_taken: int, meets_record: bool) -> None:
        """A new record may bring a stronger wind, and a layer that thins fast a stronger drag."""
        self._flow = flow
        if self._is_automatic and (
            meets_record
            or steps_taken % _STEPS_BETWEEN_LOOKS == 0
            or (len(flow.state.work) and self._meter.least_left(flow, before) < 0.95)
        ):
            self.review()

    def refuse_stalling(self, flow: Flow) -> None:
        if not self._is_automatic or (shortfall := self._shortest / self.limit) <= 1:
            return
        # A storm's drag may shorten a calm pond's step as much, but it leaves the water there.
        is_draining = self._meter.least_left(flow) < 0.25
        if self._settings.min_dt or is_draining or shortfall > _MOST_SHRINKING:
            raise RunError(
                f"The automatic step has shrunk to {self.limit:.3g} s by time "
                f"{describe_time(flow.time)}, held back at {self._meter.where_fastest(flow)}. If "
                "the layer is draining, deepen it with mesh.minimum_depth or weaken the forcing, "
                "as parswe has no drying. "
                f"To go on, resume with a lower time.min_dt than {self.limit:.3g}."
            )

    def next_step(self, time: float, until: float) -> Step:
        """The first of the fewest equal steps that reach a goal, or a record before it."""
        limit, record = self.limit, math.inf
        if self._is_automatic:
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

    def save(self, restart: Restart) -> None:
        restart.numbers["pace"] = [self.limit, self._settings.dt, self._settings.courant]

    def restore(self, restart: Restart) -> None:
        limit, *settings = restart.numbers["pace"]
        is_same = settings == [self._settings.dt, self._settings.courant]
        self.limit = limit if is_same else self._wanted()
