"""Wind stress on the surface."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from parswe.forcing.context import Context
from parswe.forcing.drag_laws import DRAG_LAWS
from parswe.forcing.ramp import following_step, ramp_factor
from parswe.forcing.term import Change, Forcing, Now
from parswe.inputs.domain import Domain
from parswe.inputs.quantities import KINEMATIC_STRESS, STRESS, WIND
from parswe.inputs.series import Input, Series
from parswe.inputs.sources import Source
from parswe.scheme.column import Place
from parswe.support.arrays import Floats
from parswe.support.durations import parse_duration
from parswe.support.settings import Duration, Settings

# The zonal stress, from 0 at the domain's southern end to 1 at its northern.
_PATTERNS: dict[str, Callable[[Floats], Floats]] = {
    "uniform": np.ones_like,
    "single-gyre": lambda north: -np.cos(np.pi * north),
    "double-gyre": lambda north: -np.cos(2 * np.pi * north),
    "jet": lambda north: np.sin(np.pi * north),
}


class Wind(Settings, Forcing):
    """The acceleration τ/(ρ h), where τ is a zonal pattern, the stress given, or a wind's."""

    pattern: Literal["uniform", "single-gyre", "double-gyre", "jet"] = "uniform"
    """From south to north: 1, −cos πy, −cos 2πy or sin πy, as y goes from 0 to 1."""
    amplitude: float = 0.1
    """Of the pattern, in N/m²."""
    stress_x: Source | None = None
    """The stress east or along x in N/m², in the place of the pattern. A file may vary in time."""
    stress_y: Source | None = None
    """Likewise, north or along y."""
    velocity_x: Source | None = None
    """Or the wind at 10 m, east or along x, in m/s, whose stress is air_density C |U| U."""
    velocity_y: Source | None = None
    """Likewise, north or along y."""
    drag_law: Literal["large-pond", "garratt"] | None = None
    """C as a function of the wind's speed; by default, that of Large and Pond."""
    drag_coefficient: float | None = Field(None, gt=0, lt=0.1)
    """Or a constant C."""
    air_density: float = Field(1.225, gt=0)
    """In kg/m³."""
    density: float = Field(1000.0, gt=0)
    """ρ of the water, in kg/m³."""
    period: Duration | None = None
    """If set, the stress is multiplied by cos(2πt/period)."""
    ramp: Duration | None = None
    """If set, the stress rises smoothly from 0 over this time, which stirs few gravity waves."""
    offset: Annotated[float, BeforeValidator(parse_duration), Field(ge=0)] = 0.0
    """How long after a file's first record the run starts."""
    repeat: Duration | None = None
    """If set, a file's records are one cycle of this length."""

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if self._is_velocity and not (self.stress_x is None and self.stress_y is None):
            raise ValueError("has both a stress and a velocity; give one of them")
        if self.drag_law and self.drag_coefficient:
            raise ValueError("has both drag_law and drag_coefficient; give one of them")
        if (self.drag_law or self.drag_coefficient) and not self._is_velocity:
            raise ValueError(
                "has a drag law, which is for a wind given as velocity_x and velocity_y"
            )
        return self

    @property
    def _is_velocity(self) -> bool:
        return not (self.velocity_x is None and self.velocity_y is None)

    @property
    def is_pattern(self) -> bool:
        return self.stress_x is None and self.stress_y is None and not self._is_velocity

    def shape(self, north: Floats) -> Floats:
        return _PATTERNS[self.pattern](north)

    def _pattern(self, domain: Domain) -> Floats:
        south, north = domain.lower[1], domain.lower[1] + domain.lengths[1]
        if domain.surface.radius is not None:
            heights = domain.subdomain.bounds[:, 2] / domain.surface.radius
            south, north = np.arcsin(heights.clip(-1, 1))
        zonal = self.amplitude * self.shape((domain.y - south) / (north - south))
        return np.stack([zonal, np.zeros_like(zonal)])

    def needs(self) -> Sequence[Input]:
        stress = KINEMATIC_STRESS if self.density == 1 else STRESS
        kind, quantity = ("velocity", WIND) if self._is_velocity else ("stress", stress)
        return [
            Input(key, getattr(self, key), quantity, axis, self.repeat, self.offset)
            for axis, key in enumerate((f"{kind}_x", f"{kind}_y"))
            if getattr(self, key) is not None
        ]

    def acts_on(self, place: Place) -> bool:
        return place.is_top

    def prepare(self, context: Context, duration: float) -> None:
        if self._is_velocity:
            law = self.drag_coefficient or f"that of {self.drag_law or 'large-pond'}"
            context.domain.say(
                f"The wind's stress is {self.air_density:g} C |U| U, where C is {law}."
            )

    def _stress(self, context: Context, vector_of: Callable[[Series], Floats]) -> Floats:
        if self.is_pattern:
            return context.keep(self, lambda: self._pattern(context.domain))
        vector = np.sum([vector_of(each) for each in context.series(self)], axis=0)
        if not self._is_velocity:
            return vector
        speed = np.hypot(*vector)
        drag = self.drag_coefficient or DRAG_LAWS[self.drag_law or "large-pond"](speed)
        return self.air_density * drag * speed * vector

    def apply(self, now: Now, change: Change) -> None:
        strength = 1.0 if self.period is None else np.cos(2 * np.pi * now.time / self.period)
        strength *= ramp_factor(self.ramp, now.time)
        along_x, along_y = self._stress(now.context, lambda each: each.at(now.time))
        change.add_stress(along_x, along_y, strength=strength, density=self.density)

    def push(self, now: Now) -> Floats:
        strongest = self._stress(now.context, lambda each: np.abs(each.around(now.time)[:2]).max(0))
        return np.hypot(*strongest) / (self.density * now.thickness)

    def resolving_step(self, time: float) -> float:
        return following_step(self.ramp, self.period, time)
