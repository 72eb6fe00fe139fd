"""One variable on a mesh's cells, whether the file has it on cells or on a grid."""

import numpy as np

from parswe.arrays import Floats
from parswe.mesh.fields.cells import cell_rows
from parswe.mesh.fields.grids import find_coordinates, interpolate, without_fill
from parswe.mesh.fields.variables import (
    find_variable,
    list_fields,
    record_index,
    several,
    space_dimensions,
)
from parswe.mesh.mesh import Mesh
from parswe.mesh.readers.netcdf import NetCDF


def choose_variable(file: NetCDF, variable: str | None, mesh: Mesh) -> str:
    """The variable that is named, or else the only field that suits the mesh."""
    if variable is not None:
        return find_variable(file, variable)
    names = list_fields(file)
    suited = [
        name
        for name in names
        if find_coordinates(file, name)
        or list(space_dimensions(file, name).values()) in ([mesh.cell_count], [mesh.input_count])
    ]
    if len(suited or names) != 1:
        raise several(file, suited or names)
    return (suited or names)[0]


def on_mesh(
    file: NetCDF,
    name: str,
    mesh: Mesh,
    record: int,
    *,
    gaps: bool = False,
    is_component: bool = False,
) -> Floats:
    """``is_component`` marks the eastward or northward part of a vector."""
    dimensions = space_dimensions(file, name)
    inside = np.ones(mesh.cell_count, bool)
    if len(dimensions) == 1:
        rows = cell_rows(file, name, next(iter(dimensions)), mesh)
        values = read_record(file, name, record)[rows]
    elif coordinates := find_coordinates(file, name):
        values, known, inside = interpolate(file, name, coordinates, mesh, record, is_component)
        # A coast lies midway between a value and a gap, but a wet cell takes what it can get.
        values[known < (0.5 if gaps else 1e-9)] = np.nan
    else:
        shape = ", ".join(f"{dimension} = {size}" for dimension, size in dimensions.items())
        raise file.error(
            f"{name} varies along ({shape}), but a field lies along the mesh's {mesh.cell_count} "
            "cells, or on a grid with one-dimensional longitude and latitude, or x and y. It may "
            "also have a dimension called time, and one level."
        )
    if not gaps and (missing := np.isnan(values)).any():
        cell = missing.argmax()
        where = (
            f"{missing.sum()} of the mesh's cells, the first being cell {mesh.cell_ids[cell]}, at "
            f"{mesh.surface.describe(mesh.points[cell])}"
        )
        if not inside[cell]:
            raise file.error(f"the grid of {name} does not reach {where}. Use a wider grid.")
        raise file.error(
            f"{name} has a fill value or NaN on {where}. Give it a value on every wet cell."
        )
    return values


def read_record(file: NetCDF, name: str, record: int) -> Floats:
    return without_fill(file.floats(name, tuple(record_index(file, name, record))))
