"""The drag of the internal waves that a tide raises over a rough bottom."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from parswe.errors import InputError
from parswe.forcing.coefficients import Coefficient, refuse_negative
from parswe.forcing.context import Context
from parswe.forcing.conversion import conversion_rates
from parswe.forcing.term import Change, Now, OnBottom
from parswe.inputs.quantities import DRAG_RATE, INTERNAL_TIDE_RATE
from parswe.inputs.series import Input
from parswe.inputs.sources import FieldFile, Source
from parswe.scheme.tensors import Tensor
from parswe.support.arrays import Floats
from parswe.support.settings import Settings

_PARTS = ("xx", "yy", "xy")
# A tensor that acts along one direction alone may be this far from it, once a file has rounded it.
_ROUNDING = 0.01


class InternalTideDrag(Settings, OnBottom):
    """The acceleration −M u, where M is a rate or a symmetric tensor of rates."""

    rate: Coefficient | None = None
    """M as a field, in 1/s."""
    xx: Coefficient | None = None
    """Or M's part that slows the flow east or along x."""
    yy: Coefficient | None = None
    """Likewise, north or along y."""
    xy: Source | None = None
    """Its part that turns the flow."""
    tensor: FieldFile | None = None
    """Or all three from one file, such as a fort.13: its variables end in _xx, _yy and _xy."""
    coefficient: float | None = Field(None, ge=0)
    """Or M from the bottom's slopes, times this number."""
    bottom: FieldFile | None = None
    """A finer bathymetry for those slopes, in the place of the run's own bottom."""

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        has_parts = any(getattr(self, part) is not None for part in _PARTS)
        others = (self.rate, self.tensor, self.coefficient)
        if has_parts + sum(each is not None for each in others) != 1:
            raise ValueError("needs just one of: rate; xx and yy; tensor; coefficient")
        if has_parts and (self.xx is None or self.yy is None):
            raise ValueError("needs both xx and yy")
        if self.bottom and self.coefficient is None:
            raise ValueError("has a bottom, which is for a drag that is given by its coefficient")
        return self

    def needs(self) -> Sequence[Input]:
        if self.rate is not None:
            return [Input("rate", self.rate, INTERNAL_TIDE_RATE)]
        if self.tensor is not None:
            stem = self.tensor.variable or INTERNAL_TIDE_RATE.attribute
            files = [self.tensor.model_copy(update={"variable": f"{stem}_{x}"}) for x in _PARTS]
            return [Input(f"tensor.{x}", f, DRAG_RATE) for x, f in zip(_PARTS, files, strict=True)]
        if self.coefficient is not None:
            return ()
        return [Input(part, getattr(self, part) or 0.0, DRAG_RATE) for part in _PARTS]

    def prepare(self, context: Context, duration: float) -> None:
        refuse_negative(context, self, 2)
        if self.rate is None:
            self._tensor(context, 0.0)

    def _tensor(self, context: Context, time: float) -> Tensor:
        def make() -> Tensor:
            if self.coefficient is not None:
                return Tensor.of(*conversion_rates(context, self.coefficient, self.bottom))
            tensor = Tensor.of(*(each.at(time) for each in context.series(self)))
            excess = np.abs(tensor.skew) - (1 + _ROUNDING) * tensor.mean
            worst, place = context.domain.subdomain.locate(excess)
            if worst > 0:
                raise InputError(
                    f"forcing.internal_tide_drag has xy² greater than xx yy at {place}, where it "
                    "would add energy. Check that the parts are xx, yy and xy, in that order."
                )
            return tensor

        varies = any(each.schedule for each in context.series(self))
        return make() if varies else context.keep(self, make)

    def apply(self, now: Now, change: Change) -> None:
        if self.rate is not None:
            change.add_drag(now.context.series(self)[0].at(now.time))
        else:
            change.add_tensor_drag(self._tensor(now.context, now.time))

    def damping_rate(self, now: Now) -> Floats:
        if self.rate is not None:
            return now.context.series(self)[0].largest(now.time)
        ends = {now.time}
        for series in now.context.series(self):
            ends |= {min(each, now.context.duration) for each in series.interval(now.time)[1:]}
        tensors = [self._tensor(now.context, time) for time in sorted(ends)]
        return np.max([each.mean + np.abs(each.skew) for each in tensors], axis=0)
