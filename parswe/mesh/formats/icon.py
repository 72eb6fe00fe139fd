"""ICON's grids, and its output, which has only each triangle's corners. Vertices are the cells."""

import numpy as np
from scipy.spatial import KDTree

from parswe.mesh.formats.limits import MOST_POLYGONS
from parswe.mesh.formats.netcdf import NetCDF, text
from parswe.mesh.formats.source import Source, Units, mean_at_corners, node_fields
from parswe.mesh.surface import Surface
from parswe.mesh.topology import components
from parswe.mesh.validation import Names, check_finite, check_indices
from parswe.support.arrays import Floats, Indices

_GRID = ("vlon", "vlat", "vertex_of_cell")
_BOUNDS = (("clon_bnds", "clat_bnds"), ("clon_vertices", "clat_vertices"))
# Corners this close, as a fraction of the shortest side, are one vertex.
_SAME_CORNER = 0.05


def is_icon(file: NetCDF) -> bool:
    return any(file.has(*names) for names in (_GRID, *_BOUNDS))


def read_icon(file: NetCDF) -> Source:
    # A torus has longitudes and latitudes too, which mean nothing.
    if (geometry := text(file.dataset, "grid_geometry")) not in ("", "0", "1"):
        raise file.error(
            f"its grid_geometry is {geometry}, and only ICON's spherical grids are read. For a "
            'plane, use mesh.kind = "rectangle".'
        )
    source = _from_grid(file) if file.has(*_GRID) else _from_corners(file)
    triangles, notes = source.polygons, []

    def on_triangles(name: str) -> Floats:
        fits = file.has(name) and file.variables[name].shape == (len(triangles),)
        return file.floats(name) if fits else np.zeros(len(triangles))

    # Grids for the atmosphere have zeros in both.
    is_sea, heights = on_triangles("cell_sea_land_mask") < 0, on_triangles("cell_elevation")
    if 0 < is_sea.sum() < len(triangles):
        notes.append(f"Left out the {(~is_sea).sum()} triangles of land in cell_sea_land_mask.")
        triangles, heights = triangles[is_sea], heights[is_sea]
        source = source._replace(
            names=source.names._replace(polygon_numbers=np.flatnonzero(is_sea) + 1)
        )
    fields = node_fields(mean_at_corners(-heights, triangles, len(source.points)))
    return source._replace(polygons=triangles, fields=fields, notes=notes)


def _units(file: NetCDF, *names: str) -> Units:
    said = [text(file.variables[name], "units").lower() for name in names if file.has(name)]
    return "degrees" if any(each.startswith("deg") for each in said) else "radians"


def _three_columns(file: NetCDF, name: str, axis: int) -> None:
    file.check_table(name, 2, MOST_POLYGONS)
    if (shape := file.variables[name].shape)[axis] != 3 or 0 in shape:
        raise file.error(f"{name} has the shape {shape}, which is not that of ICON's triangles.")


def _from_grid(file: NetCDF) -> Source:
    names = Names(str(file.path), "vlon, vlat", "vertex_of_cell", "vertex", "triangle")
    points = file.points(["vlon", "vlat"], names)
    _three_columns(file, names.polygons, 0)
    corners = file.corners(names.polygons, 0).T
    check_indices(corners, 1, len(points), names)
    return Source(points, corners.astype(np.int32) - 1, names, units=_units(file, "vlon"))


def _from_corners(file: NetCDF) -> Source:
    pair = next(names for names in _BOUNDS if file.has(*names))
    names = Names(str(file.path), ", ".join(pair), ", ".join(pair), "vertex", "triangle")
    for name in pair:
        _three_columns(file, name, 1)
    if file.variables[pair[0]].shape != file.variables[pair[1]].shape:
        raise file.error(f"{pair[0]} and {pair[1]} differ in length.")
    angles = np.stack([file.floats(name) for name in pair], -1)
    check_finite(angles, names.points, names._replace(point="triangle"))
    units = _units(file, "clon", pair[0])
    first, triangles = _merge(angles if units == "degrees" else np.degrees(angles))
    return Source(angles.reshape(-1, 2)[first], triangles, names, units=units)


def _merge(degrees: Floats) -> tuple[Indices, Indices]:
    """Each vertex's first corner, and each corner's vertex. A pole has many longitudes."""
    corners = Surface(1.0).points_at(degrees[..., 0], degrees[..., 1])
    shortest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min()
    pairs = KDTree(corners.reshape(-1, 3)).query_pairs(
        _SAME_CORNER * shortest, output_type="ndarray"
    )
    vertex = components(3 * len(corners), pairs)
    return np.unique(vertex, return_index=True)[1], vertex.reshape(-1, 3)
