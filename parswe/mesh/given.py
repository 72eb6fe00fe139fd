"""A mesh from the user's own arrays."""

from typing import Any

import numpy as np
from pydantic import Field

from parswe.errors import InputError
from parswe.mesh.assemble import assemble
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.surface import Surface


class MeshArrays(MeshRecipe):
    """Cell centres, and the Delaunay triangles or cyclic quadrilaterals that join them."""

    kind: str = "arrays given in Python"
    points: Any = Field(exclude=True, repr=False)
    """(cells, 2) in metres on a plane, or (cells, 3) on a sphere of any radius."""
    polygons: Any = Field(exclude=True, repr=False)
    """(polygons, 3 or 4). The cells at the corners, counted from 0."""
    period: tuple[float, float] = (0.0, 0.0)
    """A plane's periods along x and y, or 0 for walls."""

    def build(self, planet_radius: float) -> Mesh:
        points, polygons = np.asarray(self.points, float), np.asarray(self.polygons)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or polygons.dtype.kind not in "iu":
            raise InputError(
                "A mesh needs points of shape (cells, 2) or (cells, 3), and polygons of whole "
                f"numbers; these are {points.shape} and {polygons.dtype}."
            )
        # The cellsOnVertex of a written mesh ends with the rows that close its walls.
        if polygons.ndim == 2 and len(whole := np.flatnonzero((polygons != -1).all(axis=1))):
            polygons = polygons[: whole[-1] + 1]
        is_sphere = points.shape[1] == 3 and np.ptp(points[:, 2]) != 0
        return assemble(
            points, polygons, Surface(planet_radius) if is_sphere else Surface(None, self.period)
        )
