"""Terms that act on the thickness."""

from collections.abc import Sequence

from pydantic import Field

from parswe.errors import InputError
from parswe.forcing.context import Context
from parswe.forcing.term import Change, Forcing, Now
from parswe.inputs.quantities import THICKNESS
from parswe.inputs.series import Input
from parswe.inputs.sources import Sources, listed
from parswe.support.arrays import Floats
from parswe.support.settings import Duration, Settings


class ThicknessDiffusion(Settings, Forcing):
    """The mass flux −κ ∇(h + b), which leaves a level surface at rest over any bottom."""

    coefficient: float = Field(0.0, ge=0)
    """κ, in m²/s."""

    def apply(self, now: Now, change: Change) -> None:
        change.move_water(-self.coefficient * (now.thickness + now.context.topography))

    def damping_rate(self, now: Now) -> Floats:
        return self.coefficient * now.context.largest_eigenvalue


class Relaxation(Settings, Forcing):
    """Thickness tends to a target, as water is added and taken away."""

    timescale: Duration
    """The e-folding time."""
    target: Sources | None = None
    """The thickness in metres, which a file may vary in time; by default, that at the start."""

    def needs(self) -> Sequence[Input]:
        return [Input(key, source, THICKNESS) for key, source in listed("target", self.target)]

    def _target(self, context: Context, time: float) -> Floats:
        if self.target is None:
            return context.initial_thickness
        return context.series(self)[context.place.index].at(time)

    def prepare(self, context: Context, duration: float) -> None:
        if self.target is None:
            return
        series = context.series(self)[context.place.index]
        if fault := series.where_negative():
            raise InputError(
                f"{series.key} is negative at {fault}, so the layer would dry there. "
                "Give a thickness, not a height."
            )

    def apply(self, now: Now, change: Change) -> None:
        change.add_water((self._target(now.context, now.time) - now.thickness) / self.timescale)

    def damping_rate(self, now: Now) -> float:
        return 1 / self.timescale
