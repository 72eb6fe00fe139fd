"""Round domains, built of rings of cells: disk and annulus, and cap and band on the sphere."""

import math
from typing import Literal

import numpy as np
import scipy
from pydantic import Field

from parswe.mesh.generators.common import (
    EARTH_RADIUS,
    ROW_HEIGHT,
    cells_in,
    renumbered_mesh,
    rotate_pole_to,
    smooth_and_repair,
)
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, ragged
from parswe.support.settings import in_order

# Each ring of a disk has six cells more than the last. With rings this many spacings apart, the
# cells then have the area of regular hexagons.
_RING_GAP = math.sqrt(3 / math.pi * ROW_HEIGHT)
# Each ring turns by this much of a cell. Smoothing could not undo a mirror-symmetric seam.
_STAGGER = 0.382
_SWEEPS = 30


class Disk(MeshRecipe):
    """A walled disk, centred on the origin of a plane."""

    kind: Literal["disk"] = "disk"
    radius: float = Field(5e5, gt=0)
    """The wall's radius, in metres."""
    spacing: float | None = Field(None, gt=0)
    """The distance between cells, in metres; by default a 32nd of the radius."""

    def build(self, planet_radius: float) -> Mesh:
        return plane_rings(0.0, self.radius, self.spacing or self.radius / 32)

    def estimate_cells(self) -> int:
        widths = self.radius / self.spacing if self.spacing else 32
        return cells_in(math.pi * widths * widths, 1)


class Annulus(MeshRecipe):
    """The ring between two circular walls, centred on the origin of a plane."""

    kind: Literal["annulus"] = "annulus"
    inner_radius: float = Field(2.5e5, gt=0)
    """The island's radius, in metres."""
    outer_radius: float = Field(5e5, gt=0)
    """The outer wall's radius, in metres."""
    spacing: float | None = Field(None, gt=0)
    """The distance between cells, in metres; by default a 16th of the gap between the walls."""

    _check_order = in_order("inner_radius", "outer_radius")

    @property
    def width(self) -> float:
        return self.spacing or (self.outer_radius - self.inner_radius) / 16

    def build(self, planet_radius: float) -> Mesh:
        return plane_rings(self.inner_radius, self.outer_radius, self.width)

    def estimate_cells(self) -> int:
        gap = self.outer_radius - self.inner_radius
        area = math.pi * (self.outer_radius + self.inner_radius) * gap
        return cells_in(area, min(self.width, gap))


class Cap(MeshRecipe):
    """The part of the sphere within an angle of a centre, walled."""

    kind: Literal["cap"] = "cap"
    longitude: float = Field(0.0, ge=-360, le=360)
    """The centre's longitude, in degrees."""
    latitude: float = Field(90.0, ge=-90, le=90)
    """The centre's latitude, in degrees."""
    radius: float = Field(30.0, gt=0, lt=180)
    """The angle from the centre to the wall, in degrees."""
    spacing: float | None = Field(None, gt=0)
    """The distance between cells, in metres; by default a 32nd of the way to the wall."""

    def _angle(self, planet_radius: float) -> float:
        return self.spacing / planet_radius if self.spacing else math.radians(self.radius) / 32

    def build(self, planet_radius: float) -> Mesh:
        cap = sphere_rings(0, math.radians(self.radius), self._angle(planet_radius), planet_radius)
        return rotate_pole_to(cap, self.longitude, self.latitude)

    def estimate_cells(self) -> int:
        area = 4 * math.pi * math.sin(math.radians(self.radius) / 2) ** 2
        return cells_in(area, self._angle(EARTH_RADIUS))


class Band(MeshRecipe):
    """A channel round the sphere, walled along two parallels."""

    kind: Literal["band"] = "band"
    south: float = Field(-30.0, gt=-90, lt=90)
    """The southern wall's latitude, in degrees."""
    north: float = Field(30.0, gt=-90, lt=90)
    """The northern wall's latitude, in degrees."""
    spacing: float | None = Field(None, gt=0)
    """The distance between cells, in metres; by default a 24th of the gap between the walls."""

    _check_order = in_order("south", "north")

    def _angle(self, planet_radius: float) -> float:
        gap = math.radians(self.north - self.south)
        return min(self.spacing / planet_radius, gap) if self.spacing else gap / 24

    def build(self, planet_radius: float) -> Mesh:
        inner, outer = math.radians(90 - self.north), math.radians(90 - self.south)
        return sphere_rings(inner, outer, self._angle(planet_radius), planet_radius)

    def estimate_cells(self) -> int:
        height = math.sin(math.radians(self.north)) - math.sin(math.radians(self.south))
        return cells_in(2 * math.pi * height, self._angle(EARTH_RADIUS))


def plane_rings(inner: float, outer: float, spacing: float) -> Mesh:
    """An annulus between two radii, or a disk if the inner one is 0."""
    radii = _radii(inner, outer, spacing)
    ring, longitude = _lay_out(radii, radii)
    flat = radii[ring, None] * np.column_stack([np.cos(longitude), np.sin(longitude)])
    return _join(flat, flat, Surface(), hollow=inner > 0)


def sphere_rings(inner: float, outer: float, spacing: float, radius: float) -> Mesh:
    """A band between two angles from the north pole, or a cap. All angles are in radians."""
    angles = _radii(inner, outer, min(spacing, math.pi / 6))
    ring, longitude = _lay_out(angles, np.sin(angles))
    angle = angles[ring, None]
    outward = np.column_stack([np.cos(longitude), np.sin(longitude)])
    points = radius * np.hstack([np.sin(angle) * outward, np.cos(angle)])
    # The stereographic map keeps circles, and so Delaunay triangles.
    return _join(points, np.tan(angle / 2) * outward, Surface(radius), hollow=inner > 0)


def _radii(inner: float, outer: float, spacing: float) -> Floats:
    gaps = max(round((outer - inner) / (_RING_GAP * spacing)), 1)
    return np.linspace(inner, outer, gaps + 1)


def _lay_out(radii: Floats, girths: Floats) -> tuple[Indices, Floats]:
    """Each cell's ring and longitude. A ring's girth is its circumference over 2π."""
    counts = np.maximum(np.round(6 * girths / (radii[1] - radii[0])).astype(int), 6)
    counts[radii == 0] = 1
    ring, place = ragged(counts)
    return ring, 2 * np.pi * (place + _STAGGER * ring) / counts[ring]


def _join(points: Floats, flat: Floats, surface: Surface, hollow: bool) -> Mesh:
    """Triangulate the points as they lie on a flat map, and even them out."""
    # A spare point in the middle of the hole marks the triangles to leave out.
    triangles = scipy.spatial.Delaunay(np.vstack([flat, [[0, 0]]]) if hollow else flat).simplices
    mesh = renumbered_mesh(points, triangles[(triangles < len(points)).all(axis=1)], surface)
    return smooth_and_repair(mesh, _SWEEPS)
