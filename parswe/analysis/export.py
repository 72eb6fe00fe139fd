"""A run's fields on a regular grid, as a netCDF file that follows the CF conventions."""

import math
import re
import shutil
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from parswe.analysis.results import Moment, Results
from parswe.errors import InputError
from parswe.mesh.sampling import Sampler
from parswe.output.folder import HISTORY
from parswe.support.arrays import Flags, Floats, chunks
from parswe.support.drafts import check_target, drafting
from parswe.support.netcdf_access import create_dataset

# Grid points interpolated at once, which bounds the memory.
_BLOCK = 2**16
_MOST_POINTS = 2**31
_DEGREES = {"": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0}
_METRES = {"m": 1.0, "km": 1e3}
_ROUND_NUMBERS = (1, 2, 2.5, 5)
_AXES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "x": {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"},
    "time": {
        "standard_name": "time",
        "units": "seconds since 0001-01-01 00:00:00",
        "calendar": "noleap",
        "axis": "T",
    },
}
_PAIRS = (("u", "v"), ("u_mean", "v_mean"))
COMPONENTS = {name: (pair, axis) for pair in _PAIRS for axis, name in enumerate(pair)}
"""Each component's pair, and its place there: 0 for east and 1 for north."""
MOST_TURNING = 0.02
"""The error, over the speed, above which a component without its partner is left out."""


class Axis(NamedTuple):
    """Equal intervals, whose middles are the grid's points."""

    name: str
    start: float
    spacing: float
    size: int

    def middles(self, part: slice = slice(None)) -> Floats:
        return self.start + self.spacing * (np.arange(*part.indices(self.size)) + 0.5)


def export_grid(
    results: Results,
    path: Path,
    resolution: float | str | None = None,
    fields: Sequence[str] = (),
    times: Sequence[Moment] = (),
    overwrite: bool = False,
) -> tuple[Axis, Axis]:
    """Write the file, whole or not at all, and return its axes.

    By default it has all stored fields at all times, about as finely as the mesh has them.
    """
    names = list(dict.fromkeys(map(results.field_name, fields or results.stored)))
    records = {results.record_at(time) for time in times} or range(results.record_at("last") + 1)
    seconds = results.times[sorted(records)]
    sampler = Sampler(results.mesh)
    axes = _choose_axes(sampler, _spacing(results, resolution))
    if path.exists() and path.samefile(results.folder / HISTORY):
        raise InputError(f"{path} is the history that is being read. Choose another --output.")
    check_target(path, overwrite)
    layers = sum(1 if results.fields[name].is_fixed else len(seconds) for name in names)
    with drafting(path) as draft:
        _check_room(path, axes, layers)
        with create_dataset(draft) as file:
            _describe(file, results, axes, seconds)
            _fill(file, results, sampler, axes, names, seconds)
    return axes


def _spacing(results: Results, resolution: float | str | None) -> float:
    """In degrees on a sphere, and metres on a plane."""
    radius = results.mesh.surface.radius
    metre = 1.0 if radius is None else math.degrees(1 / radius)
    if resolution is None:
        typical = metre * math.sqrt(np.median(results.area))
        power = 10.0 ** math.floor(math.log10(typical))
        return max(n for n in _ROUND_NUMBERS if n * power <= typical * (1 + 1e-9)) * power
    units = {"": 1.0} if radius is None else _DEGREES
    units = units | {unit: metres * metre for unit, metres in _METRES.items()}
    number, unit = re.split(r"\s*(?=[a-z°]*$)", str(resolution).strip().lower(), maxsplit=1)
    try:
        spacing = float(number) * units[unit]
    except (ValueError, KeyError):
        spacing = math.nan
    if not 1e-30 < spacing < math.inf:
        example = "metres, as in 5000" if radius is None else "degrees, as in 0.5"
        raise InputError(f"The resolution {resolution!r} should be positive {example}, or 50km.")
    return spacing


def _choose_axes(sampler: Sampler, spacing: float) -> tuple[Axis, Axis]:
    west, east, south, north = sampler.extent
    if not sampler.mesh.surface.is_sphere:
        columns = max(round((east - west) / spacing), 1)
        rows = max(round((north - south) / spacing), 1)
        return (
            Axis("x", west, (east - west) / columns, columns),
            Axis("y", south, (north - south) / rows, rows),
        )
    # A region gets its part of the global grid, so that different meshes' grids coincide.
    rows = max(round(180 / spacing), 1)
    spacing = 180 / rows

    def part(name: str, origin: float, low: float, high: float, most: int) -> Axis:
        first = math.floor((low - origin) / spacing + 1e-6)
        size = math.ceil((high - origin) / spacing - 1e-6) - first
        return Axis(name, origin + first * spacing, spacing, min(max(size, 1), most))

    return part("lon", -180, west, east, 2 * rows), part("lat", -90, south, north, rows)


def _check_room(path: Path, axes: tuple[Axis, Axis], layers: int) -> None:
    points, free = axes[0].size * axes[1].size, shutil.disk_usage(path.parent).free
    if points > _MOST_POINTS or 4 * points * layers > free:
        raise InputError(
            f"A grid of {axes[0].size} by {axes[1].size} points is too large: it would take "
            f"{4e-9 * points * layers:.3g} GB, and {1e-9 * free:.3g} GB are free. "
            "Choose a coarser --resolution, or fewer fields or times."
        )


