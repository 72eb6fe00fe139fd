"""The checks that raw points and polygons must pass, each naming the first bad element."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parswe.errors import InputError
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.support.arrays import Flags, Floats, Indices, chunks, dot

# Squares and cubes of lengths must stay far from overflow.
_FARTHEST = 1e15
# Points this close, as a fraction of the mesh's extent, are one point.
_SAME_POINT = 1e-11
# The sine of an angle below which three corners are in line.
_FLAT = 1e-12
# A fourth corner may miss the circle by this fraction of its radius, as single precision does.
_OFF_CIRCLE = 1e-3


class Names(NamedTuple):
    """What a file calls its parts, for messages."""

    file: str = "The mesh"
    points: str = "points"
    """The variable or section that holds the coordinates."""
    polygons: str = "polygons"
    """The one that holds the corners."""
    point: str = "point"
    polygon: str = "polygon"
    point_numbers: Indices | None = None
    """Each point's number, if that is not its position from 1."""
    polygon_numbers: Indices | None = None

    def a_point(self, index: Any) -> str:
        numbers = self.point_numbers
        return f"{self.point} {index + 1 if numbers is None else numbers[index]}"

    def a_polygon(self, index: Any) -> str:
        numbers = self.polygon_numbers
        return f"{self.polygon} {index + 1 if numbers is None else numbers[index]}"

    def error(self, variable: str, fault: str, remedy: str = "") -> InputError:
        remedy = remedy or "Correct the file, or make the mesh again."
        return InputError(f"{self.file}: in {variable}, {fault}. {remedy}")


def check_finite(values: Floats, variable: str, names: Names) -> None:
    """Refuse coordinates that are NaN, infinite or absurd."""
    bad = ~(np.abs(values) < _FARTHEST)
    if bad.any():
        first = tuple(np.argwhere(bad)[0])
        value = "NaN or a fill value" if np.isnan(values[first]) else f"{values[first]:g}"
        raise names.error(variable, f"a coordinate of {names.a_point(first[0])} is {value}")


def check_indices(corners: NDArray[Any], lowest: int, highest: int, names: Names) -> None:
    """Refuse corners, as the file numbers them, that are not whole numbers in the range."""
    good = (corners >= lowest) & (corners <= highest)
    if corners.dtype.kind == "f":
        good &= corners == np.floor(corners)
    if not good.all():
        row, column = np.argwhere(~good)[0]
        raise names.error(
            names.polygons,
            f"{names.a_polygon(row)} refers to {names.point} {corners[row, column]:.12g}, which "
            f"is out of the range {lowest} to {highest}",
        )


def check_distinct(mesh: Mesh, names: Names) -> None:
    """Refuse two cells in one place."""
    offsets = mesh.points - mesh.points.min(axis=0)
    grain = _SAME_POINT * max(offsets.max(), *mesh.surface.period, 1e-15)
    places = np.round(offsets / grain).astype(np.int64)
    for axis, period in enumerate(mesh.surface.period):
        if period:
            places[:, axis] %= max(round(period / grain), 1)
    order = np.lexsort(places.T)
    same = np.flatnonzero(~np.diff(places[order], axis=0).any(axis=1))
    if len(same):
        at = same[order[same + 1].argmin()]
        first, second = order[at : at + 2]
        one, other = (names.a_point(mesh.cell_ids[cell] - 1) for cell in (first, second))
        if np.abs(offsets[first] - offsets[second]).max() > 2 * grain:
            raise _short_period(mesh.surface, names, f"{other} falls on an image of {one}")
        where = mesh.surface.describe(mesh.points[first])
        raise names.error(
            names.points,
            f"{other} repeats {one}, at {where}",
            "Merge repeated points in the tool that made the mesh.",
        )


def signed_areas(mesh: Mesh, names: Names) -> Floats:
    """The polygons' flat areas, negative where clockwise. Refuse those of an unusable shape."""
    parts = chunks(len(mesh.polygons))
    return np.concatenate([_signed_areas(mesh, chunk, names) for chunk in parts])


