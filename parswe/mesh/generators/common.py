"""What the generators share."""

import math
import sys
from dataclasses import replace

import numpy as np

from parswe.mesh.assemble import drop_unused
from parswe.mesh.mesh import Mesh
from parswe.mesh.repair.smoothing import lloyd_smooth
from parswe.mesh.repair.splitting import repair
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices

EARTH_RADIUS = 6371220.0
"""What an estimate of the cells assumes, since a recipe does not know its planet."""
ROW_HEIGHT = math.sqrt(3) / 2
"""The distance between rows of regular hexagons whose centres are 1 apart."""


def round_count(count: float) -> int:
    """The nearest integer, for a count that absurd keys may have made infinite."""
    return round(min(count, sys.float_info.max))


def cells_in(area: float, spacing: float) -> int:
    """How many regular hexagons, ``spacing`` apart, cover an area."""
    return round_count(area / spacing / spacing / ROW_HEIGHT if spacing else math.inf)


def renumbered_mesh(points: Floats, polygons: Indices, surface: Surface) -> Mesh:
    """The mesh of counter-clockwise polygons, with the points that they use numbered from 1."""
    mesh = drop_unused(points, polygons, surface)
    return replace(mesh, cell_ids=np.arange(mesh.cell_count) + 1, input_count=mesh.cell_count)


def smooth_and_repair(mesh: Mesh, sweeps: int) -> Mesh:
    """Even out the inner cells of a Delaunay mesh, and split any wall edge that needs it."""
    return repair(lloyd_smooth(repair(mesh).mesh, sweeps)).mesh


def rotate_pole_to(mesh: Mesh, longitude: float, latitude: float) -> Mesh:
    """Turn a sphere so that its north pole comes to a place given in degrees."""
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_euler("yz", [90 - latitude, longitude], degrees=True)
    return replace(mesh, points=mesh.points @ turn.as_matrix().T)
