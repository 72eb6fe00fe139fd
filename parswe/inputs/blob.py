"""A field that a run file can give without a data file."""

import numpy as np
from pydantic import Field

from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats
from parswe.support.settings import Settings


class Blob(Settings):
    """base + height exp(−r²/width²), where r is the distance from a centre."""

    centre: tuple[float, float]
    """x and y in metres, or longitude and latitude in degrees."""
    width: float = Field(gt=0)
    """The e-folding radius, in metres."""
    height: float = 1.0
    """Above the base, at the centre."""
    base: float = 0.0
    """The value far away."""

    def on(self, domain: Domain) -> Floats:
        distance = domain.surface.distance(domain.point_at(self.centre), domain.points)
        return self.base + self.height * np.exp(-((distance / self.width) ** 2))
