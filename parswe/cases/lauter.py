"""Läuter, Handorf and Dethloff (2005), J. Comput. Phys. 210, 535-553."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.cases.williamson import solid_rotation
from parswe.inputs.domain import Domain


class Lauter(Case):
    """Solid rotation about an axis that the planet turns beneath: unsteady, and exact."""

    name: Literal["lauter"] = "lauter"
    tilt: float = 45.0
    """The angle between the flow's axis and the planet's, in degrees."""
    speed: float | None = None
    """At the flow's equator, in m/s; by default, once round in 12 days."""
    geopotential: float = Field(133681.0, gt=0)
    """g h where the layer is thickest, in m²/s²."""
    surface = "sphere"
    defaults: ClassVar[dict[str, Any]] = {"time": {"duration": "1d"}}

    def initial(self, domain: Domain) -> Fields:
        return self.exact(domain, 0.0)

    def exact(self, domain: Domain, time: float) -> Fields:
        planet = domain.planet
        speed = 2 * np.pi * planet.radius / (12 * 86400) if self.speed is None else self.speed
        longitude = domain.x + planet.rotation_rate * time
        u, v, sine = solid_rotation(longitude, domain.y, speed, np.radians(self.tilt))
        planetary = planet.radius * planet.rotation_rate * np.sin(domain.y)
        return Fields(
            thickness=(self.geopotential - (speed * sine + planetary) ** 2 / 2) / planet.gravity,
            vorticity=2 * speed * sine / planet.radius,
            divergence=0.0,
            u=u,
            v=v,
            topography=planetary**2 / (2 * planet.gravity),
        )
