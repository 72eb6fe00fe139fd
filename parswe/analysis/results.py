"""An output folder, read back. This needs no MPI, and the run may still be going."""

import copy
import csv
import datetime
import json
import tomllib
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from time import sleep
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import h5py
import numpy as np

from parswe.analysis.dates import Calendar, date_text
from parswe.analysis.harmonics import Harmonics
from parswe.errors import InputError
from parswe.inputs.dates import describe_date
from parswe.mesh.formats.writer import MESH_VARIABLES
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.output.folder import DIAGNOSTICS, HARMONICS, HISTORY, PROBES, SUMMARY
from parswe.output.levels import layer_index, split_column
from parswe.output.power import mean_power
from parswe.support.arrays import Floats
from parswe.support.durations import describe_time, parse_duration
from parswe.support.settings import plain, suggest

if TYPE_CHECKING:
    import cftime
    import xarray

Found = TypeVar("Found")
Moment: TypeAlias = "float | str | datetime.date | np.datetime64 | cftime.datetime"
"""Seconds, a duration such as "2d", "first" or "last", or a date such as "2020-03-01 12:00"."""

LAYER_ATTRIBUTES = {
    "long_name": "layer, from 1 at the top",
    "axis": "Z",
    "positive": "down",
    "units": "1",
}
_PAUSES = (0.05, 0.2, 0.5)


class Quantity(NamedTuple):
    """What a field is."""

    units: str
    description: str
    is_fixed: bool = False


# What follows from stored fields: its quantity, those fields, and how they combine.
_DERIVED: dict[str, tuple[Quantity, tuple[str, ...], Callable[..., Floats]]] = {
    "speed": (Quantity("m s-1", "speed"), ("u", "v"), np.hypot),
    "transport": (
        Quantity("m2 s-1", "depth-integrated flow, h|u|"),
        ("thickness", "u", "v"),
        lambda h, u, v: h * np.hypot(u, v),
    ),
    "surface_height": (Quantity("m", "height of the surface"), ("thickness", "topography"), np.add),
}


