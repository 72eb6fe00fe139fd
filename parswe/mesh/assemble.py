"""From raw points and polygons to a mesh."""

import numpy as np

from parswe.arrays import Floats, Indices
from parswe.mesh.geometry import corner_offsets
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface


def assemble(points: Floats, polygons: Indices, surface: Surface) -> Mesh:
    """Put points on the surface, turn polygons counter-clockwise and drop the cells in none."""
    used = np.flatnonzero(np.bincount(polygons.ravel(), minlength=len(points)))
    number = np.empty(len(points), np.int32)
    number[used] = np.arange(len(used))
    kept = np.zeros((len(used), 3))
    kept[:, : points.shape[1]] = points[used]
    if surface.radius is not None:
        kept = surface.radius * surface.up(kept)
    polygons = number[polygons]
    corners = corner_offsets(kept, polygons, surface)
    normal = np.cross(corners[:, 1], corners[:, -1])
    clockwise = (normal * surface.up(kept[polygons[:, 0]])).sum(axis=1) < 0
    polygons[clockwise] = polygons[clockwise, ::-1]
    return Mesh(kept, polygons, surface, used + 1, len(points))
