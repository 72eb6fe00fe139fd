"""Galewsky, Scott and Polvani (2004), Tellus 56A, 429-440."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats
from parswe.support.settings import in_order

# The jet is smooth, so a spline through this many latitudes integrates it to round-off.
_LATITUDES = 4001


class Galewsky(Case):
    """A mid-latitude jet, which a small bump makes roll up into vortices."""

    name: Literal["galewsky"] = "galewsky"
    speed: float = 80.0
    """In the middle of the jet, in m/s."""
    south: float = Field(180 / 7, gt=-90, lt=90)
    """The latitude of the jet's southern edge, in degrees."""
    north: float = Field(90 - 180 / 7, gt=-90, lt=90)
    """That of its northern edge."""
    depth: float = Field(10000.0, gt=0)
    """The mean thickness without the bump, in metres."""
    bump: float = 120.0
    """The bump's height over the cosine of latitude, in metres. With 0 the jet is steady."""
    surface = "sphere"
    defaults: ClassVar[dict[str, Any]] = {"mesh": {"level": 6}, "time": {"duration": "6d"}}

    _check_edges = in_order("south", "north")

    def _jet(self, latitude: Floats) -> tuple[Floats, Floats]:
        """u and its derivative by latitude."""
        south, north = np.radians([self.south, self.north])
        # Outside the jet this leaves an exponent so low that u is exactly 0.
        product = np.minimum((latitude - south) * (latitude - north), -1e-100)
        u = self.speed * np.exp(4 / (north - south) ** 2 + 1 / product)
        return u, -u * (2 * latitude - south - north) / product**2

    def initial(self, domain: Domain) -> Fields:
        from scipy.interpolate import CubicSpline

        planet, longitude, latitude = domain.planet, domain.x, domain.y
        nodes = np.radians(np.linspace(self.south, self.north, _LATITUDES))
        u, _ = self._jet(nodes)
        turning = 2 * planet.rotation_rate * planet.radius * np.sin(nodes) + u * np.tan(nodes)
        slope = u * turning / planet.gravity
        fall = CubicSpline(nodes, slope).antiderivative()(latitude.clip(nodes[0], nodes[-1]))
        # Each step of the fall lowers the share of the sphere that lies north of it.
        mean_fall = CubicSpline(nodes, slope * (1 - np.sin(nodes)) / 2).integrate(*nodes[[0, -1]])
        shape = np.exp(-((3 * longitude) ** 2) - (15 * (nodes.mean() - latitude)) ** 2)
        u, shear = self._jet(latitude)
        return Fields(
            thickness=self.depth + mean_fall - fall + self.bump * np.cos(latitude) * shape,
            vorticity=(u * np.tan(latitude) - shear) / planet.radius,
            divergence=0.0,
            u=u,
            v=0.0,
        )

    def exact(self, domain: Domain, time: float) -> Fields | None:
        return None if self.bump else self.initial(domain)
