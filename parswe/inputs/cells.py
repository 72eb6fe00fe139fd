"""Matching a file's cells to a mesh's."""

from pathlib import Path

import numpy as np

from parswe.inputs.target import Target
from parswe.inputs.variables import CFFile, open_cf
from parswe.mesh.formats.files import find_format
from parswe.mesh.formats.source import NODE_NUMBER
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats, Indices

# Smoothing moves a cell by less than this many of its longest edges.
_FARTHEST = 3


def _before_repair(mesh_file: Path | None, count: int, mesh: Mesh) -> Indices | None:
    """Each cell's place in the mesh that was repaired, if that had so many cells."""
    if mesh_file is None or not find_format(mesh_file).startswith("netcdf"):
        return None
    with open_cf(mesh_file) as file:
        if not file.has("sourceCell"):
            return None
        said, pieces = file.attribute("sourceCell", "input_count"), file.pieces("sourceCell")
        if int(said or max(np.nan_to_num(piece).max() for piece in pieces)) != count:
            return None
        return np.nan_to_num(file.pick("sourceCell", mesh.cell_ids - 1)).astype(int).clip(1) - 1


def _chain_rows(file: CFFile, name: str, dimension: str, target: Target, chain: Indices) -> Indices:
    """For a variable on one boundary's cells. The others get its first value, and use none."""
    mesh, (cells, along) = target.mesh, target.along(chain)
    rows, places = np.zeros(mesh.cell_count, int), mesh.points.copy()
    rows[cells] = along
    if (points := _centres(file, dimension, mesh, along)) is not None:
        places[cells] = points
        _check_places(file, name, places, target)
    return rows


def cell_rows(
    file: CFFile,
    name: str,
    dimension: str,
    target: Target,
    mesh_file: Path | None = None,
    chain: Indices | None = None,
) -> Indices:
    """Where each cell of the mesh is along a dimension, which may hold the dropped cells too."""
    mesh = target.mesh
    if not file.is_adcirc:
        count = len(file.dataset.dimensions[dimension])
        fits = count in (mesh.input_count, target.total)
        if chain is not None and count == len(chain) and not fits:
            return _chain_rows(file, name, dimension, target, chain)
        rows = _rows_in_order(file, name, count, dimension, target, mesh_file, chain)
        if (points := _centres(file, dimension, mesh, rows)) is not None:
            _check_places(file, name, points, target)
        return rows
    listed, count = file.corners(NODE_NUMBER, 0), int(file.attribute(NODE_NUMBER, "input_count"))
    numbers, last = _node_numbers(mesh_file, count, mesh) or (
        _rows_in_order(file, name, count, dimension, target, mesh_file) + 1,
        count,
    )
    if listed[-1] > last:
        raise file.error(f"it has a node {listed[-1]}, of {last}. Use the mesh's own file.")
    rows = np.searchsorted(listed, numbers).clip(max=len(listed) - 1)
    return np.where(listed[rows] == numbers, rows, 0)


def _node_numbers(mesh_file: Path | None, count: int, mesh: Mesh) -> tuple[Indices, int] | None:
    """Each cell's number and the highest, if the mesh's file numbered so many nodes."""
    if mesh_file is None:
        return None
    with open_cf(mesh_file) as file:
        if not file.has(NODE_NUMBER) or file.attribute(NODE_NUMBER, "input_count") != str(count):
            return None
        numbers = file.corners(NODE_NUMBER, 0)[mesh.cell_ids - 1]
        return numbers, int(file.attribute(NODE_NUMBER, "last") or count)


def _rows_in_order(
    file: CFFile,
    name: str,
    count: int,
    dimension: str,
    target: Target,
    mesh_file: Path | None,
    chain: Indices | None = None,
) -> Indices:
    mesh = target.mesh
    fits = count in (mesh.input_count, target.total)
    # Only netCDF files are ever of a repaired mesh, whose size may by chance be the same.
    is_original = not (fits and find_format(file.path).startswith("netcdf"))
    origins = _before_repair(mesh_file, count, mesh) if is_original else None
    if origins is None and not fits:
        dropped = f", or {mesh.input_count} with those that were dropped"
        more = dropped * (mesh.input_count > target.total)
        more += "" if chain is None else f", and the boundary {len(chain)}"
        raise file.error(
            f"{name} has {count} values along {dimension}, but the mesh has {target.total} "
            f"cells{more}. Use a field that was "
            "made for this mesh; parswe mesh repair carries a mesh file's own fields over."
        )
    rows = mesh.cell_ids - 1 if count == mesh.input_count else target.numbers
    return rows if origins is None else origins


def _centres(file: CFFile, dimension: str, mesh: Mesh, rows: Indices) -> Floats | None:
    """Some of the file's own cell centres, in MPAS's form or as CF's longitudes and latitudes."""

    def is_used(name: str) -> bool:
        return any(piece.any() for piece in file.pieces(name))

    def columns(*names: str) -> Floats | None:
        if not file.has(*names) or any(file.variables[n].dimensions != (dimension,) for n in names):
            return None
        if not any(map(is_used, names)):
            return None
        return np.column_stack([file.pick(name, rows) for name in names])

    if not mesh.surface.is_sphere:
        flat = columns("xCell", "yCell")
        return None if flat is None else np.pad(flat, [(0, 0), (0, 1)])
    if (points := columns("xCell", "yCell", "zCell")) is not None and is_used("zCell"):
        return points
    names = ["lonCell", "latCell"]
    if not file.has(*names):
        by_role = {file.roles[name]: name for name in file.along(dimension)}
        names = [by_role.get(role, "") for role in ("longitude", "latitude")]
    if (angles := columns(*names)) is None:
        return None
    in_degrees = file.attribute(names[1], "units").lower().startswith("deg") or any(
        (np.abs(piece) > most).any()
        for name, most in zip(names, (6.284, 1.571), strict=True)
        for piece in file.pieces(name)
    )
    return mesh.surface.points_at(*(angles.T if in_degrees else np.degrees(angles.T)))


def _check_places(file: CFFile, name: str, points: Floats, target: Target) -> None:
    """Two meshes may well have one size, as all icosahedral ones of a level do."""
    mesh, surface, reach = target.mesh, target.mesh.surface, _FARTHEST * target.longest_edges()
    with np.errstate(invalid="ignore"):
        # A plane's file may be in kilometres.
        guesses = (
            [surface.radius * surface.up(points)] if surface.radius else [points, 1e3 * points]
        )
        strays = [surface.distance(mesh.points, guess) > reach for guess in guesses]

    def describe(cell: int) -> str:
        return (
            f"cell {mesh.cell_ids[cell]} is at {surface.describe(guesses[0][cell])} in this file, "
            f"but at {target.place(cell)} in the mesh"
        )

    if all(map(target.count, strays)):
        raise file.error(
            f"{name} belongs to another mesh: {target.first(strays[0], describe)}. Set mesh.file "
            "to its own mesh."
        )
