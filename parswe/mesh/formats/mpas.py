"""MPAS meshes, of which only the cell centres and cellsOnVertex are trusted."""

import math

import numpy as np

from parswe.mesh.formats.chains import read_chains
from parswe.mesh.formats.limits import MOST_POLYGONS
from parswe.mesh.formats.netcdf import NetCDF, text
from parswe.mesh.formats.source import Shape, Source, Units, is_flat
from parswe.mesh.formats.writer import MESH_VARIABLES, CellField
from parswe.mesh.validation import Names, check_indices
from parswe.support.arrays import Flags, Floats, Indices

# What MPAS's tools derive from the mesh, and so would be stale on a changed one.
_DERIVED = {"cellQuality", "gridSpacing", "cullCell", "localVerticalUnitVectors", "boundaryCell"}
_PER_EDGE = {"maxEdges", "maxEdges2", "R3"}


def read_mpas(file: NetCDF) -> Source:
    names = Names(str(file.path), "", "cellsOnVertex", "cell", "vertex")
    sphere = _flag(file, "on_a_sphere")
    file.check_table("cellsOnVertex", 2, MOST_POLYGONS)
    points, variables, units = _centres(file, sphere, names)
    degree = file.variables["cellsOnVertex"].shape[1]
    if degree not in (3, 4):
        raise file.error(f"cellsOnVertex has {degree} cells a vertex; vertexDegree must be 3 or 4.")
    polygons = _corners(file, len(points), names)
    # One more entry answers for the missing cell, −1.
    whole = np.append(_is_inside(file, len(points)), False)[polygons].all(axis=1)
    names = names._replace(points=", ".join(variables), polygon_numbers=np.flatnonzero(whole) + 1)
    shape: Shape | None = None if sphere is None else "sphere" if sphere else "plane"
    period = (0.0, 0.0) if sphere else _period(file)
    chains = read_chains(file, len(points))
    return Source(points, polygons[whole], names, shape, units, period, boundaries=chains)


def mpas_fields(file: NetCDF) -> dict[str, CellField]:
    """The variables on the cells that are no part of the mesh itself."""
    centre = next(name for name in ("xCell", "lonCell") if file.has(name))
    per_edge = {name for name, v in file.variables.items() if _PER_EDGE & set(v.dimensions)}
    skipped = per_edge | MESH_VARIABLES | _DERIVED
    return file.cell_fields(file.variables[centre].dimensions[0], skipped)


def _flag(file: NetCDF, name: str) -> bool | None:
    word = text(file.dataset, name).lower().strip(".")[:1]
    return {"y": True, "t": True, "1": True, "n": False, "f": False, "0": False}.get(word)


def _columns(file: NetCDF, variables: list[str], names: Names) -> Floats:
    points = file.points(variables, names)
    if not len(points):
        raise file.error(f"{variables[0]} is empty: the mesh has no cells.")
    return points


def _centres(file: NetCDF, sphere: bool | None, names: Names) -> tuple[Floats, list[str], Units]:
    angles = ["lonCell", "latCell"]
    has_angles = sphere is not False and file.has(*angles)
    if file.has("xCell", "yCell"):
        variables = [name for name in ("xCell", "yCell", "zCell") if file.has(name)]
        points = _columns(file, variables, names)
        useless = not points.any() or (sphere and is_flat(points))
        if not (has_angles and useless):
            in_km = text(file.variables["xCell"], "units").lower().startswith(("km", "kilom"))
            return points, variables, "km" if in_km else "m"
    if not has_angles:
        raise file.error(
            "the cell centres are missing: an MPAS mesh needs xCell and yCell, or on a sphere "
            "lonCell and latCell. Use the full mesh file."
        )
    points = _columns(file, angles, names)
    said = text(file.variables["latCell"], "units").lower()
    beyond = (np.abs(points) > [6.284, 1.571]).any(axis=1).mean() > 0.5
    in_degrees = said.startswith("deg") or (beyond and not said.startswith("rad"))
    return points, angles, "degrees" if in_degrees else "radians"


def _corners(file: NetCDF, count: int, names: Names) -> Indices:
    corners = file.corners("cellsOnVertex", 0)
    # The model's own mark for a missing cell is nCells + 1. It then stands on edges as well.
    marked = corners == count + 1
    if marked.any() and file.has("cellsOnEdge") and count + 1 in file.corners("cellsOnEdge", 0):
        corners[marked] = 0
    missing = (corners == 0) | (corners == -1)
    check_indices(np.where(missing, 1, corners), 1, count, names)
    return np.where(missing, 0, corners).astype(np.int32) - 1


def _is_inside(file: NetCDF, count: int) -> Flags:
    """False for the cells that MPAS's culler would remove."""
    inside = np.ones(count, bool)
    for name, mark in (("areaCell", -1), ("cullCell", 1)):
        if file.has(name) and file.variables[name].shape == (count,):
            marked = file.floats(name) == mark
            # Some tools leave every area at −1.
            if not marked.all():
                inside &= ~marked
    return inside


def _period(file: NetCDF) -> tuple[float, float] | None:
    periodic = _flag(file, "is_periodic")
    if periodic is False:
        return 0.0, 0.0
    x, y = (_length(file, name) for name in ("x_period", "y_period"))
    return None if periodic and not (x or y) else (x, y)


def _length(file: NetCDF, name: str) -> float:
    said = text(file.dataset, name)
    try:
        length = float(file.dataset.getncattr(name)) if said else 0.0
    except (TypeError, ValueError):
        length = math.nan
    if not 0 <= length < 1e15:
        raise file.error(f"the attribute {name} is {said}, but should be a length, or 0 for walls.")
    return length
