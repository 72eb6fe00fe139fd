"""Finding out what grid a variable lies on."""

import re

import numpy as np

from parswe.inputs.axis import Axis
from parswe.inputs.curvilinear import Curvilinear
from parswe.inputs.projection import Projection, find_mappings, mapping_name
from parswe.inputs.rectilinear import Rectilinear
from parswe.inputs.stencil import Grid
from parswe.inputs.units import conversion_factor, is_stated
from parswe.inputs.values import StoredVariable, read_axis
from parswe.inputs.variables import CFFile
from parswe.mesh.formats.limits import MOST_CELLS, check_count
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats

Pair = tuple[str, str]
"""The variables that hold y and x, or latitude and longitude."""

_ANGLES, _LENGTHS = ("latitude", "longitude"), ("y", "x")
_X_DIMENSION = r"n?[xi]|ni|n?lon|xi_\w+|west_east\w*"
_TRIPOLAR_FROM = 65


def is_on_grid(file: CFFile, name: str) -> bool:
    pairs = (_lines(file, name, _ANGLES), *(_sheets(file, name, r) for r in (_ANGLES, _LENGTHS)))
    return any(pairs)


def find_grid(file: CFFile, name: str, surface: Surface) -> Grid | None:
    """A grid mapping is exact, and so comes first; then two-dimensional coordinates."""
    roles = _ANGLES if surface.is_sphere else _LENGTHS
    lines, sheets = _lines(file, name, roles), _sheets(file, name, roles)
    if surface.is_sphere and (own := _lines(file, name, _LENGTHS)):
        mapped = _mapped(file, name, own, surface, has_other_way=bool(sheets))
        if mapped and (not sheets or _agrees(file, name, mapped, sheets[0], surface)):
            return mapped
    if len(sheets) > 1:
        raise file.error(
            f"{name} could lie at any of {', '.join(' and '.join(pair) for pair in sheets)}. Give "
            "it an attribute coordinates that names its own, as with ncatted."
        )
    # On a plane, lines without a length for their units only number the rows and columns.
    if sheets and (surface.is_sphere or not lines or not _metres(file, lines[1])):
        return _from_sheets(file, name, sheets[0], surface)
    return lines and _along_lines(file, lines, surface)


def check_not_nominal(file: CFFile, name: str, grid: Grid, mesh: Mesh) -> None:
    """MOM's files often leave out their true coordinates, which differ in the tripolar Arctic."""
    named = file.attribute(name, "coordinates").split()
    absent = [
        each for each in named if each.startswith(("geolon", "geolat")) and not file.has(each)
    ]
    is_native = re.fullmatch(r"y[hq]|y[tu]_ocean", grid.dimensions[0])
    if not (absent and is_native and mesh.surface.is_sphere):
        return
    if np.degrees(mesh.surface.coordinates(mesh.points)[1]).max(initial=0) > _TRIPOLAR_FROM:
        raise file.error(
            f"{name} lies at {' and '.join(absent)}, which are not in the file, and its own axes "
            f"may be false north of {_TRIPOLAR_FROM}° N. Copy them from the model's grid file with "
            "ncks -A, or delete the attribute coordinates if the grid is not tripolar."
        )


def check_not_radians(file: CFFile, name: str, mesh: Mesh) -> None:
    """Angles without units are degrees, unless they fit radians and the mesh reaches far past."""
    pair = next(iter(_sheets(file, name, _ANGLES)), None) or _lines(file, name, _ANGLES)
    if not (pair and mesh.surface.is_sphere):
        return
    fits = (
        not is_stated(file.attribute(each, "units"))
        and not (np.abs(_numbers(file, each)) > most).any()
        for each, most in zip(pair, (1.571, 6.284), strict=True)
    )
    if all(fits) and (mesh.points[:, 0] < np.cos(np.radians(10)) * mesh.surface.radius).any():
        raise file.error(
            f"{' and '.join(pair)} have no units, and are small enough to be radians. Give each "
            'the units "radians" or "degrees", as with ncatted.'
        )