class Results:
    """What a run wrote. No file stays open, and each look finds the records written by then.

    With ``layer``, from 1 at the top, the fields and the probes are those of that layer alone.
    """

    def __init__(self, folder: Path | str, layer: int | None = None) -> None:
        self.folder = Path(folder).expanduser()
        if self.folder.name == HISTORY and self.folder.is_file():
            self.folder = self.folder.parent
        try:
            is_run = (self.folder / HISTORY).is_file()
        except OSError as error:
            raise InputError(f"Cannot read {self.folder}: {error.strerror}.") from error
        if not is_run:
            raise InputError(_not_a_run(self.folder))
        self.layer = None if layer is None else self._layer_index(layer) + 1

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r}{f', layer={self.layer}' * bool(self.layer)})"

    @cached_property
    def layer_count(self) -> int:
        return len(self._layers.get("density", [0]))

    @cached_property
    def _layers(self) -> dict[str, Any]:
        """The run's [layers] table, if it had one."""
        try:
            return tomllib.loads(self.attributes.get("configuration", "")).get("layers", {})
        except ValueError:
            return {}

    def _layer_index(self, layer: int) -> int:
        return layer_index(layer, self.layer_count)

    def of_layer(self, layer: int) -> "Results":
        """The same run, seen in one layer."""
        chosen = copy.copy(self)
        chosen.layer = self._layer_index(layer) + 1
        return chosen

    def has_layers(self, name: str) -> bool:
        """Whether a field differs from layer to layer."""
        name = self.field_name(name)
        parts = [name] if name in self.stored else _DERIVED[name][1]
        return self.layer_count > 1 and self._read(lambda f: any(f[n].ndim > 2 for n in parts))

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        path = self.folder / SUMMARY
        try:
            return json.loads(_read_text(path))
        except ValueError as error:
            raise InputError(f"{path} is damaged ({error}). Copy it again.") from error

    @property
    def diagnostics(self) -> dict[str, Floats]:
        """The columns of diagnostics.csv."""
        return _read_table(self.folder / DIAGNOSTICS)

    @property
    def probes(self) -> dict[str, Floats]:
        """The columns of probes.csv; none if the run has no probes."""
        path = self.folder / PROBES
        columns = _read_table(path) if path.exists() else {}
        if self.layer is None or self.layer_count == 1:
            return columns
        parts = {column: split_column(column) for column in columns}
        return {n: columns[each] for each, (n, k) in parts.items() if k in (None, self.layer)}

    @property
    def harmonics(self) -> Harmonics:
        """The variables of harmonics.nc, such as "M2_amplitude"; none if there is no such file."""
        found = Harmonics(self.folder / HARMONICS)
        if any(len(values) != len(self.area) for values in found.values()):
            raise InputError(f"{found.path} is on another mesh than the history beside it.")
        return found

    def terawatts(
        self, start: Moment = "first", end: Moment = "last", density: float = 1025.0
    ) -> dict[str, float]:
        """Each forcing term's mean power between two records, in water of a density in kg/m³.

        It also has what is "stored" and "unexplained", and the times "from" and "until".
        """
        first, last = (self.times[self.record_at(each)] for each in (start, end))
        if first >= last:
            raise InputError(
                f"A mean power needs an end after its start, {self.describe_time(first)}."
            )
        return mean_power(self.diagnostics, first, last, density)

    @property
    def times(self) -> Floats:
        """The time of each record of the history, in seconds."""
        return self._read(lambda file: file["time"][:])

    @cached_property
    def calendar(self) -> Calendar | None:
        """The units and calendar of the history's time; None if the run has no start date."""
        found = self._read(lambda file: dict(file["time"].attrs))
        units, name = _decode(found.get("units", "s")), _decode(found.get("calendar", "standard"))
        if "since" not in units:
            return None
        try:
            if not units.startswith("seconds since "):
                raise ValueError("parswe counts in seconds")
            Calendar(units, name).dates(0.0)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"Cannot read the time of {self.folder / HISTORY}, in {units!r} of the calendar "
                f"{name!r} ({error}). Give the history as the run wrote it."
            ) from error
        return Calendar(units, name)

    @property
    def start(self) -> "cftime.datetime | None":
        """The date at which the time is 0; None if the run has no start date."""
        return self.calendar.dates(0.0) if self.calendar else None

    @property
    def dates(self) -> np.ndarray | None:
        """The cftime date of each record; None if the run has no start date."""
        return self.calendar.dates(self.times) if self.calendar else None

    def describe_time(self, seconds: float) -> str:
        """A time in words: its date if the run has a start date, and otherwise a duration."""
        if self.calendar is None:
            return describe_time(seconds)
        return describe_date(self.calendar.dates(seconds))

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """The history's global attributes; "configuration" is the text of the run file."""
        found = self._read(lambda file: dict(file.attrs))
        return {name: _decode(value) for name, value in found.items() if not name.startswith("_")}

    @cached_property
    def mesh(self) -> Mesh:
        """The mesh that ran, whose cells are in the order of every field."""

        def read(file: h5py.File) -> Mesh:
            attributes = self.attributes
            radius = attributes["sphere_radius"] if attributes["on_a_sphere"] == "YES" else None
            surface = Surface(radius, (attributes["x_period"], attributes["y_period"]))
            points = np.column_stack([file[f"{axis}Cell"][:] for axis in "xyz"])
            ids = file["indexToCellID"][:]
            return Mesh(points, file["cellsOnVertex"][:] - 1, surface, ids, int(ids.max()))

        return self._read(read)

    @cached_property
    def area(self) -> Floats:
        """The area of each cell, as the scheme weighs it."""
        return self._read(lambda file: file["areaCell"][:])

    @cached_property
    def stored(self) -> dict[str, Quantity]:
        """The fields in the history."""

        def read(file: h5py.File) -> dict[str, Quantity]:
            cells = file["xCell"].shape
            return {
                name: Quantity(
                    _decode(variable.attrs.get("units", "")),
                    _decode(variable.attrs.get("long_name", name)),
                    variable.ndim == 1,
                )
                for name, variable in file.items()
                if name not in MESH_VARIABLES and _is_on(variable, cells, file["nCells"])
            }

        return self._read(read)

    @property
    def fields(self) -> dict[str, Quantity]:
        """The stored fields, and "speed", "transport" and "surface_height" where they follow."""
        return self.stored | {
            name: quantity
            for name, (quantity, parts, _) in _DERIVED.items()
            if name not in self.stored
            and set(parts) <= set(self.stored)
            # A stack's surface is stored, since no one layer gives it.
            and not (self._layers and name == "surface_height")
        }

    def field_name(self, typed: str) -> str:
        """The name of a field, from one in any letter case."""
        spelled = {plain(name): name for name in self.fields}
        if plain(typed) not in spelled:
            raise InputError(f"{self.folder} has no field {typed}; {suggest(typed, self.fields)}")
        return typed if typed in self.fields else spelled[plain(typed)]

    def record_at(self, time: Moment) -> int:
        """The number of the record at a time, to five digits, or at a date, to the second."""
        times = self.times
        if not len(times):
            raise InputError(f"{self.folder} has no record yet. Let the run go on, and try again.")
        if isinstance(time, str) and plain(time) in ("first", "last"):
            return 0 if plain(time) == "first" else len(times) - 1
        date = date_text(time)
        seconds = self._seconds_until(date) if date else _seconds_in(time)
        nearest = int(np.abs(times - seconds).argmin())
        # Five digits of a long run would let one day pass for the next.
        if not abs(times[nearest] - seconds) <= (0.5 if date else 5e-5 * abs(times[nearest])):
            describe = self.describe_time if date else describe_time
            first, last, near = (describe(times[record]) for record in (0, -1, nearest))
            raise InputError(
                f"{self.folder} has no record at {date or describe_time(seconds)}. Its "
                f"{len(times)} records run from {first} to {last}, and the nearest is at {near}."
            )
        return nearest

    def _seconds_until(self, date: str) -> float:
        if self.calendar is None:
            raise InputError(
                f"{self.folder} has no dates, as its run had no time.start, so {date} names no "
                'record. Give the time since the start, such as "5d", or "first" or "last".'
            )
        return self.calendar.seconds(date)

    def field(self, name: str, time: Moment = "last", layer: int | None = None) -> Floats:
        """A field on the cells, in double precision; a row for each layer, if none is chosen."""
        name, layer = self.field_name(name), self.layer if layer is None else layer
        level = slice(None) if layer is None else self._layer_index(layer)
        if name not in self.stored:
            (_, parts, combine), when = _DERIVED[name], self.times[self.record_at(time)]
            return combine(*(self.field(part, when, layer) for part in parts))
        record = slice(None) if self.stored[name].is_fixed else self.record_at(time)
        index = (record, slice(None), level) if self.has_layers(name) else record
        return self._read(lambda file: file[name][index].T.astype(float))

    def to_xarray(self, fields: Iterable[str] | None = None) -> "xarray.Dataset":
        """Some fields, by default all that are stored, read into memory on (time, layer, cell).

        There is no dimension of layers where the run has one, or one is chosen.
        """
        import xarray

        times, mesh = self.times, self.mesh
        first, second = mesh.surface.coordinates(mesh.points)
        coordinates = {
            "time": ("time", times, {"units": "s", "long_name": "time since the start"}),
            "cell": ("cell", mesh.cell_ids, {"long_name": "number in the input mesh, from 1"}),
            "area": ("cell", self.area, {"units": "m2"}),
        }
        if mesh.surface.is_sphere:
            coordinates["lon"] = ("cell", np.degrees(first), {"units": "degrees_east"})
            coordinates["lat"] = ("cell", np.degrees(second), {"units": "degrees_north"})
        else:
            coordinates["x"] = ("cell", first, {"units": "m"})
            coordinates["y"] = ("cell", second, {"units": "m"})
        dataset = xarray.Dataset(coords=coordinates, attrs=self.attributes)
        if self.calendar:
            dated = xarray.Dataset(coords={"time": ("time", times, self.calendar._asdict())})
            dataset["time"] = xarray.decode_cf(dated)["time"]
        chosen = self.stored if fields is None else [fields] if isinstance(fields, str) else fields
        for name in map(self.field_name, chosen):
            units, description, is_fixed = self.fields[name]
            described = {"units": units, "long_name": description}
            if is_fixed:
                dataset[name] = ("cell", self.field(name), described)
            elif self.layer is None and self.has_layers(name):
                shape = (-1, self.layer_count, mesh.cell_count)
                values = np.reshape([self.field(name, t) for t in times], shape)
                dataset[name] = (("time", "layer", "cell"), values, described)
                dataset["layer"] = ("layer", np.arange(self.layer_count) + 1, LAYER_ATTRIBUTES)
            else:
                values = np.reshape([self.field(name, t) for t in times], (-1, mesh.cell_count))
                dataset[name] = (("time", "cell"), values, described)
        return dataset

    def _read(self, read: Callable[[h5py.File], Found]) -> Found:
        """Read from the history, without the lock that would stand in a run's way."""
        path, pauses = self.folder / HISTORY, iter(_PAUSES)
        while True:
            try:
                # Given a name, HDF5 would want the same locking as this process's other readers.
                with path.open("rb", buffering=0) as stream, h5py.File(stream, "r") as file:
                    return read(file)
            # A run that is adding a record leaves the file inconsistent for a moment.
            except (OSError, KeyError, IndexError, RuntimeError) as error:
                if (pause := next(pauses, None)) is None:
                    raise InputError(
                        f"Cannot read {path} as the history of a parswe run ({error}). "
                        "If it is a copy, copy it again."
                    ) from error
                sleep(pause)