def _describe(file: Any, results: Results, axes: tuple[Axis, Axis], seconds: Floats) -> None:
    stored = results.attributes
    origin = {name: stored[name] for name in stored.keys() & {"source", "configuration"}}
    file.setncatts(
        {
            "Conventions": "CF-1.8",
            "title": "A shallow-water run on a regular grid",
            "history": "parswe export: interpolated linearly between the centres of the cells",
            **origin,
        }
    )
    file.createDimension("time", None)
    file.createDimension("bounds", 2)
    time = file.createVariable("time", float, ("time",))
    time.setncatts(_AXES["time"] | (results.calendar._asdict() if results.calendar else {}))
    time[:] = seconds
    for axis in axes:
        file.createDimension(axis.name, axis.size)
        middles = file.createVariable(axis.name, float, (axis.name,))
        middles.setncatts({**_AXES[axis.name], "bounds": f"{axis.name}_bounds"})
        middles[:] = axis.middles()
        ends = axis.start + axis.spacing * (np.arange(axis.size)[:, None] + [0, 1])
        file.createVariable(f"{axis.name}_bounds", float, (axis.name, "bounds"))[:] = ends


def caveat(results: Results, name: str) -> str | None:
    """What a reader should know of a field that cannot be interpolated everywhere."""
    if (partner := missing_partner(results, name)) is None:
        return None
    key = "output.means" if name.endswith("_mean") else "output.fields"
    return (
        f"The history has {name} without {partner}, so {name} is interpolated as a scalar, and "
        f"masked towards the poles, where that could be wrong by {MOST_TURNING:.0%} of the speed. "
        f"Put both u and v in {key} to have it everywhere."
    )


def _attributes(results: Results, name: str) -> dict[str, str]:
    units, description, _ = results.fields[name]
    if name in COMPONENTS:
        # CF's standard names would claim that the fluid is air, or sea water.
        axis = COMPONENTS[name][1]
        description = f"{('eastward', 'northward')[axis]} velocity"
        description += "" if results.mesh.surface.is_sphere else f", along {'xy'[axis]}"
        description += ", mean since the record before" if name.endswith("_mean") else ""
    comment = caveat(results, name)
    return {"units": units, "long_name": description} | ({"comment": comment} if comment else {})


def _fill(
    file: Any,
    results: Results,
    sampler: Sampler,
    axes: tuple[Axis, Axis],
    names: list[str],
    seconds: Floats,
) -> None:
    across, up = axes
    height = min(max(_BLOCK // across.size, 1), up.size)
    variables = {}
    for name in names:
        is_fixed = results.fields[name].is_fixed
        chunk = {"time": 1, up.name: height, across.name: across.size}
        dimensions = tuple(chunk)[is_fixed:]
        variable = variables[name] = file.createVariable(
            f"{name}_field" if name in file.variables or name in file.dimensions else name,
            "f4",
            dimensions,
            fill_value=netCDF4.default_fillvals["f4"],
            chunksizes=[chunk[dimension] for dimension in dimensions],
        )
        variable.setncatts(_attributes(results, name))
        # Chunks are written whole, so a cache of them would only take memory.
        variable.set_var_chunk_cache(size=1)
    for rows in chunks(up.size, height):
        points = results.mesh.surface.points_at(across.middles(), up.middles(rows)[:, None])
        regridder = Regridder(results, sampler, points.reshape(-1, 3))
        for name, variable in variables.items():
            is_fixed = results.fields[name].is_fixed
            for record, time in enumerate(seconds[:1] if is_fixed else seconds):
                values = regridder.field(name, time)
                place = rows if is_fixed else (record, rows)
                variable[place] = np.ma.masked_invalid(values.reshape(-1, across.size))


def missing_partner(results: Results, name: str) -> str | None:
    """The other component, if the run lacks it and is on a sphere, where the axes turn."""
    if name not in COMPONENTS or not results.mesh.surface.is_sphere:
        return None
    return next((each for each in COMPONENTS[name][0] if each not in results.stored), None)


class Regridder:
    """Interpolates to one list of points, and a velocity as a vector. No value gives NaN."""

    def __init__(self, results: Results, sampler: Sampler, points: Floats) -> None:
        self._results, self._mesh, self._points = results, sampler.mesh, points
        matrix, self._is_wet = sampler.interpolation(points)
        # The points are a small part of a large grid, and so use few of the cells.
        self._cells = np.unique(matrix.indices)
        self._matrix = matrix[:, self._cells]

    def field(self, name: str, time: float) -> Floats:
        results, is_known = self._results, self._is_wet
        if name == "speed" and name not in results.stored:
            values = np.hypot(self.field("u", time), self.field("v", time))
        elif name not in COMPONENTS or not self._mesh.surface.is_sphere:
            values = self._matrix @ self._read(name, time)
        elif missing_partner(results, name):
            values = self._matrix @ self._read(name, time)
            is_known = is_known & self._barely_turns(COMPONENTS[name][1])
        else:
            pair, axis = COMPONENTS[name]
            u, v = (self._read(each, time)[:, None] for each in pair)
            east, north = self._cell_axes
            values = (self._matrix @ (u * east + v * north) * self._point_axes[axis]).sum(axis=1)
        return np.where(is_known, values, np.nan)

    def _read(self, name: str, time: float) -> Floats:
        return self._results.field(name, time)[self._cells]

    @cached_property
    def _cell_axes(self) -> tuple[Floats, Floats]:
        return self._mesh.surface.axes(self._mesh.points[self._cells])

    @cached_property
    def _point_axes(self) -> tuple[Floats, Floats]:
        return self._mesh.surface.axes(self._points)

    def _barely_turns(self, axis: int) -> Flags:
        """Where an axis turns so little between the cells that its component is like a scalar.

        For a uniform flow V, the error of that is V · (Σ w eᵢ − e).
        """
        miss = self._matrix @ self._cell_axes[axis] - self._point_axes[axis]
        level = np.cross(miss, self._mesh.surface.up(self._points))
        return np.linalg.norm(level, axis=1) <= MOST_TURNING
