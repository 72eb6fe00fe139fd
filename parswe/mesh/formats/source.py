"""What a reader finds in a file, and how that and the user's keys make a mesh."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.mesh.assemble import assemble
from parswe.mesh.formats.writer import CellField
from parswe.mesh.lines import on_walls
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.mesh.validation import Names, check_finite
from parswe.support.arrays import Floats, Indices

if TYPE_CHECKING:
    from parswe.mesh.formats.recipe import MeshFile

Shape = Literal["sphere", "plane"]
Units = Literal["m", "km", "degrees", "radians"]

DEPTH, NODE_NUMBER = "bottomDepth", "nodeNumber"
_ANGLES = {"degrees": np.pi / 180, "radians": 1.0}
# The Earth's flattening is a third of this.
_ROUND = 0.01


class Source(NamedTuple):
    """A mesh as its file gives it. None stands for what the file does not say."""

    points: Floats
    """(cells, 2 or 3)."""
    polygons: Indices
    """0-based and in range. Among quadrilaterals, a triangle has −1 as its fourth corner."""
    names: Names
    surface: Shape | None = None
    units: Units | None = None
    period: tuple[float, float] | None = (0.0, 0.0)
    """None if the file says that it is periodic, but not by how much."""
    fields: Mapping[str, CellField] = {}
    """On the points, from a format whose fields are read along with its mesh."""
    boundaries: Mapping[str, Indices] = {}
    """Chains of points, 0-based."""
    notes: Sequence[str] = ()
    """Lines for the log, on what the file holds and the mesh does not."""
    cuts_mixed: bool = False
    """Whether the format mixes quadrilaterals with triangles as a rule, so they are cut unasked."""


def node_fields(depth: Floats | None, numbers: Indices | None = None) -> dict[str, CellField]:
    """Depths under MPAS's name, and the numbers by which other files refer to the nodes."""
    fields = {}
    # A mesh without depths has zeros in their place.
    if depth is not None and depth.any():
        described = {"units": "m", "long_name": "depth of the bottom", "positive": "down"}
        fields[DEPTH] = CellField(depth + 0.0, described)
    if numbers is not None:
        count, last = np.int32(len(numbers)), np.int32(numbers.max())
        counted = {"long_name": "number of the input node", "input_count": count, "last": last}
        fields[NODE_NUMBER] = CellField(numbers.astype(np.int32), counted)
    return fields


def mean_at_corners(values: Floats, polygons: Indices, count: int) -> Floats:
    """At each of so many points, the mean of the values on the polygons round it; or 0."""
    rows, columns = np.nonzero(polygons >= 0)
    points = polygons[rows, columns]
    return np.bincount(points, values[rows], count) / np.bincount(points, minlength=count).clip(1)


def build_mesh(
    source: Source, keys: "MeshFile", planet_radius: float, say: Callable[[str], None]
) -> Mesh:
    """The checked mesh. What the user's keys say overrides the file."""
    points, polygons, names = source[:3]
    check_finite(points, names.points, names)
    if not len(polygons):
        raise names.error(names.polygons, "there is no whole triangle or quadrilateral")
    for note in source.notes:
        say(note)
    if not (keys.units or keys.surface or source.units) and _must_be_degrees(source):
        say("Took x and y as longitude and latitude in degrees; mesh.units changes that.")
        source = source._replace(units="degrees")
    shape, units = _shape_and_units(source, keys)
    chains = source.boundaries
    if shape == "sphere":
        if keys.x_period or keys.y_period:
            raise InputError(f"{names.file} is on a sphere: remove x_period and y_period.")
        surface = Surface(planet_radius)
        if units in _ANGLES:
            points = _from_angles(points, units, names)
    else:
        scale = 1000.0 if units == "km" else 1.0
        points = scale * points[:, :2]
        surface = Surface(period=_period(source, keys, scale))
        if keys.x_period or keys.y_period:
            twin = _join_seams(points, polygons, surface)
            polygons, chains = twin[polygons], {name: twin[each] for name, each in chains.items()}
    fours = np.count_nonzero(polygons[:, 3:] >= 0)
    if is_mixed := source.cuts_mixed and 0 < fours < len(polygons):
        say(f"Cut {fours} quadrilaterals in two, as they are mixed with triangles.")
    if fours and (keys.triangulate or is_mixed):
        polygons, names = _triangulate(points, polygons, surface, names)
    mesh = assemble(points, polygons, surface, names=names)
    return replace(mesh, boundaries=on_walls(chains, mesh, say)) if chains else mesh


def _must_be_degrees(source: Source) -> bool:
    """In metres, the bottom would rise by more than the mesh is wide."""
    if DEPTH not in source.fields:
        return False
    points, relief = source.points[:, :2], np.ptp(source.fields[DEPTH].values)
    return bool((np.abs(points) <= [360.001, 90.001]).all() and relief > np.ptp(points, 0).max())


def is_flat(points: Floats) -> bool:
    return points.shape[1] == 2 or np.ptp(points[:, 2]) <= 1e-9 * np.ptp(points[:, :2])


