"""Spheres that are finer round one place."""

from typing import Literal

import numpy as np
import scipy
from pydantic import Field

from parswe.errors import InputError
from parswe.mesh.generators.common import renumbered_mesh, rotate_pole_to
from parswe.mesh.generators.icosahedral import icosahedral_sphere
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.repair.smoothing import lloyd_smooth
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_SWEEPS = 60
# In radians. Cells much wider than this fail to surround the sphere's centre.
_WIDEST_SPACING = 1.2


class RefinedSphere(MeshRecipe):
    """The keys of a sphere that may be finer round one place."""

    level: int = Field(5, ge=0, le=13)
    """The whole sphere has 10 * 4^level + 2 cells."""
    ratio: float = Field(4.0, ge=1, le=1000)
    """The coarsest spacing over the finest; 1 gives the icosahedral sphere."""
    longitude: float = Field(0.0, ge=-360, le=360)
    """The longitude of the fine region's centre, in degrees."""
    latitude: float = Field(0.0, ge=-90, le=90)
    """The latitude of the fine region's centre, in degrees."""
    radius: float = Field(30.0, gt=0, lt=180)
    """The angle from the centre within which the spacing is finest, in degrees."""
    transition: float = Field(30.0, gt=0, le=180)
    """The further angle over which the spacing grows to the coarsest, in degrees."""

    def sphere(self, planet_radius: float) -> Mesh:
        """The cells start on a Fibonacci spiral of the right density round the north pole, since
        Lloyd's iteration evens out neighbours quickly but carries cells far only very slowly.
        """
        if self.ratio == 1:
            return icosahedral_sphere(self.level, planet_radius)
        fine, transition = np.radians([self.radius, self.transition])
        cells = self.estimate_cells()

        def width(angle: Floats) -> Floats:
            way = np.clip((angle - fine) / transition, 0, 1)
            return self.ratio ** (way**2 * (3 - 2 * way))

        angles = np.pi * np.linspace(0, 1, 20001) ** 2
        within = scipy.integrate.cumulative_trapezoid(
            np.sin(angles) / width(angles) ** 2, angles, initial=0
        )
        coarsest = width(angles[-1]) * np.sqrt(4 * np.pi / np.sqrt(3) * within[-1] / cells)
        if coarsest > _WIDEST_SPACING:
            raise InputError(
                f"With a ratio of {self.ratio:g}, {cells} cells leave too few for the coarse part "
                "of the sphere. Raise mesh.level, or lower mesh.ratio."
            )
        angle = np.interp((np.arange(cells) + 0.5) / cells, within / within[-1], angles)
        longitude = _GOLDEN_ANGLE * np.arange(cells)
        points = np.column_stack(
            [np.sin(angle) * np.cos(longitude), np.sin(angle) * np.sin(longitude), np.cos(angle)]
        )
        triangles = scipy.spatial.ConvexHull(points).simplices
        clockwise = np.linalg.det(points[triangles]) < 0
        triangles[clockwise] = triangles[clockwise, ::-1]
        surface = Surface(planet_radius)
        mesh = renumbered_mesh(planet_radius * points, triangles, surface)
        mesh = lloyd_smooth(mesh, _SWEEPS, lambda at: width(np.pi / 2 - surface.coordinates(at)[1]))
        return rotate_pole_to(mesh, self.longitude, self.latitude)

    def estimate_cells(self) -> int:
        return 10 * 4**self.level + 2


class Variable(RefinedSphere):
    """A whole sphere whose cells are finer within an angle of a centre."""

    kind: Literal["variable"] = "variable"

    def build(self, planet_radius: float) -> Mesh:
        return self.sphere(planet_radius)