def _lines(file: CFFile, name: str, preferred: Pair) -> Pair | None:
    """One-dimensional coordinates along a variable's two dimensions."""
    found: dict[int, str] = {}
    dimensions = file.space_dimensions(name)
    own = [*dimensions, *file.attribute(name, "coordinates").split()]

    def doubt(each: str) -> tuple[bool, bool]:
        """A line without units may only number the points, and another field's may lie apart."""
        return not is_stated(file.attribute(each, "units")), each not in own

    for dimension in dimensions:
        lines = sorted(file.along(dimension), key=doubt)
        roles = {file.roles[each]: each for each in reversed(lines)}
        if known := [role for role in (*preferred, *_ANGLES, *_LENGTHS) if role in roles]:
            found[known[0] in ("x", "longitude")] = roles[known[0]]
    return (found[0], found[1]) if len(found) == len(dimensions) == 2 else None


def _sheets(file: CFFile, name: str, roles: Pair) -> list[Pair]:
    """Two-dimensional coordinates: those that a variable names, or else all that fit it."""
    if len(dimensions := set(file.space_dimensions(name))) != 2:
        return []
    named, found = file.attribute(name, "coordinates").split(), []
    for role in roles:
        alike = [each for each in file.variables if file.roles[each] == role]
        fitting = [each for each in alike if set(file.space_dimensions(each)) == dimensions]
        found.append([each for each in fitting if each in named] or fitting)
    return list(zip(*found, strict=False))


def _numbers(file: CFFile, name: str) -> Floats:
    check_count(file.path, name, max(file.variables[name].shape), MOST_CELLS)
    is_line = file.variables[name].ndim == 1
    return read_axis(file, name) if is_line else StoredVariable(file, name).read(file, 0)


def _metres(file: CFFile, name: str) -> float | None:
    """Those in a coordinate's unit; None for an angle, or whatever else is no length."""
    units = file.attribute(name, "units")
    if units.lower().startswith(("deg", "rad")) or not is_stated(units):
        return None
    return conversion_factor(units, "m")


def _coordinate(file: CFFile, name: str, is_x: int, surface: Surface) -> Floats:
    """In metres for a plane, and in degrees for a sphere."""
    values, units = _numbers(file, name), file.attribute(name, "units")
    metres = _metres(file, name)
    if not surface.is_sphere:
        if file.roles[name] in _ANGLES or (is_stated(units) and metres is None):
            is_angle = file.roles[name] in _ANGLES or units.lower().startswith(("deg", "rad"))
            found = "is an angle" if is_angle else f'has the units "{units}"'
            raise file.error(
                f"{name} {found}, but a grid on a plane or a map needs a known length. Use x and "
                "y in metres."
            )
        return values * (metres or 1)
    degrees = np.degrees(values) if units.lower().startswith("rad") else values
    if metres or (np.abs(degrees) > (90.001, 720)[is_x]).any():
        raise file.error(
            f"{name} runs from {np.nanmin(values):g} to {np.nanmax(values):g} {units}".rstrip()
            + f", which is no {_ANGLES[is_x]}, but the mesh is on a sphere. Use a file with "
            "longitude and latitude, or with a grid_mapping."
        )
    if not re.fullmatch(r"(?!degrees$)deg(rees?)?[ _]?(w(est)?|s(outh)?)", units.lower()):
        return degrees
    # 80° W is written in these units as both 80 and −80.
    if (degrees > 0).any() and (degrees < 0).any():
        raise file.error(f"{name} has both signs, in {units}. Give it in degrees east or north.")
    return -np.abs(degrees)


def _axes(file: CFFile, names: Pair, values: list[Floats], surface: Surface) -> tuple[Axis, Axis]:
    periods = (0.0, 360.0) if surface.is_sphere else surface.period[::-1]
    y, x = (Axis.of(file, *each) for each in zip(names, values, periods, strict=True))
    return y, x


def _along_lines(
    file: CFFile, lines: Pair, surface: Surface, projection: Projection | None = None
) -> Rectilinear:
    own = Surface() if projection and not projection.is_angular else surface
    values = [_coordinate(file, each, way, own) for way, each in enumerate(lines)]
    is_said = any(file.attribute(each, "units") or file.roles[each] in _ANGLES for each in lines)
    are_counts = all(each[0] in (0, 1) and (np.diff(each) == 1).all() for each in values)
    if own.is_sphere and are_counts and not is_said:
        raise file.error(
            f"{' and '.join(lines)} seem only to number the grid's rows and columns. Copy its "
            "longitude and latitude into the file, or give these units if they are degrees."
        )
    [rows], [columns] = (file.variables[each].dimensions for each in lines)
    return Rectilinear((rows, columns), _axes(file, lines, values, own), surface, projection)


