"""Which of a file's variables are fields, and what their dimensions mean."""

import re
from typing import Any

from parswe.errors import InputError
from parswe.mesh.readers.netcdf import NetCDF, text
from parswe.mesh.writer import MESH_VARIABLES
from parswe.settings import suggest

_NAMES = {
    "longitude": r"(nav_|grid_|x|g\d_)?lon(g|gitude)?s?(_?\d+|_[a-z])?",
    "latitude": r"(nav_|grid_|x|g\d_)?lat(itude)?s?(_?\d+|_[a-z])?",
    "x": r"x[ct]?|easting",
    "y": r"y[ct]?|northing",
    "time": r"t|(\w+_)?times?(_\w+|\d+)?|months?",
}


def role(variable: Any) -> str:
    """The coordinate that a variable is: longitude, latitude, x, y or time. Otherwise empty."""
    units, standard = (text(variable, key).lower() for key in ("units", "standard_name"))
    if standard in ("longitude", "latitude", "time"):
        return standard
    if " since " in units:
        return "time"
    if direction := re.fullmatch(r"deg(?:rees?)?[ _]?(e|east|n|north)", units):
        return "longitude" if direction[1][0] == "e" else "latitude"
    if standard.startswith("projection_"):
        return standard.split("_")[1]
    axis = {"X": "x", "Y": "y", "T": "time"}.get(text(variable, "axis").upper(), "")
    return _role_of_name(variable.name) or axis


def _role_of_name(name: str) -> str:
    return next((key for key, names in _NAMES.items() if re.fullmatch(names, name.lower())), "")


def along(file: NetCDF, dimension: str) -> list[str]:
    """The variables that have this one dimension; its namesake first."""
    names = [name for name, each in file.variables.items() if each.dimensions == (dimension,)]
    return sorted(names, key=lambda name: name != dimension)


def time_dimension(file: NetCDF, name: str) -> str | None:
    dimensions = file.variables[name].dimensions
    for dimension in dimensions:
        roles = {role(file.variables[each]) for each in along(file, dimension)}
        if _role_of_name(dimension) == "time" or (len(dimensions) > 1 and "time" in roles):
            return dimension
    return None


def space_dimensions(file: NetCDF, name: str) -> dict[str, int]:
    """A variable's dimensions and their sizes, but for time and any single level."""
    variable, time = file.variables[name], time_dimension(file, name)
    sizes = zip(variable.dimensions, variable.shape, strict=True)
    return {dimension: size for dimension, size in sizes if dimension != time and size != 1}


def record_index(file: NetCDF, name: str, record: int) -> list[int | slice]:
    """What picks one record from a variable. One without time is the same in every record."""
    variable, time = file.variables[name], time_dimension(file, name)
    index: list[int | slice] = [0 if size == 1 else slice(None) for size in variable.shape]
    if time is not None:
        axis = variable.dimensions.index(time)
        if not -(count := variable.shape[axis]) <= record < count:
            raise file.error(
                f"{name} has {count} records, numbered from 0, and so no record {record}."
            )
        index[axis] = record % count
    return index


def list_fields(file: NetCDF) -> list[str]:
    """The variables that vary in space and are neither coordinates nor part of a mesh."""
    bounds = {text(variable, "bounds") for variable in file.variables.values()}
    return [
        name
        for name, variable in file.variables.items()
        if name not in MESH_VARIABLES | {"sourceCell"} | bounds | set(variable.dimensions)
        and not name.endswith(("_bnds", "_bounds"))
        and not (variable.ndim == 1 and role(variable))
        and not text(variable, "cf_role")
        and space_dimensions(file, name)
    ]


def look_up(file: NetCDF, *names: str) -> str | None:
    """The first of these names that the file has, in any letter case."""
    for name in names:
        alike = [each for each in file.variables if each.lower() == name.lower()]
        if name in alike or len(alike) == 1:
            return name if name in alike else alike[0]
    return None


def find_variable(file: NetCDF, name: str) -> str:
    if (found := look_up(file, name)) is None:
        fields = list_fields(file)
        hint = suggest(name, fields) if fields else "it holds no field at all"
        raise file.error(f"there is no variable {name}; {hint}")
    return found


def several(file: NetCDF, names: list[str]) -> InputError:
    """The error for a file in which no one field stands out."""
    if not names:
        return file.error("there is no field on cells or on a grid. Check the path.")
    return file.error(f"there are several fields. Set variable to one of {', '.join(names)}.")
