"""Bilinear interpolation from a latitude-longitude grid, or from an x-y grid on a plane."""

from typing import NamedTuple

import numpy as np

from parswe.arrays import Flags, Floats, Indices
from parswe.mesh.fields.variables import along, record_index, role, space_dimensions
from parswe.mesh.mesh import Mesh
from parswe.mesh.readers.limits import MOST_CELLS, check_count
from parswe.mesh.readers.netcdf import NetCDF, text

# Values read at once, so that a grid of any size fits in memory.
_SLAB = 2**22
_DIRECTIONS = {"longitude": 0, "x": 0, "latitude": 1, "y": 1}


class Axis(NamedTuple):
    """A grid's lines along one direction, in degrees or metres."""

    dimension: str
    places: Floats
    """Increasing. On an axis that goes right round, the first comes again a period later."""
    lines: Indices
    """Where each of the places is in the file."""
    period: float
    is_closed: bool

    def bracket(self, at: Floats) -> tuple[Indices, Floats, Flags]:
        """The two lines round each place, their weights, and whether the grid reaches there.

        A value stands for its grid box, and so holds half a step beyond the last line.
        """
        places = self.places
        margins = np.diff(places)[[0, -1]] * (0 if self.is_closed else 0.501)
        low, high = places[0] - margins[0], places[-1] + margins[1]
        if self.period:
            wrapped = low + (at - low) % self.period
            at = np.where((low <= at) & (at <= high), at, wrapped)
        position = np.interp(at, places, np.arange(len(places)))
        before = np.minimum(position.astype(int), len(places) - 2)
        part = position - before
        inside = self.is_closed | ((low <= at) & (at <= high))
        return self.lines[[before, before + 1]], np.stack([1 - part, part]), inside


def find_coordinates(file: NetCDF, name: str) -> list[str] | None:
    """The variables that hold a grid's longitudes and latitudes, or its x and y."""
    dimensions, found = space_dimensions(file, name), {}
    for dimension in dimensions:
        roles = {role(file.variables[each]): each for each in reversed(along(file, dimension))}
        if known := [each for each in _DIRECTIONS if each in roles]:
            found[_DIRECTIONS[known[0]]] = roles[known[0]]
    return [found[0], found[1]] if len(found) == len(dimensions) == 2 else None


def interpolate(
    file: NetCDF, name: str, coordinates: list[str], mesh: Mesh, record: int, is_component: bool
) -> tuple[Floats, Floats, Flags]:
    """The values at the cells, the weight behind each, and whether the grid reaches there.

    Missing values are left out of the mean, and so of its weight, which is otherwise 1. An
    eastward or northward component changes its sign across a pole.
    """
    east, north = (_axis(file, each, way, mesh) for way, each in enumerate(coordinates))
    x, y = mesh.surface.coordinates(mesh.points)
    if mesh.surface.is_sphere:
        x, y = np.degrees(x), np.degrees(y)
    if mesh.surface.is_sphere and east.is_closed:
        north = _over_poles(north)
    rows, row_weights, inside = north.bracket(y)
    beyond = rows < 0
    rows = np.where(beyond, ~rows, rows)
    columns, weights, reached = east.bracket(x + 180 * beyond)
    inside &= reached.all(axis=0)
    index = {east.dimension: columns, north.dimension: np.broadcast_to(rows, columns.shape)}
    corners = _gather(file, name, record, index)
    if is_component:
        corners[:, beyond] *= -1
    weights = np.where(np.isnan(corners), 0, weights * row_weights)
    known = weights.sum(axis=(0, 1))
    values = (weights * np.nan_to_num(corners)).sum(axis=(0, 1)) / np.maximum(known, 1e-300)
    return values, known * inside, inside


