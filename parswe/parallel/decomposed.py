"""A mesh file that also holds each rank's part, so that no rank need read the whole.

It is an MPAS mesh with one more group, in which each array is those of all the parts in turn.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from parswe.errors import InputError
from parswe.mesh.formats import outlines
from parswe.mesh.formats.chains import read_chains
from parswe.mesh.formats.files import find_format
from parswe.mesh.formats.netcdf import open_netcdf
from parswe.mesh.formats.writer import MESH_VARIABLES, CellField, Variable, read_surface, write_mesh
from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import is_sound
from parswe.mesh.topology import Topology
from parswe.parallel.mesh_part import MeshPart, cut
from parswe.support.arrays import Indices

FORMAT_VERSION = 1
_GROUP = "parts"
_ON_PAIRS_OF_EDGES = {"nEdgesOnEdge", "edgesOnEdge", "weightsOnEdge"}

Description = tuple[Mapping[str, Any], Mapping[str, int], Iterator[Variable]]
"""A mesh's attributes, dimensions and variables, in the form of MPAS."""


class Header(NamedTuple):
    ranks: int
    radius: float | None
    is_sound: bool


def _arrays(part: MeshPart) -> dict[str, Any]:
    mesh, topology = part.mesh, part.topology
    return {
        "points": mesh.points,
        "polygons": mesh.polygons,
        "cell_ids": mesh.cell_ids,
        "owners": part.owners,
        "polygon_ids": part.polygon_ids,
        "basin": topology.basin,
        "coast": topology.coast,
        "coast_basin": topology.coast_basin,
        "free_coasts": topology.free_coasts,
        "jump_shapes": topology.jump_shapes,
        "bounds": part.bounds,
    }


def write_decomposed(
    path: Path, mesh: Mesh, ranks: Indices, parts: int, fields: Mapping[str, CellField]
) -> None:
    """Write a mesh, with fields on its cells, and the parts of so many ranks."""

    def add_parts(file: Any) -> None:
        group, topology = file.createGroup(_GROUP), mesh.topology
        counts = {"ranks": parts, "basins": topology.basin_count, "jumps": topology.jump_count}
        group.setncatts({"format_version": FORMAT_VERSION, "sound": int(is_sound(mesh)), **counts})
        group.createDimension("ends", parts + 1)
        ends: dict[str, list[int]] = {}
        for part in cut(mesh, ranks, parts):
            for name, values in _arrays(part).items():
                if name not in ends:
                    ends[name], kind = [0], "f8" if values.dtype.kind == "f" else "i4"
                    group.createDimension(name, None)
                    group.createVariable(f"{name}_values", kind, name, chunksizes=(8192,))
                ends[name].append(ends[name][-1] + values.size)
                if values.size:
                    group[f"{name}_values"][slice(*ends[name][-2:])] = values.ravel()
        for name, each in ends.items():
            group.createVariable(f"{name}_ends", "i8", "ends")[:] = each

    # A history copies these tables, and its vertices are the dual polygons alone.
    write_mesh(path, mesh, fields, add_parts, close_walls=False)


def read_header(path: Path) -> Header | None:
    """What a decomposed mesh is for; None for any other file."""
    if find_format(path) != "netcdf4":
        return None
    with open_netcdf(path) as opened:
        file = opened.dataset
        if _GROUP not in file.groups or "format_version" not in file[_GROUP].ncattrs():
            return None
        if (version := file[_GROUP].format_version) > FORMAT_VERSION:
            raise InputError(
                f"{path} has parts of format version {version}, and this parswe reads up to "
                f"version {FORMAT_VERSION}. Upgrade parswe, or run parswe partition again."
            )
        sound = bool(getattr(file[_GROUP], "sound", 1))
        return Header(int(file[_GROUP].ranks), read_surface(file.__dict__).radius, sound)


def read_part(path: Path, rank: int) -> MeshPart:
    with open_netcdf(path) as opened:
        file, group = opened.dataset, opened.dataset[_GROUP]
        group.set_auto_mask(False)

        def read(name: str) -> Any:
            return group[f"{name}_values"][slice(*group[f"{name}_ends"][rank : rank + 2])]

        polygons = read("polygons").reshape(-1, len(file.dimensions["vertexDegree"]))
        points, cells = read("points").reshape(-1, 3), len(file.dimensions["nCells"])
        shapes = read("jump_shapes").reshape(*polygons.shape, int(group.jumps))
        coasts = (read("coast_basin"), read("free_coasts"))
        chains = {name: chain + 1 for name, chain in read_chains(opened, cells).items()}
        return MeshPart(
            Mesh(points, polygons, read_surface(file.__dict__), read("cell_ids"), cells, chains),
            read("owners"),
            read("polygon_ids"),
            Topology(read("basin"), read("coast"), int(group.basins), *coasts, shapes),
            read("bounds").reshape(2, 3),
        )


@contextmanager
def describe_file(path: Path) -> Iterator[Description]:
    """The mesh that a decomposed file holds. Its values are read only as they are sliced."""
    with open_netcdf(path) as opened:
        file = opened.dataset
        file.set_auto_mask(False)
        names = MESH_VARIABLES - _ON_PAIRS_OF_EDGES - outlines.VARIABLES
        wanted = [variable for name, variable in file.variables.items() if name in names]
        sizes = {name: len(file.dimensions[name]) for v in wanted for name in v.dimensions}
        attributes = file.__dict__ | {"Conventions": outlines.CONVENTIONS}
        yield attributes, sizes, (Variable(v.name, v.dimensions, v, v.__dict__) for v in wanted)