def is_round(points: Floats, is_claimed: bool = False) -> bool:
    """Whether points lie on a sphere about the origin."""
    radii = np.linalg.norm(points, axis=1)
    # A distant patch of plane with depths in z is also at a nearly even distance.
    curved = is_claimed or np.ptp(radii) < 0.1 * np.ptp(points, axis=0).min()
    return bool(curved and np.abs(radii - np.median(radii)).max() <= _ROUND * radii.max())


def _shape_and_units(source: Source, keys: "MeshFile") -> tuple[Shape, Units]:
    # Unused points, such as the centre of a sphere, say nothing about the surface.
    used = np.zeros(len(source.points), bool)
    used[source.polygons[source.polygons >= 0]] = True
    points, names = source.points[used], source.names
    shape, units = keys.surface, keys.units
    if units is None and not (shape == "plane" and source.units in _ANGLES):
        units = source.units
    if units in _ANGLES:
        if shape == "plane":
            raise InputError(f'{names.file}: a plane has units "m" or "km", not "{units}".')
        return "sphere", units
    shape = shape or (None if keys.units and source.units in _ANGLES else source.surface)
    if shape == "plane":
        return shape, units or "m"
    if not is_flat(points):
        radii = np.linalg.norm(points, axis=1)
        off = np.abs(radii - np.median(radii))
        if is_round(points, is_claimed=bool(shape)):
            return "sphere", "m"
        raise names.error(
            names.points,
            "the points lie neither on a plane nor on a sphere about the origin, "
            f"{names.a_point(np.flatnonzero(used)[off.argmax()])} least of all",
            'To ignore z, set surface = "plane" in [mesh], or units = "degrees" if x and y are '
            "longitude and latitude.",
        )
    x, y = np.abs(points[:, :2]).max(axis=0)
    could_be_degrees = x <= 360.001 and y <= 90.001
    if shape is None and (units or not could_be_degrees):
        return "plane", units or "m"
    if shape and not units and could_be_degrees and (x > 6.284 or y > 1.571):
        return "sphere", "degrees"
    if shape and (units or not could_be_degrees):
        raise names.error(
            names.points,
            "the points lie on a plane, not on a sphere",
            'Set surface = "plane" in [mesh], or units = "degrees" for longitude and latitude.',
        )
    raise InputError(
        f"{names.file} does not say what its coordinates are (|x| ≤ {x:g}, |y| ≤ {y:g}). In "
        '[mesh], or with --set, give units = "degrees" or "radians" for longitude and latitude '
        'on a sphere, or units = "m" or "km" for a plane.'
    )


def _from_angles(points: Floats, units: str, names: Names) -> Floats:
    longitude, latitude = _ANGLES[units] * points.T[:2]
    beyond = np.abs(latitude) > np.pi / 2 + 1e-5
    if beyond.any():
        first = beyond.argmax()
        raise names.error(
            names.points,
            f"{names.a_point(first)} has a latitude of {points[first, 1]:g} {units}",
            "Correct it, or set the right units in [mesh].",
        )
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _period(source: Source, keys: "MeshFile", scale: float) -> tuple[float, float]:
    if source.period is None and keys.x_period is None and keys.y_period is None:
        raise InputError(
            f"{source.names.file} is marked periodic but gives no period. Set x_period and "
            "y_period in [mesh], in metres, with 0 for walls."
        )
    x, y = source.period or (0.0, 0.0)
    return (
        scale * x if keys.x_period is None else keys.x_period,
        scale * y if keys.y_period is None else keys.y_period,
    )


def _join_seams(points: Floats, polygons: Indices, surface: Surface) -> Indices:
    """Each point's own number, or that of one a period before it. A last entry keeps −1."""
    from scipy.spatial import KDTree

    joined = np.append(np.arange(len(points)), -1)
    for axis, period in enumerate(surface.period):
        tolerance = 1e-7 * period
        used = np.unique(polygons[polygons >= 0])
        along = points[used, axis]
        near = used[along <= along.max() - period + tolerance]
        far = used[along >= along.min() + period - tolerance]
        if period and len(near):
            distance, twin = KDTree(points[near]).query(points[far] - period * np.eye(2)[axis])
            number = np.append(np.arange(len(points)), -1)
            number[far[distance <= tolerance]] = near[twin[distance <= tolerance]]
            polygons, joined = number[polygons], number[joined]
    return joined


def _triangulate(
    points: Floats, polygons: Indices, surface: Surface, names: Names
) -> tuple[Indices, Names]:
    """Cut each quadrilateral along a diagonal that lies inside it."""
    rows = np.flatnonzero(polygons[:, 3] >= 0)
    corners = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])[polygons[rows]]
    b, c, d = np.moveaxis(surface.displacement(corners[:, :1], corners[:, 1:]), 1, 0)
    first = (np.cross(b, c) * np.cross(c, d)).sum(axis=1)
    second = (np.cross(c - b, d - b) * np.cross(d - b, -b)).sum(axis=1)
    turned = polygons.copy()
    other = rows[second > 1.001 * first]
    turned[other] = np.roll(polygons[other], -1, axis=1)
    numbers = names.polygon_numbers
    numbers = np.arange(len(polygons)) + 1 if numbers is None else numbers
    triangles = np.vstack([turned[:, :3], turned[rows][:, [0, 2, 3]]])
    return triangles, names._replace(polygon_numbers=np.append(numbers, numbers[rows]))