def without_fill(values: Floats) -> Floats:
    """NaN in the place of fill values that the file does not declare."""
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _axis(file: NetCDF, name: str, direction: int, mesh: Mesh) -> Axis:
    variable = file.variables[name]
    check_count(file.path, name, variable.shape[0], MOST_CELLS)
    places = without_fill(file.floats(name))
    if np.isnan(places).any() or not len(places):
        first = np.append(np.isnan(places), True).argmax()
        raise file.error(f"the coordinate {name} has no value at element {first + 1}.")
    places = _in_units(file, name, places, direction, mesh)
    period = (360.0, 0.0)[direction] if mesh.surface.is_sphere else mesh.surface.period[direction]
    if period and not ((np.diff(places) > 0).all() or (np.diff(places) < 0).all()):
        # As in 170, 180, −170. The order of a shuffled axis comes from sorting.
        unwrapped = np.unwrap(places, period=period)
        if (np.diff(unwrapped) >= 0).all() or (np.diff(unwrapped) <= 0).all():
            places = unwrapped
    places, index = np.unique(places, return_index=True)
    if len(places) < 2 or len(places) < variable.shape[0] - bool(period):
        repeated = np.setdiff1d(np.arange(variable.shape[0]), index)[0]
        raise file.error(f"the coordinate {name} repeats a value at element {repeated + 1}.")
    is_closed = bool(period) and places[0] + period - places[-1] < 1.5 * np.diff(places).max()
    if is_closed:
        once = places < places[0] + period * (1 - 1e-7)
        places = np.append(places[once], places[0] + period)
        index = np.append(index[once], index[0])
    return Axis(variable.dimensions[0], places, index, period, is_closed)


def _in_units(file: NetCDF, name: str, places: Floats, direction: int, mesh: Mesh) -> Floats:
    units = text(file.variables[name], "units").lower()
    in_km = units.startswith(("km", "kilom"))
    if not mesh.surface.is_sphere:
        if role(file.variables[name]) not in ("x", "y") or units.startswith(("deg", "rad")):
            raise file.error(
                f"{name} is an angle, but the mesh is on a plane. Use a grid of x and y in metres."
            )
        return places * (1000 if in_km else 1)
    degrees = np.degrees(places) if units.startswith("rad") else places
    in_metres = units == "m" or units.startswith(("meter", "metre"))
    if in_km or in_metres or np.abs(degrees).max() > (720, 90.001)[direction]:
        raise file.error(
            f"{name} runs from {places.min():g} to {places.max():g} {units}".rstrip()
            + f", which is no {('longitude', 'latitude')[direction]}, but the mesh is on a "
            "sphere. Use a latitude-longitude grid."
        )
    return degrees


def _over_poles(axis: Axis) -> Axis:
    """Add the last row as it is seen across a pole that it nearly reaches; its index is ~row."""
    places, index = axis.places, axis.lines
    first, last = np.diff(places)[[0, -1]]
    if 0 < 90 - places[-1] < 1.5 * last:
        places, index = np.append(places, 180 - places[-1]), np.append(index, ~index[-1])
    if 0 < 90 + places[0] < 1.5 * first:
        places, index = np.append(-180 - places[0], places), np.append(~index[0], index)
    return axis._replace(places=places, lines=index)


def _gather(file: NetCDF, name: str, record: int, wanted: dict[str, Indices]) -> Floats:
    """The values at these indices along the two dimensions, read a slab of rows at a time."""
    dimensions, index = file.variables[name].dimensions, record_index(file, name, record)
    outer, inner = sorted(dimensions.index(dimension) for dimension in wanted)
    rows, columns = wanted[dimensions[outer]], wanted[dimensions[inner]]
    left, right = int(columns.min()), int(columns.max()) + 1
    height = max(1, _SLAB // (right - left))
    values, slabs = np.empty(rows.shape), rows // height
    for slab in np.flatnonzero(np.bincount(slabs.ravel())):
        here = slabs == slab
        top = int(rows[here].min())
        index[outer], index[inner] = slice(top, int(rows[here].max()) + 1), slice(left, right)
        values[here] = file.floats(name, tuple(index))[rows[here] - top, columns[here] - left]
    return without_fill(values)
