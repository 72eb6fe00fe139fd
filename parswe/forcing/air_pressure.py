"""The weight of the air."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from parswe.errors import InputError
from parswe.forcing.context import Context
from parswe.forcing.ramp import following_step, ramp_factor
from parswe.forcing.term import Change, Forcing, Now
from parswe.inputs.quantities import PRESSURE
from parswe.inputs.series import Input
from parswe.inputs.sources import FieldFile, Source
from parswe.support.arrays import Floats
from parswe.support.settings import Duration, Settings

# In hPa, beyond the lowest and the highest that have been measured at sea level.
_LOWEST, _HIGHEST = 850, 1100


class AirPressure(Settings, Forcing):
    """The potential p/ρ."""

    pressure: Source
    """p at sea level in Pa, or its departure from any constant. A file may vary in time."""
    density: float = Field(1025.0, gt=0)
    """ρ of the water, in kg/m³."""
    ramp: Duration | None = None
    """If set, its force rises smoothly from 0 over this time."""

    def needs(self) -> Sequence[Input]:
        return [Input("pressure", self.pressure, PRESSURE)]

    def prepare(self, context: Context, duration: float) -> None:
        file = self.pressure if isinstance(self.pressure, FieldFile) else None
        first, locate = context.series(self)[0].at(0.0), context.domain.subdomain.locate
        (high, _), (depth, place) = locate(first), locate(-first)
        low = 0 - depth
        if _LOWEST < low <= high < _HIGHEST and not (file and file.units):
            remedy = 'Set units = "hPa" beside its file, or "Pa" if that is true.'
            raise InputError(
                f"forcing.air_pressure.pressure is {low:.4g} to {high:.4g} Pa, which looks like "
                f"hPa. {remedy if file else 'Give it in Pa, or as its departure from the mean.'}"
            )
        if file and not file.units and _LOWEST < 10 * low <= 10 * high < _HIGHEST:
            raise InputError(
                f"forcing.air_pressure.pressure is {low:.4g} to {high:.4g} Pa, which looks like "
                'kPa. Set units = "kPa" beside its file, or "Pa" if that is true.'
            )
        if file and file.missing != () and high > 100 * _LOWEST and low < 0.8 * high:
            raise InputError(
                f"forcing.air_pressure.pressure falls from {high:.6g} Pa to {low:.6g} at {place}. "
                "Give the pressure at sea level, and not that on the ground. "
                f'Set extend = "nearest" beside its file, and missing = {low:.6g} if that marks '
                "gaps; or missing = [] if every value is real."
            )

    def apply(self, now: Now, change: Change) -> None:
        pressure = now.context.series(self)[0].at(now.time)
        change.add_potential(ramp_factor(self.ramp, now.time) / self.density * pressure)

    def push(self, now: Now) -> Floats:
        context, squares = now.context, []
        slope = context.unknowns.new_potentials()
        for pressure in context.series(self)[0].around(now.time)[:2]:
            slope.velocity_potential[:] = pressure
            squares.append(context.kinetic.squared_speed(slope, np.ones_like(now.thickness)))
        return np.sqrt(np.maximum(*squares)) / self.density

    def resolving_step(self, time: float) -> float:
        return following_step(self.ramp, None, time)