def _signed_areas(mesh: Mesh, chunk: slice, names: Names) -> Floats:
    surface, polygons = mesh.surface, mesh.polygons[chunk]

    def refuse(bad: Flags, fault: str, remedy: str = "") -> None:
        if bad.any():
            row = bad.argmax()
            fault = f"{names.a_polygon(chunk.start + row)} {fault}"
            _blame_period(mesh, [chunk.start + row], names, fault)
            raise names.error(names.polygons, fault, remedy)

    twice = (np.diff(np.sort(polygons, axis=1), axis=1) == 0).any(axis=1)
    if twice.any():
        fault = f"{names.a_polygon(chunk.start + twice.argmax())} has the same {names.point} twice"
        raise names.error(names.polygons, fault)
    corners = mesh.points[polygons]
    sides = surface.displacement(corners, np.roll(corners, -1, axis=1))
    for axis, period in enumerate(surface.period):
        if period:
            along = sides[..., axis]
            long = np.abs(along).max(axis=1) > period * (0.5 - 1e-6)
            long |= np.abs(along.sum(axis=1)) > period / 2
            if long.any():
                polygon = names.a_polygon(chunk.start + long.argmax())
                raise _short_period(surface, names, f"{polygon} spans half a period or more")
    lengths = np.sqrt(dot(sides, sides))
    normal = np.cross(sides[:, -1], sides[:, 0])
    up = surface.up(corners[:, 0])
    turn = dot(normal, up)
    refuse(np.abs(turn) <= _FLAT * lengths.max(axis=1) ** 2, "is degenerate: it has no area")
    if mesh.degree == 3:
        return turn / 2
    turns = np.einsum("ijk,ik->ij", np.cross(np.roll(sides, 1, axis=1), sides), up)
    refuse(
        (turns * np.sign(turn)[:, None] <= 0).any(axis=1),
        "is folded or not convex",
        "List its corners in order, or set triangulate = true in [mesh].",
    )
    a, b = sides[:, 0], -sides[:, -1]
    centre = np.cross(lengths[:, :1] ** 2 * b - lengths[:, -1:] ** 2 * a, normal)
    centre /= 2 * (normal**2).sum(axis=1, keepdims=True)
    reach = np.linalg.norm(a + sides[:, 1] - centre, axis=1) / np.linalg.norm(centre, axis=1)
    refuse(
        np.abs(reach - 1) > _OFF_CIRCLE,
        "is a quadrilateral with no circumcentre, as its corners are not on one circle",
        "Set triangulate = true in [mesh] to cut the quadrilaterals in two.",
    )
    return turns.sum(axis=1) / 4


def check_cover(mesh: Mesh, area: float, names: Names) -> None:
    """Refuse counter-clockwise polygons that do not lie side by side."""
    edges = mesh.edges
    uses = np.bincount(edges.of_side.ravel())
    crowded = (uses > 2) | (np.abs(edges.sum_sides(edges.side_sign.astype(float))) > 1)
    if crowded.any():
        edge = edges.of_side.flat[crowded[edges.of_side].argmax()]
        rows = np.flatnonzero((edges.of_side == edge).any(axis=1))[:3].tolist()
        called = [names.a_polygon(row) for row in rows]
        sets = [set(mesh.polygons[row]) for row in rows]
        for later, corners in enumerate(sets):
            if (earlier := sets.index(corners)) < later:
                raise names.error(names.polygons, f"{called[later]} repeats {called[earlier]}")
        ends = " to ".join(names.a_point(mesh.cell_ids[cell] - 1) for cell in edges.cells[edge])
        if len(rows) == 3:
            kind = "triangles" if mesh.degree == 3 else "quadrilaterals"
            fault = f"the edge from {ends} is in three {kind}: {', '.join(called)}"
            raise names.error(names.polygons, fault)
        fault = f"{called[0]} is folded over {called[1]} at the edge from {ends}"
        _blame_period(mesh, rows, names, fault)
        remedy = ""
        if not mesh.surface.is_sphere:
            remedy = "Correct the file or, if it is periodic, set x_period or y_period in [mesh]."
        raise names.error(names.polygons, fault, remedy)
    if mesh.surface.is_periodic:
        period = np.array(mesh.surface.period)
        period_area = np.where(period > 0, period, np.ptp(mesh.points[:, :2], axis=0)).prod()
        if area > period_area * (1 + 1e-6):
            fault = f"the mesh has {area / period_area:.3g} times the area that one period holds"
            raise _short_period(mesh.surface, names, fault)


def _blame_period(mesh: Mesh, rows: list[Any], names: Names, fault: str) -> None:
    """A fault across the seam of a periodic plane is most likely the period's."""
    spans = np.ptp(mesh.points[mesh.polygons[rows]], axis=1).max(axis=0)
    if any(0 < period < 2 * span for period, span in zip(mesh.surface.period, spans, strict=False)):
        raise _short_period(mesh.surface, names, fault)


def _short_period(surface: Surface, names: Names, fault: str) -> InputError:
    periods = ", ".join(
        f"{axis}_period = {period:g} m"
        for axis, period in zip("xy", surface.period, strict=True)
        if period
    )
    return names.error(
        names.polygons,
        f"{fault}: the period ({periods}) is too short for the mesh",
        "Set the true period in [mesh]; it must hold at least three cells.",
    )
