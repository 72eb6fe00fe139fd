"""Wind stress on the surface."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from parswe.arrays import Floats
from parswe.scheme.domain import Domain
from parswe.scheme.forcing.context import Context
from parswe.scheme.forcing.series import Series
from parswe.scheme.forcing.term import Change, Forcing, Now
from parswe.scheme.sources import Source
from parswe.settings import Duration, Settings, parse_duration

# The zonal stress, from 0 at the domain's southern end to 1 at its northern.
_PATTERNS: dict[str, Callable[[Floats], Floats]] = {
    "uniform": np.ones_like,
    "single-gyre": lambda north: -np.cos(np.pi * north),
    "double-gyre": lambda north: -np.cos(2 * np.pi * north),
    "jet": lambda north: np.sin(np.pi * north),
}


class Wind(Settings, Forcing):
    """The acceleration τ/(ρ h), where τ is a zonal pattern or the stress given."""

    pattern: Literal["uniform", "single-gyre", "double-gyre", "jet"] = "uniform"
    """From south to north: 1, −cos πy, −cos 2πy or sin πy, as y goes from 0 to 1."""
    amplitude: float = 0.1
    """Of the pattern, in N/m²."""
    stress_x: Source | None = None
    """The stress east or along x in N/m², in the place of the pattern. A file may vary in time."""
    stress_y: Source | None = None
    """Likewise, north or along y."""
    density: float = Field(1000.0, gt=0)
    """ρ, in kg/m³."""
    period: Duration | None = None
    """If set, the stress is multiplied by cos(2πt/period)."""
    ramp: Duration | None = None
    """If set, the stress rises smoothly from 0 over this time, which stirs few gravity waves."""
    offset: Annotated[float, BeforeValidator(parse_duration), Field(ge=0)] = 0.0
    """How long after a file's first record the run starts."""
    repeat: Duration | None = None
    """If set, a file's records are one cycle of this length."""

    @property
    def is_pattern(self) -> bool:
        return self.stress_x is None and self.stress_y is None

    def shape(self, north: Floats) -> Floats:
        return _PATTERNS[self.pattern](north)

    def _pattern(self, domain: Domain) -> Floats:
        south, north = domain.lower[1], domain.lower[1] + domain.lengths[1]
        if domain.surface.radius is not None:
            heights = domain.subdomain.bounds[:, 2] / domain.surface.radius
            south, north = np.arcsin(heights.clip(-1, 1))
        return self.amplitude * self.shape((domain.y - south) / (north - south))

    def _stresses(self, context: Context) -> list[Series]:
        def make() -> list[Series]:
            sources = [self.stress_x or 0.0, self.stress_y or 0.0]
            if self.is_pattern:
                sources[0] = lambda x, y: self._pattern(context.domain)
            return [Series(each, context.domain, self.offset, self.repeat) for each in sources]

        return context.keep(self, make)

    def prepare(self, context: Context, duration: float) -> None:
        for series in self._stresses(context):
            series.check(duration)
            series.at(0.0)

    def apply(self, now: Now, change: Change) -> None:
        strength = 1.0 if self.period is None else np.cos(2 * np.pi * now.time / self.period)
        if self.ramp is not None and now.time < self.ramp:
            strength *= np.sin(np.pi / 2 * now.time / self.ramp) ** 2
        along_x, along_y = (each.at(now.time) for each in self._stresses(now.context))
        change.add_stress(along_x, along_y, strength=strength, density=self.density)

    def push(self, now: Now) -> Floats:
        along_x, along_y = (each.strongest(now.time) for each in self._stresses(now.context))
        return np.hypot(along_x, along_y) / (self.density * now.thickness)