def _mapped(
    file: CFFile, name: str, lines: Pair, surface: Surface, has_other_way: bool
) -> Rectilinear | None:
    """The grid of a field whose one-dimensional coordinates are not true longitude and latitude."""
    x, metres, named = lines[1], _metres(file, lines[1]), mapping_name(file, name)
    standard = file.attribute(x, "standard_name").lower()
    is_rotated = standard == "grid_longitude" or x.lower() == "rlon"
    seems_true = file.roles[x] == "longitude" and not is_rotated
    if standard == "longitude" or (seems_true and not named):
        return None
    projection, fault = None, "its file has no grid mapping that says where they are"
    if len(mappings := find_mappings(file, name)) == 1:
        from pyproj.exceptions import ProjError

        try:
            projection = Projection(mappings[0], metres or 1.0)
        except (ProjError, KeyError, TypeError, ValueError) as error:
            fault = f"its grid mapping cannot be used ({type(error).__name__}: {error})"
    if projection is None or projection.is_plain:
        # Tools that cut one variable out of a plain grid's file often leave its mapping behind.
        is_east = re.fullmatch(r"deg\w*[ _]?e(ast)?", file.attribute(x, "units").lower())
        is_true = seems_true and is_east and not re.search("rot|pole", f"{named}{mappings}".lower())
        is_lost = projection is None and (named or mappings) and not is_true
        if has_other_way or not (is_rotated or is_lost):
            return None
        raise file.error(
            f"{name} lies along {' and '.join(lines)}, which may not be true latitude and "
            f"longitude, and {fault}. Copy the mapping or two-dimensional coordinates into the "
            f'file, or give {x} the standard_name "longitude" if it is one.'
        )
    if seems_true and not projection.is_angular:
        return None
    if seems_true and not has_other_way:
        raise file.error(
            f"{name} has a rotated pole as its grid_mapping, but {x} seems a true longitude. Give "
            f'{x} the standard_name "grid_longitude" or "longitude", as with ncatted.'
        )
    return _along_lines(file, lines, surface, projection)


def _read_sheets(file: CFFile, sheets: Pair, order: Pair, surface: Surface) -> list[Floats]:
    values = (_coordinate(file, each, way, surface) for way, each in enumerate(sheets))
    return [
        each if tuple(file.space_dimensions(sheet)) == order else each.T
        for sheet, each in zip(sheets, values, strict=True)
    ]


def _agrees(file: CFFile, name: str, grid: Grid, sheets: Pair, surface: Surface) -> bool:
    """Whether a mapping puts the grid's corners within a tenth of a step of where the file does."""
    y, x = _read_sheets(file, sheets, grid.dimensions, surface)
    rows, columns = np.array([0, 0, -1, -1, 1]), np.array([0, -1, 0, -1, 1])
    said = surface.points_at(x[rows, columns], y[rows, columns])
    errors = surface.distance(said, grid.points(rows, columns))
    return not (errors > surface.distance(said[0], said[-1]) / 10).any()


def _from_sheets(file: CFFile, name: str, sheets: Pair, surface: Surface) -> Grid:
    first, second = file.space_dimensions(name)
    is_x = [
        bool(re.fullmatch(_X_DIMENSION, each.lower()))
        or any(file.roles[other] in ("x", "longitude") for other in file.along(each))
        for each in (first, second)
    ]
    order = (second, first) if is_x == [True, False] else (first, second)
    y, x = _read_sheets(file, sheets, order, surface)
    for dimensions, across, up in ((order, x, y), (order[::-1], x.T, y.T)):
        if (across == across[:1]).all() and (up == up[:, :1]).all():
            axes = _axes(file, sheets, [up[:, 0], across[0]], surface)
            return Rectilinear(dimensions, axes, surface)
    # NEMO leaves 0 or −1 in both coordinates where it has no process, over land.
    for mark in (0, -1):
        if (is_blank := (x == mark) & (y == mark)).sum() > 2:
            x, y = (np.where(is_blank, np.nan, each) for each in (x, y))
    if not np.isfinite(x + y).any():
        raise file.error(f"the coordinates {' and '.join(sheets)} have no values.")
    senses = np.array([_sense(file, dimension) for dimension in reversed(order)])
    return Curvilinear(order, surface.points_at(x, y), surface, senses)


def _sense(file: CFFile, dimension: str) -> float:
    """−1 if a dimension's own coordinate decreases, as in a picture stored from the top."""
    names = [each for each in file.along(dimension) if file.roles[each] or each == dimension]
    return -1.0 if names and (np.diff(_numbers(file, names[0])) < 0).all() else 1.0
