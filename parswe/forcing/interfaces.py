"""Terms that act between layers. Interface k lies under layer k, and may rest on an abyss."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from parswe.errors import InputError
from parswe.forcing.context import Context
from parswe.forcing.term import Change, Forcing, Now
from parswe.inputs.quantities import THICKNESS
from parswe.inputs.series import Input
from parswe.inputs.sources import Sources, listed
from parswe.scheme.column import Place
from parswe.support.arrays import Floats
from parswe.support.settings import Duration, Settings


def _interfaces(place: Place) -> list[tuple[int, int]]:
    """Those that a layer touches, each with +1 if it is underneath the layer and −1 if above."""
    both = (place.index - 1, -1), (place.index, 1)
    return [each for each in both if 0 <= each[0] < place.column.settings.interface_count]


class InterfaceFriction(Settings, Forcing):
    """The stress ρ₁ r Δu across each interface, which slows the one layer and drags the other."""

    coefficient: float = Field(0.0, ge=0)
    """r, in m/s."""

    def needs_velocities(self) -> bool:
        return True

    def apply(self, now: Now, change: Change) -> None:
        place = now.context.place
        shear = np.zeros((2, len(now.thickness)))
        velocities = [*place.column.velocities, shear.copy()]
        for _, side in _interfaces(place):
            shear += velocities[place.index + side] - velocities[place.index]
        change.add_stress(*shear, strength=self.coefficient, density=place.relative_density)

    def damping_rate(self, now: Now) -> Floats:
        return 2 * len(_interfaces(now.context.place)) * self.coefficient / now.thickness


class InterfaceRelaxation(Settings, Forcing):
    """Each interface tends to a target, as water crosses it with its tracers."""

    timescale: Duration
    """The e-folding time."""
    depth: Sources | None = None
    """Each interface's depth under the surface in metres; by default, that at the start."""

    def needs(self) -> Sequence[Input]:
        return [Input(key, source, THICKNESS) for key, source in listed("depth", self.depth)]

    def _target(self, context: Context, interface: int, time: float) -> Floats:
        if self.depth is not None:
            return context.series(self)[interface].at(time)
        initial = context.place.column.initial_thickness
        return context.keep(self, lambda: initial.cumsum(axis=0))[interface]

    def prepare(self, context: Context, duration: float) -> None:
        if self.depth is None:
            return
        settings, every = context.place.column.settings, range(len(context.series(self)))
        depths = [0 * context.coriolis, *(self._target(context, k, 0.0) for k in every)]
        depths += [] if settings.abyss_density else [context.place.rest_depth]
        for index, thickness in enumerate(np.diff(depths, axis=0)):
            lack, where = context.domain.subdomain.locate(-thickness)
            if lack >= 0:
                raise InputError(
                    f"forcing.interface_relaxation.depth would leave layer {index + 1} "
                    f"{-lack + 0:.4g} m thick at {where}. Give each interface's depth below the "
                    "surface, positive and from the top down."
                )

    def apply(self, now: Now, change: Change) -> None:
        place = now.context.place
        state = place.column.flow.state
        for interface, side in _interfaces(place):
            depth = state.thickness[: interface + 1].sum(axis=0)
            rising = (self._target(now.context, interface, now.time) - depth) / self.timescale
            change.thickness += side * rising
            # What rises from an abyss is like the layer that it joins.
            upper, lower = (state.layers[min(interface + n, place.count - 1)] for n in (0, 1))
            carried = upper.tracers / upper.thickness, lower.tracers / lower.thickness
            change.tracers += side * rising * np.where(rising < 0, *carried)

    def damping_rate(self, now: Now) -> float:
        return 1 / self.timescale