def _seconds_in(duration: Any) -> float:
    try:
        return float(parse_duration(duration))
    except ValueError as error:
        raise InputError(
            f'The time {duration!r} {error}, or "first" or "last", or a date: "2020-03-01 12:00".'
        ) from error


def _is_on(variable: Any, cells: tuple[int], dimension: h5py.Dataset) -> bool:
    """Whether a variable's last dimension is that of the cells, but for any of layers."""
    shape = getattr(variable, "shape", ())[:2]
    if shape[-1:] != cells or variable.ndim > 3:
        return False
    return dimension in variable.dims[len(shape) - 1].values()


def _decode(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _not_a_run(folder: Path) -> str:
    if not folder.is_dir():
        fault = "is not a folder" if folder.exists() else "does not exist"
        return f"{folder} {fault}. Give the output folder of a run."
    inside = sorted(str(path.parent) for path in folder.glob(f"*/{HISTORY}"))
    remedy = f"such as {', '.join(inside[:3])}" if inside else "which `parswe run` names as it ends"
    return f"{folder} has no {HISTORY}. Give the output folder of a run, {remedy}."


def _read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the whole output folder of a run "
            "that has begun."
        ) from error


def _read_table(path: Path) -> dict[str, Floats]:
    # What follows the last line break is a row that is still being written.
    rows = [row for row in csv.reader(_read_text(path).split("\n")[:-1]) if row]
    if not rows:
        return {}
    try:
        values = np.array(rows[1:], float).reshape(len(rows) - 1, len(rows[0]))
    except ValueError as error:
        raise InputError(
            f"{path} is damaged: each row should have {len(rows[0])} numbers. Copy it again."
        ) from error
    return dict(zip(rows[0], values.T, strict=True))
