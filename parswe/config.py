"""The validated run file."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import tomli_w
from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from parswe.cases.case import Case
from parswe.cases.catalog import case_class, choose_case
from parswe.errors import InputError
from parswe.forcing.boundaries.settings import Boundary, check_boundaries
from parswe.forcing.catalog import ForcingSettings
from parswe.inputs.meshes import choose_recipe
from parswe.inputs.planet import Planet
from parswe.inputs.sources import Source, Sources
from parswe.mesh.formats.outlines import FACE_VARIABLES
from parswe.mesh.recipe import MeshRecipe
from parswe.output.fields import FIELDS, OPEN_FIELDS, WEAK_WALL_FIELDS
from parswe.output.settings import OutputSettings
from parswe.output.stacked_fields import STACK_FIELDS
from parswe.output.window import FEWEST_STEPS, shortest_period
from parswe.scheme.settings import SchemeSettings, SolverSettings
from parswe.scheme.stratification import LayerSettings
from parswe.stepping.settings import TimeSettings
from parswe.support.settings import Settings, describe_mistakes, plain, suggest
from parswe.support.text import as_utf8

# The key that says which kind of table each of these is, when it names no file.
_KIND_KEYS = {"mesh": ("kind", "icosahedral"), "case": ("name", "williamson5")}
_MAX_BYTES = 2**24
MOST_STEPS, _MOST_RECORDS = 10**9, 10**6


def _recipe(table: Any, info: ValidationInfo) -> Any:
    return choose_recipe(table, info.context) if isinstance(table, Mapping) else table


def _case(table: Any, info: ValidationInfo) -> Any:
    table = {"name": table} if isinstance(table, str) else table
    return choose_case(table, info.context) if isinstance(table, Mapping) else table


def _harmonics_mistakes(
    output: OutputSettings, time: TimeSettings, forcing: ForcingSettings
) -> list[str]:
    if not output.harmonics:
        has_window = (output.harmonics_from, output.harmonics_until) != (None, None)
        return ['a window needs constituents, such as harmonics = ["M2"]'] * has_window
    fault = output.window(time.duration).fault(output.harmonics, forcing.constituents)
    mistakes = [fault] if fault else []
    period, name = shortest_period(output.harmonics)
    if time.dt != "auto" and min(time.dt, output.every) > period / FEWEST_STEPS:
        mistakes.append(
            f"time.dt = {time.dt:g} s is too long to resolve the harmonic {name}; set it to "
            f'{period // FEWEST_STEPS:.0f} s or less, or to "auto"'
        )
    return mistakes


class Config(Settings):
    """Everything that defines a run. Make one with `configure` or `load_config`."""

    mesh: Annotated[SerializeAsAny[MeshRecipe], BeforeValidator(_recipe)]
    case: Annotated[SerializeAsAny[Case], BeforeValidator(_case)]
    topography: Source | None = None
    """The bottom's height in metres, in the place of the case's own."""
    layers: LayerSettings | None = None
    """Stacked layers, in the place of the one."""
    planet: Planet = Planet()
    scheme: SchemeSettings = SchemeSettings()
    time: TimeSettings = TimeSettings()
    solver: SolverSettings = SolverSettings()
    forcing: ForcingSettings = ForcingSettings()
    tracers: dict[str, Sources] = Field(default_factory=dict)
    """Each passive tracer's name, and its concentration at the start."""
    boundaries: dict[str, Boundary] = Field(default_factory=dict)
    """Each stretch of coast that is open, by its name."""
    output: OutputSettings = Field(OutputSettings(), validate_default=True)

    @field_validator("tracers")
    @classmethod
    def _usable_names(cls, tracers: dict[str, Sources], info: ValidationInfo) -> dict[str, Sources]:
        of_stack = STACK_FIELDS if info.data.get("layers") else ()
        for name in tracers:
            if not re.fullmatch("[a-z][a-z0-9_]{0,63}", name):
                raise ValueError(f"the name {name!r} should be letters, digits and underscores")
            if name in (*FIELDS, *of_stack, *FACE_VARIABLES, "time") or name.endswith("_mean"):
                raise ValueError(f"the name {name!r} is taken by a field of the history")
        return tracers

    @field_validator("forcing")
    @classmethod
    def _forcing_fits(cls, forcing: ForcingSettings, info: ValidationInfo) -> ForcingSettings:
        return forcing.for_layers(info.data["layers"]) if "layers" in info.data else forcing

    @field_validator("boundaries")
    @classmethod
    def _boundaries_fit(
        cls, boundaries: dict[str, Boundary], info: ValidationInfo
    ) -> dict[str, Boundary]:
        if boundaries and info.data.get("layers"):
            raise ValueError("open boundaries cannot be used with [layers]; remove one of the two")
        check_boundaries(boundaries, info.data.get("tracers"))
        return boundaries

    @field_validator("time")
    @classmethod
    def _steps_end(cls, time: TimeSettings) -> TimeSettings:
        if time.dt != "auto" and (steps := time.duration / time.dt) > MOST_STEPS:
            raise ValueError(
                f"duration over dt is {steps:.2g} steps, and the limit is {MOST_STEPS:.0e}; "
                "a number without a unit is seconds"
            )
        return time

    @field_validator("output")
    @classmethod
    def _output_fits(cls, output: OutputSettings, info: ValidationInfo) -> OutputSettings:
        known = [*FIELDS, *info.data.get("tracers", ())]
        if info.data.get("scheme", SchemeSettings()).walls == "weak":
            known += WEAK_WALL_FIELDS
        if info.data.get("boundaries"):
            known += OPEN_FIELDS
        if info.data.get("layers", True):
            known += STACK_FIELDS
        mistakes = [
            f"{key} has {name!r}, which is no field; {suggest(name, known)}"
            for key in ("fields", "means", "probe_fields")
            for name in getattr(output, key) or ()
            if name not in known and "tracers" in info.data
        ]
        mistakes += [
            f"the probe's name {name!r} should be letters, digits and underscores"
            for name in output.probes
            if not re.fullmatch(r"\w+", name)
        ]
        duration = info.data["time"].duration if "time" in info.data else 0
        if (records := duration / output.every) > _MOST_RECORDS:
            mistakes.append(
                f"time.duration over output.every is {records:.2g} records, and the limit is "
                f"{_MOST_RECORDS:.0e}; a number without a unit is seconds"
            )
        if {"time", "forcing"} <= info.data.keys():
            mistakes += _harmonics_mistakes(output, info.data["time"], info.data["forcing"])
        if mistakes:
            raise ValueError("\n  output: ".join(mistakes))
        return output

    def to_toml(self) -> str:
        """A run file with every key, which repeats the run from any folder."""
        tables = self.model_dump(mode="json", exclude_none=True, exclude={"output": {"folder"}})
        if not self.forcing.custom:
            del tables["forcing"]["custom"]
        return tomli_w.dumps({name: table for name, table in tables.items() if table != {}})

    def tidal_ramps(self) -> dict[str, float | None]:
        """The ramp of each table that drives the run with constituents, by its key."""
        tables = {f"boundaries.{name}": each for name, each in self.boundaries.items()}
        drivers = [("forcing.tide", self.forcing.tide), *tables.items()]
        return {key: each.ramp for key, each in drivers if each and each.constituents}

    def input_files(self) -> list[Path]:
        """The files that the run reads."""

        def within(value: Any) -> list[Path]:
            if isinstance(value, Settings):
                value = dict(value)
            if isinstance(value, tuple):
                value = dict(enumerate(value))
            if isinstance(value, Mapping):
                return [path for each in value.values() for path in within(each)]
            return [value] if isinstance(value, Path) else []

        return within({name: table for name, table in self if name != "output"})


