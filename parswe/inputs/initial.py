"""A whole initial state, in parswe's own names or in those of MPAS, and the run that wrote it."""

import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.inputs.dates import Clock, Date, describe_date, in_full
from parswe.inputs.edges import find_edges, read_on_edges
from parswe.inputs.planet import Planet
from parswe.inputs.quantities import OF_STATE, RATE, VELOCITY
from parswe.inputs.reader import BOTTOM_NAMES, FieldReader
from parswe.inputs.records import Records, read_records
from parswe.inputs.sources import FieldFile
from parswe.inputs.target import Target
from parswe.inputs.variables import CFFile, open_cf
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats

_NAMES = {
    "thickness": ("thickness", "layerThickness", "h"),
    "topography": BOTTOM_NAMES,
    "coriolis": ("coriolis", "fCell"),
}
_PAIRS = (("vorticity", "divergence"), ("u", "v"))
_BOTTOM_STANDARD_NAMES = ("sea_floor_depth", "surface_altitude", "bedrock_altitude")
_BOTTOM = "(bottom |model )?(bathy(metry)?|topo(graphy)?|orog(raphy)?)( height)?"
_SURFACE = "(?!.*(thickness|depth|bottom)).*(free.surface|surface.(height|elevation))"


class InitialFields(NamedTuple):
    fields: dict[str, Floats]
    """Thickness; vorticity and divergence, u and v, or all four; any topography and coriolis."""
    date: Date | None
    record: int


def _find_names(file: CFFile) -> tuple[dict[str, str], str | None]:
    """Each field's variable, and that of a velocity on edges."""
    names = {key: name for key, known in _NAMES.items() if (name := file.look_up(*known))}
    contents = f"The file's fields are: {', '.join(file.fields()) or 'none'}."
    if "thickness" not in names:
        raise file.error(f"there is no variable thickness, or h. {contents}")
    thickness = names["thickness"]
    for name in (each for each in file.fields() if each != thickness):
        # A "depth" with records, and no direction, is that of the water.
        is_fixed = not file.time_dimension(name) or file.attribute(name, "positive")
        titles = name.lower(), file.attribute(name, "long_name").lower()
        is_named = any(re.fullmatch(_BOTTOM, each) for each in titles)
        is_named |= bool(is_fixed) and name.lower() == "depth"
        is_named |= name.lower() == "hs" and "wave" not in titles[1]
        if is_named or file.attribute(name, "standard_name").startswith(_BOTTOM_STANDARD_NAMES):
            names.setdefault("topography", name)
    words = " ".join(file.attribute(thickness, key) for key in ("long_name", "standard_name"))
    if re.search("bathymetry|sea_floor_depth(?!_below_sea_surface)", words.lower()):
        raise file.error(f"{thickness} is a bathymetry, and there is no variable thickness.")
    if (bottom := names.get("topography")) and re.match(_SURFACE, words.lower().strip()):
        raise file.error(
            f"{thickness} is the height of the surface, and there is a bottom, {bottom}. Add a "
            "variable thickness, which is the one's height above the other."
        )
    normal = file.look_up("normalVelocity", "u")
    # In an MPAS state, v lies along the edges and the vorticity is on the vertices.
    if normal is not None and "nEdges" in file.variables[normal].dimensions:
        return names, normal
    for pair in _PAIRS:
        found = {key: name for key in pair if (name := file.look_up(key))}
        names |= found if len(found) == 2 else {}
    if not ("u" in names or "vorticity" in names):
        raise file.error(
            "the flow is missing: give vorticity and divergence, or u and v, or MPAS's u on "
            f"nEdges, with zeros for a layer at rest. {contents}"
        )
    return names, None


def _check_levels(file: CFFile, names: list[str], count: int) -> None:
    """The first is the thickness, which has a level for each layer. Another may be for all."""
    for name in names:
        if (found := file.level_count(name)) != count and (found > 1 or name == names[0]):
            raise file.error(
                f"{name} has {found} level{'s' * (found > 1)} along nVertLevels, and the run has "
                f"{count} layer{'s' * (count > 1)}. Give the file one level for each, and the run "
                "a [layers] table with as many."
            )


def _choose_record(
    thickness: FieldReader, source: FieldFile, start: str | None
) -> tuple[int, Date | None]:
    """The record that is asked for, or that of the run's start, or the last; and its date."""
    records = Records(np.zeros(0))
    with suppress(InputError):
        records = thickness.records
    has_dates = records.origin or records.unread
    if source.record is None and start and has_dates and thickness.record_count > 1:
        if (record := records.at_date(start)) is None:
            raise InputError(
                f"{source.file} has {records.describe()}, and none is dated time.start, {start}. "
                "Set time.start to one of their dates, or choose one with case.record."
            )
    else:
        record = thickness.find_record(-1 if source.record is None else source.record)
    return record, records.origin and records.date(record)


