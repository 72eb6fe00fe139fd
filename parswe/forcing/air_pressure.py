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
        if not isinstance(source := self.pressure, FieldFile):
            return
        first, locate = context.series(self)[0].at(0.0), context.domain.subdomain.locate
        (high, _), (low, place) = locate(first), locate(-first)
        if source.units is None and _LOWEST < -low <= high < _HIGHEST:
            raise InputError(
                f"forcing.air_pressure.pressure is {-low:.4g} to {high:.4g} Pa in {source.file}, "
                'which looks like hPa. Set units = "hPa" beside its file, or "Pa" if that is true.'
            )
        if high > 100 * _LOWEST and -low < high / 2 and source.missing != ():
            raise InputError(
                f"forcing.air_pressure.pressure falls from {high:.6g} Pa to {-low + 0:.6g} at "
                f'{place}. Set extend = "nearest" beside its file, and missing = {-low + 0:.6g} if '
                "that marks gaps; or missing = [] if every value is real."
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