def load_config(*layers: Mapping[str, Any], file: Path | None = None) -> Config:
    """Validate tables, each laid over the one before, and all over the case's defaults.

    The tables of ``file`` come first, and paths in them are relative to it.
    """
    tables: dict[str, Any] = {"case": {}}
    for layer in ([read_run_file(file)] if file else []) + list(layers):
        tables = _overlay(tables, _respell(layer))
    case = tables["case"]
    kind = case_class(case) if isinstance(case, Mapping) else type(case)
    defaults = {"mesh": {}, **getattr(kind, "defaults", {})}
    if tables.get("layers") and "layers" not in defaults:
        # A case's own gravity is a reduced one, for which the layers' densities now stand.
        planet = defaults.get("planet", {})
        defaults["planet"] = {key: value for key, value in planet.items() if key != "gravity"}
    tables = _overlay(defaults, tables)
    folder = file.absolute().parent if file else Path.cwd()
    try:
        return Config.model_validate(tables, context={"folder": folder})
    except ValidationError as error:
        heading = f"Correct these settings of {file}:" if file else "Correct these settings:"
        raise InputError(f"{heading}\n{describe_mistakes(error)}") from None


def _respell(table: Mapping[str, Any], where: str = "") -> dict[str, Any]:
    """The same tables with their keys in one spelling, so that layers meet."""
    respelled: dict[str, Any] = {}
    for typed, value in table.items():
        key = plain(typed)
        if key in respelled:
            raise InputError(f"{where}{key} is given twice, in different spellings; remove one.")
        if not where and key == "case" and isinstance(value, str):
            value = {"name": value}
        respelled[key] = _respell(value, f"{where}{key}.") if isinstance(value, Mapping) else value
    return respelled


def _kind(name: str, table: Mapping[str, Any]) -> str:
    key, default = _KIND_KEYS[name]
    return "file" if "file" in table else plain(str(table.get(key, default)))


def _overlay(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(under)
    for name, value in over.items():
        below = merged.get(name)
        if isinstance(value, Mapping) and isinstance(below, Mapping):
            names_kind = name in _KIND_KEYS and ("file" in value or _KIND_KEYS[name][0] in value)
            # The keys of one kind of mesh or case mean nothing to another.
            if not (names_kind and _kind(name, value) != _kind(name, below)):
                value = _overlay(below, value)
        merged[name] = value
    return merged


def read_run_file(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, however an editor has encoded it."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the run file {path}: {error.strerror}.") from error
    if len(raw) > _MAX_BYTES or raw.startswith((b"CDF", b"\x89HDF")):
        raise InputError(f"{path} is no run file. To run on a mesh, use --set mesh.file={path}.")
    # Bytes of a legacy code page do no harm in a comment, and are reported anywhere else.
    text = re.sub(r"\r\n?", "\n", as_utf8(raw).decode(errors="replace")).rstrip("\x1a\0")
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1 if line else -1].strip()[:100]
        raise InputError(
            f"{path} is not valid TOML: {error}.\n  {shown}\n"
            'Write each setting as key = value, with text and units in quotes: duration = "15d".'
        ) from error
    if not tables:
        raise InputError(f"{path} has no settings. For the defaults, name no run file.")
    if "\ufffd" in repr(tables):
        raise InputError(f"{path} has accented letters in an unknown encoding. Save it as UTF-8.")
    return tables