def read_initial_fields(
    source: FieldFile,
    mesh: Mesh | Target,
    units: Mapping[str, str] = {},
    start: str | None = None,
    say: Callable[[str], None] = lambda line: None,
    with_bottom: bool = True,
    layer_count: int = 1,
) -> InitialFields:
    """``source`` has the keys for every variable but ``units``, which are by field or variable."""
    with open_cf(source.file, source.layer) as file:
        names, normal = _find_names(file)
        levels = {name: file.level_count(name) for name in file.variables}
        _check_levels(file, [*names.values(), *filter(None, [normal])], layer_count)
        is_ours = bool(file.run_file)
    if not with_bottom:
        names.pop("topography", None)

    def of(key: str, name: str, record: int | None = None) -> FieldFile:
        said = units.get(key) or units.get(name.lower())
        positive = source.positive if key == "topography" else None
        keys = {"variable": name, "units": said, "record": record, "positive": positive}
        return source.model_copy(
            update=keys | {"layer": source.layer if levels[name] > 1 else None}
        )

    fields: dict[str, Floats] = {}
    target = Target.of(mesh)
    velocity = np.zeros((2, target.mesh.cell_count))
    for key, name in names.items():
        axis = {"u": 0, "v": 1}.get(key)
        reader = FieldReader(of(key, name), OF_STATE[key], target, axis)
        if key == "thickness":
            record, date = _choose_record(reader, source, start)
            when = f" at {describe_date(date)}" if date else ""
        own = reader.find_record(record if reader.record_count > 1 else 0)
        if axis is None:
            fields[key] = reader.read(own)
        else:
            velocity += reader.read(own)
            fields["u"], fields["v"] = velocity
        named = key + when * (key == "thickness")
        say(f"Read the initial {named} from {reader.describe(own)}.")
    if normal:
        with open_cf(source.file, source.layer) as file:
            edges = find_edges(file, normal, names["thickness"], target)
            velocity, words = read_on_edges(file, of("u", normal, record), VELOCITY, edges, target)
            fields["u"], fields["v"] = velocity
            say(f"Read the initial velocity from {words}.")
            # MPAS has no use for fCell itself, which may be left at zero.
            if file.has("fEdge") and not target.count(fields.get("coriolis", np.zeros(0)) != 0):
                on_edges = of("coriolis", "fEdge", record)
                fields["coriolis"], words = read_on_edges(file, on_edges, RATE, edges, target)
                say(f"Read the initial coriolis from {words}.")
    # The export of a run without dates is dated in the year 1 only to suit its readers.
    return InitialFields(fields, None if is_ours else date, record)


def read_earlier_run(path: Path, record: int | str | None) -> tuple[Planet | None, Clock]:
    """The planet of the run that wrote a file, if one did; and the record's date, if it had any."""
    with open_cf(path) as file:
        if not file.run_file:
            return None, Clock()
        try:
            tables = tomllib.loads(file.run_file)
            planet = Planet.model_validate(tables.get("planet", {}))
        except ValueError as error:
            raise file.error(
                "its attribute configuration is not the run file that parswe wrote, so its planet "
                "is not known. Remove the attribute, and give [planet]."
            ) from error
        if not ("start" in tables.get("time", {}) and file.has("time")):
            return planet, Clock()
        dimensions = file.variables["time"].dimensions
        records = read_records(file, dimensions[0]) if dimensions else Records(np.zeros(0))
    record = -1 if record is None else record
    number = records.at_date(record) if isinstance(record, str) else record
    count = len(records.seconds)
    if records.origin is None or number is None or not -count <= number < count:
        return planet, Clock()
    date = records.date(number)
    return planet, Clock(in_full(describe_date(date)), date.calendar)


def read_earlier_tide(path: Path) -> tuple[bool, bool]:
    """Whether the run that wrote a file had tidal constituents, and whether it had dates."""
    with open_cf(path) as file:
        tables = tomllib.loads(file.run_file or "")
    drivers = [tables.get("forcing", {}).get("tide", {}), *tables.get("boundaries", {}).values()]
    return any(each.get("constituents") for each in drivers), "start" in tables.get("time", {})


def read_from_history(
    path: Path, names: tuple[str, ...], record: int, target: Target, layer: int | None = None
) -> dict[str, Floats]:
    """These fields, if the file is a history that has them all on as many cells as the mesh."""
    with open_cf(path) as file:
        fit = file.has(*names) and all(
            file.variables[n].shape[1:2] == (target.total,) for n in names
        )
        if not (file.run_file and fit):
            return {}
        level = ((layer or 1) - 1,) * (file.variables[names[0]].ndim - 2)
        return {name: file.pick(name, target.numbers, record, after=level) for name in names}
