"""Terms that act on the thickness."""

from pydantic import Field

from parswe.arrays import Floats
from parswe.errors import InputError
from parswe.scheme.forcing.context import Context
from parswe.scheme.forcing.term import Change, Forcing, Now
from parswe.scheme.sources import Source, evaluate
from parswe.settings import Duration, Settings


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
    target: Source | None = None
    """The thickness in metres; by default, that at the start."""

    def _target(self, context: Context) -> Floats:
        if (source := self.target) is None:
            return context.initial_thickness
        return context.keep(self, lambda: evaluate(source, context.domain))

    def prepare(self, context: Context, duration: float) -> None:
        dry, place = context.domain.subdomain.locate(~(self._target(context) >= 0) * 1.0)
        if dry > 0:
            raise InputError(
                f"forcing.relaxation.target is negative or NaN at {place}, so the layer would dry "
                "there. Give a thickness, not a height."
            )

    def apply(self, now: Now, change: Change) -> None:
        change.add_water((self._target(now.context) - now.thickness) / self.timescale)

    def damping_rate(self, now: Now) -> float:
        return 1 / self.timescale
