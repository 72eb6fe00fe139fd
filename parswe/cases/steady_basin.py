"""An exact, nonlinear solution between walls."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveInt

from parswe.cases.case import Case, Fields
from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats


class SteadyBasin(Case):
    """Steady gyres in a rectangle, over a bottom that is shaped to balance them."""

    name: Literal["steady-basin"] = "steady-basin"
    speed: float = 5.0
    """The fastest flow in m/s, clockwise in the south-western gyre if positive."""
    depth: float = Field(100.0, gt=0)
    """The thickness everywhere, in metres."""
    gyres: tuple[PositiveInt, PositiveInt] = (1, 1)
    """How many fit along x and along y."""
    surface = "plane"
    defaults: ClassVar[dict[str, Any]] = {"mesh": {"kind": "rectangle"}, "time": {"duration": "1d"}}

    def _phases(self, domain: Domain) -> tuple[float, float, Floats, Floats]:
        k, m = np.pi * np.array(self.gyres) / domain.lengths
        return k, m, k * (domain.x - domain.lower[0]), m * (domain.y - domain.lower[1])

    def check(self, domain: Domain) -> None:
        super().check(domain)
        _, _, x, y = self._phases(domain)
        on_wall = domain.subdomain.topology.coast >= 0
        crossing, place = domain.subdomain.locate(on_wall * np.abs(np.sin(x) * np.sin(y)))
        if crossing > 1e-4:
            raise InputError(
                f"The flow of steady-basin would cross the wall at {place}. "
                'Set mesh.kind = "rectangle", or run basin-vortex, which suits any basin.'
            )
        for axis, period, count in zip("xy", domain.surface.period, self.gyres, strict=True):
            if period and count % 2:
                raise InputError(
                    f"The mesh is periodic in {axis}, so case.gyres needs an even number along "
                    f"{axis}, not {count}."
                )

    def initial(self, domain: Domain) -> Fields:
        k, m, x, y = self._phases(domain)
        peak = self.speed / max(k, m)
        stream = peak * np.sin(x) * np.sin(y)
        u, v = -peak * m * np.sin(x) * np.cos(y), peak * k * np.cos(x) * np.sin(y)
        vorticity = -(k**2 + m**2) * stream
        geopotential = (domain.planet.f0 + vorticity / 2) * stream - (u**2 + v**2) / 2
        return Fields(self.depth, vorticity, 0.0, u, v, geopotential / domain.planet.gravity)

    def exact(self, domain: Domain, time: float) -> Fields | None:
        return None if domain.planet.beta else self.initial(domain)
