"""A Gaussian hump on a resting layer: left to fall, or spinning in balance."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.cases.resting import Resting
from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats

_USUAL_DEPTH = 1000.0


def _wet_middle(domain: Domain) -> Floats:
    """The cell nearest to the middle of the domain, which may itself be land."""
    subdomain = domain.subdomain
    middle = subdomain.bounds.mean(axis=0)
    if domain.surface.radius is not None:
        is_global = np.linalg.norm(middle) < 0.1 * domain.surface.radius
        middle = domain.point_at((180.0, 0.0)) if is_global else middle
    return subdomain.nearest(middle)[1]


def _level_over_relief(domain: Domain, topography: Floats) -> float:
    """The usual depth, unless the bottom is a sea's that rises through its surface, at 0.

    Where no file says which it is, hills, pits and large waves are no sea's bottom.
    """
    subdomain = domain.subdomain
    highest, place = subdomain.locate(topography)
    deepest, _ = subdomain.locate(-topography)
    area, bottom = subdomain.mesh.cell_area[subdomain.owned], topography[subdomain.owned]
    parts = (np.ones_like(area), bottom < -0.01 * (highest + deepest), bottom, np.abs(bottom))
    whole, sunk, net, gross, dry = subdomain.team.sum(
        [*(area @ each for each in parts), (bottom >= 0).sum()]
    )
    is_hilly = net > (-0.1 if highest >= _USUAL_DEPTH / 10 else 0.1) * gross
    if domain.has_sea_level or (sunk > whole / 4 and not is_hilly):
        raise InputError(
            f"The bottom rises to the surface, at 0, or above it on {dry:.0f} cells, and to "
            f"{highest + 0:.4g} m at {place}, but parswe has no drying. Cut the land away, as "
            'mesh.kind = "ocean" does, flood it with mesh.minimum_depth, or set '
            "case.depth to the height of a higher surface."
        )
    if deepest or highest:
        opening = "Warning: the bottom is not all below 0, so the" if deepest > 0 else "The"
        domain.say(
            f"{opening} surface rests at a height of {_USUAL_DEPTH:g} m; case.depth changes that."
        )
    return _USUAL_DEPTH


class GravityWave(Case):
    """A hump on a resting layer, which spreads as a ring of waves. It runs on any mesh."""

    name: Literal["gravity-wave"] = "gravity-wave"
    centre: tuple[float, float] | None = None
    """x and y, or longitude and latitude in degrees; by default, the water nearest the middle."""
    width: float | None = Field(None, gt=0)
    """The e-folding radius in metres; by default, a tenth of the domain's size."""
    height: float | None = None
    """In metres; by default, a hundredth of the least depth."""
    depth: float | None = Field(None, gt=0)
    """The resting surface's height: by default 1000 m, or 0 over a bottom that is all below 0."""

    @property
    def sea_level(self) -> float:
        return self.depth or 0.0

    def on_mesh_with_bottom(self, domain: Domain, read_bottom: Callable[[], Floats]) -> Fields:
        if self.depth:
            return super().on_mesh_with_bottom(domain, read_bottom)
        return self.over(domain, read_bottom())

    def initial(self, domain: Domain) -> Fields:
        return self.over(domain, np.zeros_like(domain.x))

    def over(self, domain: Domain, topography: Floats) -> Fields:
        highest = domain.subdomain.locate(topography)[0]
        level = self.depth or (0.0 if highest < 0 else _level_over_relief(domain, topography))
        height = (level - highest) / 100 if self.height is None else self.height
        hump = height * self._bell(domain)
        return Fields(thickness=level - topography + hump, topography=topography)

    def stacked(self, domain: Domain, resting: Resting) -> Fields:
        """The hump is in the top layer, and so stirs every vertical mode."""
        if self.depth:
            raise InputError("With [layers], give layers.surface in the place of case.depth.")
        thickness, bottom = resting.over(0.0)
        least = -domain.subdomain.locate(-thickness[0])[0]
        thickness[0] += (least / 100 if self.height is None else self.height) * self._bell(domain)
        return Fields(thickness=thickness, topography=bottom)

    def _bell(self, domain: Domain) -> Floats:
        centre = _wet_middle(domain) if self.centre is None else domain.point_at(self.centre)
        width = self.width or np.ptp(domain.subdomain.bounds, axis=0).max() / 10
        return np.exp(-((domain.surface.distance(centre, domain.points) / width) ** 2))


class BasinVortex(Case):
    """A balanced vortex in a walled basin, which drifts west on a β-plane."""

    name: Literal["basin-vortex"] = "basin-vortex"
    centre: tuple[float, float] | None = None
    """x and y in metres; by default, the middle."""
    width: float | None = Field(None, gt=0)
    """The e-folding radius in metres; by default, a tenth of the shorter side."""
    speed: float = 0.5
    """The fastest swirl in m/s, counter-clockwise if positive."""
    depth: float = Field(1000.0, gt=0)
    """In metres, far from the vortex."""
    surface = "plane"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {"kind": "rectangle", "length_x": 1e6, "length_y": 1e6, "cells_x": 64},
        "planet": {"gravity": 0.02, "beta": 2e-11},
        "time": {"duration": "30d"},
    }

    def initial(self, domain: Domain) -> Fields:
        planet, width = domain.planet, self.width or domain.lengths.min() / 10
        centre = domain.point_at(self.centre or tuple(domain.middle))
        x, y, _ = domain.surface.displacement(centre, domain.points).T / width
        # The velocity's streamfunction is −spin width² exp(−r²)/2, with r in widths.
        spin = self.speed * np.sqrt(2 * math.e) / width
        bell = np.exp(-(x**2 + y**2))
        dip = width**2 * (domain.coriolis * spin * bell / 2 + (spin * bell) ** 2 / 4)
        return Fields(
            thickness=self.depth - dip / planet.gravity,
            vorticity=2 * spin * (1 - x**2 - y**2) * bell,
            divergence=0.0,
            u=-spin * width * y * bell,
            v=spin * width * x * bell,
        )
