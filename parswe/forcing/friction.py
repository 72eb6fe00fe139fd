"""Bottom drag and viscosity."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from parswe.forcing.coefficients import Coefficient, refuse_negative
from parswe.forcing.context import Context
from parswe.forcing.term import Change, Forcing, Now, OnBottom
from parswe.inputs.quantities import DRAG_COEFFICIENT, DRAG_RATE, MANNING
from parswe.inputs.series import Input
from parswe.inputs.sources import Source
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats, Indices
from parswe.support.settings import Settings


class LinearDrag(Settings, OnBottom):
    """The acceleration −r u."""

    rate: Coefficient = 0.0
    """r, in 1/s: a number or a field."""

    def needs(self) -> Sequence[Input]:
        return () if isinstance(self.rate, float) else [Input("rate", self.rate, DRAG_RATE)]

    def prepare(self, context: Context, duration: float) -> None:
        refuse_negative(context, self)

    def apply(self, now: Now, change: Change) -> None:
        if not isinstance(self.rate, float):
            change.add_drag(now.context.series(self)[0].at(now.time))
            return
        # The state is −K (ψ, χ) over A, so this is K's own form under either energy.
        change.vorticity -= self.rate * now.vorticity
        change.divergence -= self.rate * now.divergence
        change.circulations -= self.rate * now.flow.state.circulations
        change.wall_circulations -= self.rate * now.flow.state.wall_circulations

    def damping_rate(self, now: Now) -> Floats | float:
        if isinstance(self.rate, float):
            return self.rate
        return now.context.series(self)[0].largest(now.time)


class QuadraticDrag(Settings, OnBottom):
    """The acceleration −C |u| u/h."""

    coefficient: Coefficient = 0.0
    """C, which has no unit; about 0.0025 on the sea floor. A number or a field."""
    manning: Coefficient | None = None
    """Manning's n, about 0.025 s/m^⅓. C is then g n²/h^⅓, or the coefficient if that is more."""

    @field_validator("manning")
    @classmethod
    def _is_mannings(cls, source: Source | None) -> Source | None:
        if isinstance(source, float) and source > MANNING.limit:
            raise ValueError("is far too large for n, which is about 0.025; Strickler's K is 1/n")
        return source

    def needs(self) -> Sequence[Input]:
        least = Input("coefficient", self.coefficient, DRAG_COEFFICIENT)
        return [least] if self.manning is None else [least, Input("manning", self.manning, MANNING)]

    def prepare(self, context: Context, duration: float) -> None:
        refuse_negative(context, self)

    def _law(self, now: Now, least: Floats, manning: Floats | None = None) -> Floats:
        if manning is None:
            return least
        gravity = now.context.domain.planet.gravity
        return np.maximum(least, gravity * manning**2 / np.cbrt(now.thickness))

    def apply(self, now: Now, change: Change) -> None:
        coefficient = self._law(now, *(each.at(now.time) for each in now.context.series(self)))
        change.add_drag(coefficient * now.speed / now.thickness)

    def damping_rate(self, now: Now) -> Floats:
        fields = [each.largest(now.time) for each in now.context.series(self)]
        # Within one step, a wind can bring shallow water to the speed at which drag holds it.
        per_speed = self._law(now, *fields) / now.thickness
        return 2 * np.maximum(per_speed * now.speed, np.sqrt(per_speed * now.push))


class Viscosity(Settings, Forcing):
    """The acceleration ν ∇²u = ν (k × ∇ζ + ∇γ)."""

    coefficient: float = Field(0.0, ge=0)
    """ν, in m²/s."""
    walls: Literal["free-slip", "no-slip", "no-slip-east-west"] = "free-slip"
    """No vorticity on walls, no flow along them, or that only on those facing east or west."""

    def _slippery(self, context: Context) -> Indices:
        """The wall cells that have no vorticity."""
        if self.walls == "no-slip-east-west":
            return np.append(context.zonal_walls, context.open_cells)
        return context.walls if self.walls == "free-slip" else context.open_cells

    def _stress(self, now: Now, flow: Potentials) -> Potentials:
        """The potentials of the acceleration, from ζ and γ."""
        return Potentials(*(self.coefficient * each for each in flow))

    def apply(self, now: Now, change: Change) -> None:
        context, walls = now.context, now.context.walls
        vorticity = now.vorticity.copy()
        if self.walls != "free-slip":
            implied = context.velocity.implied_vorticity(now.flow, context.laplacian)
            vorticity[walls] = implied[walls]
        vorticity[self._slippery(context)] = 0
        no_jumps = np.zeros_like(now.flow.potentials.jumps)
        flow = Potentials(vorticity, now.whole_divergence, no_jumps)
        curl, divergence, on_jumps = context.laplacian(self._stress(now, flow))

        # A wall cell's own ζ follows its wall condition, at the rate at which it mixes with its
        # neighbours. The rest of what it gets is circulation along the coast.
        own = curl.copy()
        own[walls] = (self.damping_rate(now) / 2 * (vorticity - now.vorticity))[walls]
        change.vorticity += own
        change.divergence += divergence
        context.boundary.add_circulation(context.metrics.area * (curl - own), on_jumps, change)
        # Weak walls have motions with no ζ or γ. For plain viscosity this rate is about ν/d².
        context.boundary.damp(now.flow.potentials, self.damping_rate(now) / 8, change)

    def damping_rate(self, now: Now) -> Floats:
        return self.coefficient * now.context.largest_eigenvalue


class Biharmonic(Viscosity):
    """The acceleration −ν ∇⁴u, which spares the large scales."""

    coefficient: float = Field(0.0, ge=0)
    """ν, in m⁴/s."""

    def _stress(self, now: Now, flow: Potentials) -> Potentials:
        curl, divergence, _ = now.context.laplacian(flow)
        curl[self._slippery(now.context)] = 0
        return super()._stress(now, Potentials(-curl, -divergence, flow.jumps))

    def damping_rate(self, now: Now) -> Floats:
        return self.coefficient * now.context.largest_eigenvalue**2
