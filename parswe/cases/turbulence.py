"""Random eddies, as a function of position: a seed gives one flow on any mesh and any ranks."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from parswe.cases.case import Case, Fields
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats

_ACCURACY = 1e-12
_HIGHEST = 1000


class Turbulence(Case):
    """Random eddies in rough balance, left to decay, on a sphere or a plane."""

    name: Literal["turbulence"] = "turbulence"
    seed: int = Field(0, ge=0)
    """Chooses the waves' phases."""
    band: tuple[int, int] = (6, 12)
    """The first and last wavenumber: degrees of harmonics, or waves in a plane's longer side."""
    speed: float = Field(20.0, ge=0)
    """The root-mean-square speed, in m/s."""
    depth: float = Field(5000.0, gt=0)
    """In metres."""
    defaults: ClassVar[dict[str, Any]] = {"time": {"duration": "20d"}}

    @field_validator("band")
    @classmethod
    def _rising(cls, band: tuple[int, int]) -> tuple[int, int]:
        if not 1 <= band[0] <= band[1] <= _HIGHEST:
            raise ValueError(f"should be two wavenumbers from 1 to {_HIGHEST}, the lower first")
        return band

    def initial(self, domain: Domain) -> Fields:
        make = self._on_sphere if domain.surface.is_sphere else self._on_plane
        stream, vorticity = make(domain) if len(domain.x) else np.zeros((2, 0))
        # Geostrophy with the local f. What it leaves unbalanced goes into weak gravity waves.
        rise = domain.coriolis * stream / domain.planet.gravity
        return Fields(thickness=self.depth + rise, vorticity=vorticity, divergence=0.0)

    def _phases(self, count: int) -> Floats:
        return 2 * np.pi * np.random.default_rng(self.seed).random(count)

    def _on_sphere(self, domain: Domain) -> list[Floats]:
        """The velocity's streamfunction and its Laplacian, with equal energy in each harmonic."""
        from ducc0.sht import synthesis_general

        order, degree = np.triu_indices(self.band[1] + 1)
        turns = np.exp(1j * self._phases(len(degree)))
        # A zonal harmonic is real, so its phase is a sign.
        turns = np.where(order > 0, turns, np.copysign(1, turns.real)) * (degree >= self.band[0])
        count = (self.band[1] + 1) ** 2 - self.band[0] ** 2
        eigenvalue = np.maximum(degree * (degree + 1), 1) / domain.planet.radius**2
        stream = self.speed * turns * np.sqrt(4 * np.pi / (count * eigenvalue))
        places = np.column_stack([np.pi / 2 - domain.y, domain.x % (2 * np.pi)])
        plan = {"spin": 0, "lmax": self.band[1], "loc": places, "epsilon": _ACCURACY}
        both = (stream, -eigenvalue * stream)
        return [synthesis_general(alm=each[None], **plan)[0] for each in both]

    def _on_plane(self, domain: Domain) -> list[Floats]:
        """The same, from waves that are periodic in the rectangle round the mesh."""
        from ducc0.nufft import u2nu

        longer, reach = domain.lengths.max(), self.band[1]
        along_x, along_y = np.mgrid[-reach : reach + 1, -reach : reach + 1]
        size = np.hypot(along_x / domain.lengths[0], along_y / domain.lengths[1]) * longer
        # A wave and its opposite are the same wave.
        is_forward = (along_x > 0) | ((along_x == 0) & (along_y > 0))
        kept = is_forward & (self.band[0] - 0.5 <= size) & (size < self.band[1] + 0.5)
        k, turns = 2 * np.pi * size / longer, np.exp(1j * self._phases(kept.sum()))
        stream = np.zeros(size.shape, complex)
        stream[kept] = self.speed * turns * np.sqrt(2 / kept.sum()) / k[kept]
        places = 2 * np.pi * (domain.points[:, :2] - domain.lower) / domain.lengths
        return [
            u2nu(grid=each, coord=places, forward=False, epsilon=_ACCURACY).real
            for each in (stream, -(k**2) * stream)
        ]
