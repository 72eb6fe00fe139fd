"""Williamson, Drake, Hack, Jakob and Swarztrauber (1992), J. Comput. Phys. 102, 211-224."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats


def solid_rotation(
    longitude: Floats, latitude: Floats, speed: float, tilt: float
) -> tuple[Floats, Floats, Floats]:
    """u, v and the sine of the latitude about an axis that is tilted by an angle in radians."""
    sine, cosine = np.sin(latitude), np.cos(latitude)
    u = speed * (cosine * np.cos(tilt) + np.cos(longitude) * sine * np.sin(tilt))
    v = -speed * np.sin(longitude) * np.sin(tilt)
    return u, v, sine * np.cos(tilt) - np.cos(longitude) * cosine * np.sin(tilt)


def balanced_rotation(domain: Domain, speed: float, tilt: float, height: float) -> Fields:
    """Solid rotation about the planet's axis, tilted, under a surface that balances it."""
    planet = domain.planet
    u, v, sine = solid_rotation(domain.x, domain.y, speed, tilt)
    fall = (planet.radius * planet.rotation_rate * speed + speed**2 / 2) / planet.gravity
    return Fields(
        thickness=height - fall * sine**2,
        vorticity=2 * speed * sine / planet.radius,
        divergence=0.0,
        u=u,
        v=v,
        coriolis=2 * planet.rotation_rate * sine,
    )


class Williamson2(Case):
    """Steady zonal flow in geostrophic balance."""

    name: Literal["williamson2"] = "williamson2"
    tilt: float = 0.0
    """The angle between the axis of rotation and the mesh's poles, in degrees."""
    speed: float | None = None
    """At the equator, in m/s; by default, once round in 12 days."""
    geopotential: float = Field(2.94e4, gt=0)
    """g h at the equator, in m²/s²."""
    surface = "sphere"
    defaults: ClassVar[dict[str, Any]] = {"time": {"duration": "5d"}}

    def initial(self, domain: Domain) -> Fields:
        planet = domain.planet
        speed = 2 * np.pi * planet.radius / (12 * 86400) if self.speed is None else self.speed
        height = self.geopotential / planet.gravity
        return balanced_rotation(domain, speed, np.radians(self.tilt), height)

    def exact(self, domain: Domain, time: float) -> Fields:
        return self.initial(domain)


class Williamson5(Case):
    """Zonal flow that meets a conical mountain."""

    name: Literal["williamson5"] = "williamson5"
    speed: float = 20.0
    """At the equator, in m/s."""
    height: float = Field(5960.0, gt=0)
    """Of the surface at the equator, in metres."""
    mountain_height: float = 2000.0
    """In metres."""
    mountain_radius: float = Field(20.0, gt=0)
    """In degrees."""
    mountain_centre: tuple[float, float] = (-90.0, 30.0)
    """Longitude and latitude, in degrees."""
    surface = "sphere"
    defaults: ClassVar[dict[str, Any]] = {"time": {"duration": "15d"}}

    def initial(self, domain: Domain) -> Fields:
        longitude, latitude = np.radians(self.mountain_centre)
        east = (domain.x - longitude + np.pi) % (2 * np.pi) - np.pi
        distance = np.hypot(east, domain.y - latitude) / np.radians(self.mountain_radius)
        mountain = self.mountain_height * np.maximum(1 - distance, 0)
        flat = balanced_rotation(domain, self.speed, 0.0, self.height)
        return flat._replace(thickness=flat.thickness - mountain, topography=mountain)


class Williamson6(Case):
    """A Rossby-Haurwitz wave, which travels east and nearly keeps its shape."""

    name: Literal["williamson6"] = "williamson6"
    wavenumber: int = Field(4, ge=1, le=1000)
    """R, the waves round a circle of latitude."""
    rotation: float = 7.848e-6
    """ω, the angular velocity of the flow beneath the wave, in 1/s."""
    amplitude: float = 7.848e-6
    """K, in 1/s."""
    height: float = Field(8000.0, gt=0)
    """The thickness at the poles, in metres."""
    surface = "sphere"
    defaults: ClassVar[dict[str, Any]] = {"time": {"duration": "14d"}}

    def initial(self, domain: Domain) -> Fields:
        a, spin = domain.planet.radius, domain.planet.rotation_rate
        r, w, k = self.wavenumber, self.rotation, self.amplitude
        s, c, phase = np.sin(domain.y), np.cos(domain.y), r * domain.x
        wave = k * c ** (r - 1)
        zonal = w * (2 * spin + w) * c**2 / 2
        zonal += wave**2 * ((r + 1) * c**4 + (2 * r**2 - r - 2) * c**2 - 2 * r**2) / 4
        first = 2 * (spin + w) * wave * c * (r**2 + 2 * r + 2 - (r + 1) ** 2 * c**2)
        first /= (r + 1) * (r + 2)
        second = (wave * c) ** 2 * ((r + 1) * c**2 - (r + 2)) / 4
        geopotential = a**2 * (zonal + first * np.cos(phase) + second * np.cos(2 * phase))
        return Fields(
            thickness=self.height + geopotential / domain.planet.gravity,
            vorticity=2 * w * s - wave * c * s * (r + 1) * (r + 2) * np.cos(phase),
            divergence=0.0,
            u=a * w * c + a * wave * (r * s**2 - c**2) * np.cos(phase),
            v=-a * wave * r * s * np.sin(phase),
        )
