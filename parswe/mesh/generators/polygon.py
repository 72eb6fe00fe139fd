"""A plane domain within an outline, with holes for islands."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import scipy
from pydantic import AfterValidator, Field

from parswe.errors import InputError
from parswe.mesh.generators.common import (
    ROW_HEIGHT,
    cells_in,
    renumbered_mesh,
    round_count,
    smooth_and_repair,
)
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.surface import Surface
from parswe.support.arrays import Flags, Floats, Indices, ragged

Corners = tuple[tuple[float, float], ...]

_SWEEPS = 30
_MOST_ROUNDS = 40
# Inner cells start at least this many spacings from those on the walls.
_CLEARANCE = 0.7


def _area(corners: Corners) -> float:
    x, y = (np.array(corners) - corners[0]).T
    return float(abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2)


def _tidy(corners: Corners) -> Corners:
    """Forget a corner that repeats the one before it, as the last of a closed loop does."""
    kept = tuple(a for a, b in zip(corners, corners[1:] + corners[:1], strict=True) if a != b)
    if len(kept) < 3 or not 0 < _area(kept) < math.inf:
        raise ValueError("should be 3 or more [x, y] corners in order, which enclose an area")
    return kept


Loop = Annotated[Corners, AfterValidator(_tidy)]


class Polygon(MeshRecipe):
    """The part of a plane inside an outline and outside its holes. Every corner is a cell."""

    kind: Literal["polygon"] = "polygon"
    outline: Loop = ((0.0, 0.0), (1e6, 0.0), (1e6, 1e6), (0.0, 1e6))
    """The outer wall's corners as [x, y] in metres, in either direction."""
    holes: tuple[Loop, ...] = ()
    """A list of corners for each island."""
    spacing: float | None = Field(None, gt=0)
    """The distance between cells, in metres; by default a 50th of the area's square root."""

    @property
    def width(self) -> float:
        return self.spacing or math.sqrt(_area(self.outline)) / 50

    def build(self, planet_radius: float) -> Mesh:
        loops = [np.array(loop) for loop in (self.outline, *self.holes)]
        sampled = [_sample(loop, self.width) for loop in loops]
        wall = np.vstack(sampled)
        numbers = np.split(np.arange(len(wall)), np.cumsum([len(each) for each in sampled])[:-1])
        segments = np.vstack([np.column_stack([each, np.roll(each, -1)]) for each in numbers])
        _refuse_crossings(wall, segments)
        _refuse_stray_holes(loops)
        inner = _lattice(wall.min(axis=0), wall.max(axis=0), self.width)
        inner = inner[_in_water(loops, inner)]
        inner = inner[scipy.spatial.KDTree(wall).query(inner)[0] > _CLEARANCE * self.width]
        points, triangles = _conforming(np.vstack([wall, inner]), segments)
        water = _in_water(loops, points[triangles].mean(axis=1))
        return smooth_and_repair(renumbered_mesh(points, triangles[water], Surface()), _SWEEPS)

    def estimate_cells(self) -> int:
        area = max(_area(self.outline) - sum(map(_area, self.holes)), 0)
        loops = (self.outline, *self.holes)
        coast = sum(sum(map(math.dist, loop, loop[1:] + loop[:1])) for loop in loops)
        return cells_in(area, self.width) + round_count(coast / self.width / 2)


def _sample(loop: Floats, spacing: float) -> Floats:
    """The corners, and points evenly spaced between them."""
    sides = np.roll(loop, -1, axis=0) - loop
    counts = np.maximum(np.round(np.linalg.norm(sides, axis=1) / spacing).astype(int), 1)
    side, place = ragged(counts)
    return loop[side] + sides[side] * (place / counts[side])[:, None]


def _lattice(low: Floats, high: Floats, spacing: float) -> Floats:
    y, x = np.meshgrid(
        np.arange(low[1], high[1], ROW_HEIGHT * spacing),
        np.arange(low[0], high[0], spacing),
        indexing="ij",
    )
    x[1::2] += spacing / 2
    return np.column_stack([x.ravel(), y.ravel()])


def _inside(loop: Floats, points: Floats) -> Flags:
    from matplotlib.path import Path

    return Path(loop).contains_points(points)


def _in_water(loops: Sequence[Floats], points: Floats) -> Flags:
    water = _inside(loops[0], points)
    for hole in loops[1:]:
        water &= ~_inside(hole, points)
    return water


def _refuse_crossings(points: Floats, segments: Indices) -> None:
    start, end = (points @ [1, 1j])[segments.T]
    middle = points[segments].mean(axis=1)
    # Of two segments that meet, the longer has the other's middle within its own length.
    near = scipy.spatial.KDTree(middle).query_ball_point(middle, 1.001 * np.abs(end - start))
    one, other = np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near)
    apart = (segments[one, :, None] != segments[other, None]).all(axis=(1, 2))
    one, other = one[apart], other[apart]
    # Seen from a frame in which the one runs from 0 to 1 along the real axis.
    a, b = ((z[other] - start[one]) / (end - start)[one] for z in (start, end))
    slack = 1e-9
    touches = [(abs(z.imag) < slack) & (abs(z.real - 0.5) < 0.5 + slack) for z in (a, b)]
    rise = b.imag - a.imag
    within = abs(a.real * b.imag - b.real * a.imag - rise / 2) <= abs(rise) / 2
    meet = touches[0] | touches[1] | ((a.imag * b.imag < -(slack**2)) & within)
    if meet.any():
        x, y = middle[one[meet.argmax()]]
        raise InputError(
            f"The polygon's walls cross or touch near x = {x:.6g} m, y = {y:.6g} m. List the "
            "corners of mesh.outline and of each of mesh.holes in order, and keep them apart."
        )


def _refuse_stray_holes(loops: Sequence[Floats]) -> None:
    corners = np.array([loop[0] for loop in loops])
    stray = ~_inside(loops[0], corners)
    for number, hole in enumerate(loops[1:], 1):
        stray |= _inside(hole, corners) & (np.arange(len(loops)) != number)
    if stray[1:].any():
        raise InputError(
            f"Hole {stray[1:].argmax() + 1} of mesh.holes is outside mesh.outline or inside "
            "another hole. Move it into the water, or remove it."
        )


def _conforming(points: Floats, segments: Indices) -> tuple[Floats, Indices]:
    """Delaunay triangles, with wall segments halved until each is a side of one."""
    middle, extent = points.mean(axis=0), np.ptp(points, axis=0).max()
    # A far frame keeps straight walls off the convex hull, where they would give flat triangles.
    frame = 3 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    for _ in range(_MOST_ROUNDS):
        triangles = scipy.spatial.Delaunay(np.vstack([(points - middle) / extent, frame])).simplices
        scale = np.array([len(points) + len(frame), 1], np.int64)
        sides = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1) @ scale
        missing = ~np.isin(segments @ scale, sides)
        if not missing.any():
            return points, triangles[(triangles < len(points)).all(axis=1)]
        halved = segments[missing]
        new = len(points) + np.arange(len(halved))
        points = np.vstack([points, points[halved].mean(axis=1)])
        halves = [np.column_stack([end, new]) for end in halved.T]
        segments = np.vstack([segments[~missing], *halves])
        if np.ptp(points[halved], axis=1).max() < 1e-6 * extent:
            break
    x, y = points[-1]
    raise InputError(
        f"The polygon's walls come too close together near x = {x:.6g} m, y = {y:.6g} m to be "
        "meshed. Move the corners there apart, or remove one."
    )
