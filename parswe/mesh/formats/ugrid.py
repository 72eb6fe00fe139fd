"""UGRID meshes: nodes are the cells, unless the faces are Voronoi polygons with centres."""

from typing import Any

import numpy as np

from parswe.mesh.formats import delft3d
from parswe.mesh.formats.limits import MOST_POLYGONS
from parswe.mesh.formats.netcdf import NetCDF, text
from parswe.mesh.formats.source import Source, Units
from parswe.mesh.formats.writer import MESH_VARIABLES, CellField
from parswe.mesh.validation import Names, check_indices
from parswe.support.arrays import Floats, Indices

_CORNERS = "face_node_connectivity"


def find_topologies(file: NetCDF) -> list[Any]:
    """The variables that describe a two-dimensional mesh."""
    return [variable for variable in file.dataset.variables.values() if text(variable, _CORNERS)]


def is_ugrid(file: NetCDF) -> bool:
    """Delft3D's older files have UGRID's tables under fixed names."""
    return bool(find_topologies(file)) or file.has(*delft3d.OLD_NODES, delft3d.OLD_LINKS)


def read_ugrid(file: NetCDF) -> Source:
    source, networks = _read(file)[0], _networks(file)
    notes = [f"Warning: left out {networks}, as parswe has no 1D channels."] * bool(networks)
    return source._replace(notes=[*source.notes, *notes], cuts_mixed=delft3d.is_delft3d(file))


def _networks(file: NetCDF) -> str:
    """The file's one-dimensional parts, in words."""
    variables = file.dataset.variables.items()
    if names := [name for name, each in variables if text(each, "topology_dimension") == "1"]:
        return f"the file's {' and '.join(names)}"
    count = len(delft3d.one_dimensional_links(file))
    return f"{count} of the file's links" * bool(count)


def ugrid_fields(file: NetCDF) -> dict[str, CellField]:
    """The variables on the cells, but for their coordinates and the connectivity."""
    _, centres = _read(file)
    dimension = file.variables[centres[0]].dimensions[0]
    skipped = {name for name, variable in file.variables.items() if text(variable, "cf_role")}
    # FESOM's tables of the mesh, which carry no role.
    skipped |= {"nod_in_elem2D", "nod_in_elem2D_num", "nod_area", "nod_part"}
    return file.cell_fields(dimension, skipped | {dimension, *centres} | MESH_VARIABLES)


def _read(file: NetCDF) -> tuple[Source, list[str]]:
    topologies = find_topologies(file)
    if file.has(*delft3d.OLD_NODES) and not any(file.has(text(t, _CORNERS)) for t in topologies):
        return _read_old_tables(file), delft3d.OLD_NODES
    topology, *others = topologies
    if others:
        listed = ", ".join(each.name for each in (topology, *others))
        raise file.error(f"there are several meshes ({listed}). Copy one to a file of its own.")
    table = _named(file, topology, _CORNERS, 1)[0]
    names = Names(str(file.path), "", table, "node", "face")
    centres = _named(file, topology, "node_coordinates", 2)
    points, units = _coordinates(file, centres, names)
    faces = _faces(file, topology, len(points), names)
    sides = (faces >= 0).sum(axis=1)
    if (sides < 3).any():
        raise names.error(table, f"{names.a_polygon((sides < 3).argmax())} has under 3 nodes")
    if (sides > 4).any() and delft3d.is_delft3d(file) and np.bincount(faces[faces >= 0]).max() > 3:
        return _with_small_faces(
            points, faces, names._replace(points=", ".join(centres)), units
        ), centres
    if (sides > 4).any():
        if not text(topology, "face_coordinates"):
            raise names.error(
                table,
                f"{names.a_polygon((sides > 4).argmax())} has {sides[sides > 4][0]} nodes",
                f"If the faces are Voronoi cells, give their centres as the face_coordinates of "
                f"{topology.name}; otherwise use triangles.",
            )
        names = Names(str(file.path), "", table, "face", "node")
        centres = _named(file, topology, "face_coordinates", 2)
        points, units = _coordinates(file, centres, names)
        if len(points) != len(faces):
            raise file.error(f"{centres[0]} has {len(points)} values for {len(faces)} faces.")
        faces, names = _dual(faces, names)
    names = names._replace(points=", ".join(centres))
    return Source(points, faces[:, :4], names, None, units), centres


def _read_old_tables(file: NetCDF) -> Source:
    table = delft3d.OLD_FACES if file.has(delft3d.OLD_FACES) else delft3d.OLD_LINKS
    names = Names(str(file.path), ", ".join(delft3d.OLD_NODES), table, "node", "face")
    points, units = _coordinates(file, delft3d.OLD_NODES, names)
    if table == delft3d.OLD_FACES:
        faces = _faces(file, file.dataset, len(points), names, usual_start="1")
    else:
        faces = delft3d.faces_from_links(file, points, names)
    return _with_small_faces(points, faces, names, units)


