"""Solutions of the linear equations on an f-plane.

The model is nonlinear, so it departs from them by about the amplitude over the depth for each
radian that a wave turns through.
"""

from abc import abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from parswe.cases.case import Case, Fields
from parswe.errors import InputError
from parswe.inputs.domain import Domain

# The points across the domain on which a ridge's Fourier series is summed.
_SAMPLES = 2**16


class LinearWave(Case):
    """A small disturbance of a resting layer."""

    amplitude: float = 1e-3
    """Of the surface, in metres."""
    depth: float = Field(100.0, gt=0)
    """At rest, in metres."""
    surface = "plane"
    periodic: ClassVar[Literal["x", "both"]] = "both"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {"kind": "rectangle", "periodic": "both"},
        "time": {"duration": "6h"},
    }

    @abstractmethod
    def at(self, domain: Domain, time: float) -> Fields:
        """The solution for the planet's f0."""

    def initial(self, domain: Domain) -> Fields:
        return self.at(domain, 0.0)

    def exact(self, domain: Domain, time: float) -> Fields | None:
        # On a β-plane, or among islands, the wave is a fair start but no solution.
        inland = domain.subdomain.topology.coast >= 0
        if self.periodic == "x":
            inland &= np.abs(domain.y - domain.middle[1]) < (0.5 - 1e-6) * domain.lengths[1]
        if domain.subdomain.team.max(inland.any()) or domain.planet.beta:
            return None
        return self.at(domain, time)

    def check(self, domain: Domain) -> None:
        super().check(domain)
        if tuple(map(bool, domain.surface.period)) != (True, self.periodic == "both"):
            needed = "in x and y" if self.periodic == "both" else "in x, with walls in y"
            raise InputError(
                f"The case {self.name} needs a plane that is periodic {needed}. "
                f'Set mesh.kind = "rectangle" and mesh.periodic = "{self.periodic}".'
            )


class KelvinWave(LinearWave):
    """A wave that runs east along a channel, trapped against a wall by rotation."""

    name: Literal["kelvin-wave"] = "kelvin-wave"
    waves: int = Field(1, ge=1)
    """How many fit along the channel."""
    periodic = "x"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {"kind": "rectangle", "periodic": "x"},
        "time": {"duration": "9h"},
    }

    def at(self, domain: Domain, time: float) -> Fields:
        f, speed = domain.planet.f0, np.sqrt(domain.planet.gravity * self.depth)
        k = 2 * np.pi * self.waves / domain.lengths[0]
        wall = domain.lower[1] + (f < 0) * domain.lengths[1]
        size = self.amplitude / self.depth * np.exp(-f * (domain.y - wall) / speed)
        phase = k * (domain.x - domain.lower[0] - speed * time)
        rise = size * np.sin(phase)
        divergence = speed * k * size * np.cos(phase)
        return Fields(self.depth * (1 + rise), f * rise, divergence, speed * rise, 0.0)


class InertiaGravityWave(LinearWave):
    """A plane wave on a doubly periodic f-plane."""

    name: Literal["inertia-gravity-wave"] = "inertia-gravity-wave"
    waves: tuple[int, int] = (2, 1)
    """How many fit along x and along y; the signs give the direction."""

    @field_validator("waves")
    @classmethod
    def _some_wave(cls, waves: tuple[int, int]) -> tuple[int, int]:
        if not any(waves):
            raise ValueError("should have a wave along x or y, such as [1, 0]")
        return waves

    def at(self, domain: Domain, time: float) -> Fields:
        f, (k, m) = domain.planet.f0, 2 * np.pi * np.array(self.waves) / domain.lengths
        frequency = np.sqrt(f**2 + domain.planet.gravity * self.depth * (k**2 + m**2))
        phase = k * (domain.x - domain.lower[0]) + m * (domain.y - domain.lower[1])
        phase -= frequency * time
        cosine, sine = self.amplitude / self.depth * np.array([np.cos(phase), np.sin(phase)])
        return Fields(
            thickness=self.depth * (1 + cosine),
            vorticity=f * cosine,
            divergence=-frequency * sine,
            u=(frequency * k * cosine - f * m * sine) / (k**2 + m**2),
            v=(frequency * m * cosine + f * k * sine) / (k**2 + m**2),
        )


class GeostrophicAdjustment(LinearWave):
    """A ridge of water at rest, which sheds waves and leaves a balanced jet on each side."""

    name: Literal["geostrophic-adjustment"] = "geostrophic-adjustment"
    width: float | None = Field(None, gt=0)
    """Of the ridge, which runs along y, in metres; by default, a fifth of the domain."""
    edge: float | None = Field(None, ge=0)
    """The length in its sides' erf(x/edge), in metres; by default, a quarter of the width."""
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {
            "kind": "rectangle",
            "periodic": "both",
            "length_x": 1e7,
            "length_y": 1e6,
            "cells_x": 200,
        },
        "time": {"duration": "1d"},
    }

    def check(self, domain: Domain) -> None:
        super().check(domain)
        if self.width and self.width >= domain.lengths[0]:
            raise InputError(
                f"case.width is {self.width:g} m, and the domain is only {domain.lengths[0]:g} m "
                "long in x. Narrow the ridge, or lengthen the mesh."
            )

    def at(self, domain: Domain, time: float) -> Fields:
        """Each Fourier mode keeps its potential vorticity, and the rest of it oscillates."""
        f, length = domain.planet.f0, domain.lengths[0]
        width = self.width or length / 5
        # A sharper side would ring between the samples.
        edge = max(width / 4 if self.edge is None else self.edge, 4 * length / _SAMPLES)
        k = 2 * np.pi / length * np.arange(1, _SAMPLES // 2)
        start = np.sin(k * width / 2) / k * np.exp(-((k * edge / 2) ** 2))
        start *= 2 * self.amplitude / (self.depth * length)
        stiffness = domain.planet.gravity * self.depth * k**2
        frequency = np.sqrt(f**2 + stiffness)
        change = start * stiffness / frequency**2 * (np.cos(frequency * time) - 1)
        spread = start * stiffness / frequency * np.sin(frequency * time)

        places = length * np.arange(_SAMPLES) / _SAMPLES
        rise, vorticity, divergence, u, v = (
            np.interp(
                domain.x - domain.middle[0],
                places,
                np.fft.irfft(np.append(0, modes), _SAMPLES, norm="forward"),
                period=length,
            )
            for modes in (
                start + change,
                f * change,
                spread,
                spread / (1j * k),
                f * change / (1j * k),
            )
        )
        thickness = self.depth * (1 + rise) + self.amplitude * width / length
        return Fields(thickness, vorticity, divergence, u, v)