def _with_small_faces(points: Floats, faces: Indices, names: Names, units: Units | None) -> Source:
    polygons, rows = delft3d.cut_large_faces(points, faces)
    large = np.count_nonzero(faces[:, 4:5] >= 0)
    notes = [f"Cut {large} faces of over four nodes into triangles."] * bool(large)
    return Source(
        points, polygons, names._replace(polygon_numbers=rows + 1), None, units, notes=notes
    )


def _named(file: NetCDF, topology: Any, attribute: str, least: int) -> list[str]:
    listed = text(topology, attribute).replace(",", " ").split()
    if len(listed) < least or not file.has(*listed):
        raise file.error(
            f'{topology.name}:{attribute} is "{" ".join(listed)}", but should name {least} of the '
            "file's variables. Use the full mesh file."
        )
    return listed


def _role(variable: Any) -> str:
    words = " ".join(text(variable, key) for key in ("standard_name", "units")).lower()
    name = variable.name.lower()
    if "longitude" in words or "_e" in words.partition("degree")[2] or "lon" in name:
        return "longitude"
    if "latitude" in words or "_n" in words.partition("degree")[2] or "lat" in name:
        return "latitude"
    return "y" if "y_coordinate" in words else ""


def _coordinates(file: NetCDF, listed: list[str], names: Names) -> tuple[Floats, Units | None]:
    roles = {_role(file.variables[name]): name for name in listed}
    angles = "longitude" in roles and "latitude" in roles
    chosen = [roles["longitude"], roles["latitude"]] if angles else listed[:3]
    if roles.get("y") == chosen[0]:
        chosen[:2] = chosen[1], chosen[0]
    points = file.points(chosen, names)
    said = text(file.variables[chosen[0]], "units").lower()
    if said.startswith(("km", "kilom")):
        return points, "km"
    if said == "m" or said.startswith(("meter", "metre")):
        return points, "m"
    if said.startswith("rad"):
        return points, "radians"
    too_large_for_radians = (np.abs(points[:, :2]) > [6.284, 1.571]).any()
    if said.startswith("deg") or (angles and too_large_for_radians):
        return points, "degrees"
    return points, None


def _faces(file: NetCDF, topology: Any, count: int, names: Names, usual_start: str = "") -> Indices:
    """(faces, most nodes), 0-based, with −1 after the last node of each."""
    variable = file.variables[names.polygons]
    file.check_table(variable.name, 2, MOST_POLYGONS)
    none = np.iinfo(np.int32).min
    corners = file.corners(variable.name, none)
    if (along := text(topology, "face_dimension")) in variable.dimensions:
        transposed = variable.dimensions[1] == along
    else:
        rows, columns = corners.shape
        transposed = columns < 3 or (rows in (3, 4) and columns > 12)
    corners = corners.T if transposed else corners
    start = text(variable, "start_index") or usual_start
    if start not in ("", "0", "1", "0.0", "1.0"):
        raise file.error(f"{variable.name}:start_index is {start}, but should be 0 or 1.")
    # The default is 0, but files that count from 1 often leave the attribute out.
    first = int(float(start) if start else count in corners and 0 not in corners)
    padding = (corners == none) | (corners == -1) | (corners == first - 1)
    padding[:, :3] = corners[:, :3] == none
    check_indices(np.where(padding, first, corners), first, count - 1 + first, names)
    faces = np.where(padding, -1, corners - first).astype(np.int32)
    # Some tools pad a short face by repeating its last or its first node.
    faces[:, 3:][(faces[:, 3:] == faces[:, 2:-1]) | (faces[:, 3:] == faces[:, :1])] = -1
    if ((faces[:, :-1] < 0) & (faces[:, 1:] >= 0)).any():
        faces = np.take_along_axis(faces, np.argsort(faces < 0, axis=1, kind="stable"), axis=1)
    return faces


def _dual(faces: Indices, names: Names) -> tuple[Indices, Names]:
    """The three faces round each node that has three."""
    face, slot = np.nonzero(faces >= 0)
    node = faces[face, slot]
    meeting = np.bincount(node)
    if (meeting > 3).any():
        raise names.error(
            names.polygons,
            f"some faces have over 4 nodes, yet {meeting[meeting > 3][0]} faces meet at "
            f"{names.a_polygon((meeting > 3).argmax())}",
            "Use triangles, or Voronoi cells that meet in threes.",
        )
    inner = meeting[node] == 3
    triangles = face[inner][np.argsort(node[inner], kind="stable")].reshape(-1, 3)
    return triangles, names._replace(polygon_numbers=np.flatnonzero(meeting == 3) + 1)
