"""Mesh files: MPAS, UGRID, Gmsh and JIGSAW, told apart by their content. MPAS is written too."""

from pathlib import Path

from parswe.errors import InputError
from parswe.mesh.formats.files import find_format
from parswe.mesh.formats.gmsh import gmsh_fields, read_gmsh
from parswe.mesh.formats.jigsaw import jigsaw_fields, read_jigsaw
from parswe.mesh.formats.mpas import mpas_fields, read_mpas
from parswe.mesh.formats.netcdf import open_netcdf
from parswe.mesh.formats.source import Keys, Shape, Source, Units, build_mesh
from parswe.mesh.formats.ugrid import find_topologies, read_ugrid, ugrid_fields
from parswe.mesh.formats.writer import CellField
from parswe.mesh.mesh import Mesh

__all__ = ["CellField", "read_cell_fields", "read_mesh"]


def read_mesh(
    path: Path | str,
    planet_radius: float,
    *,
    surface: Shape | None = None,
    units: Units | None = None,
    x_period: float | None = None,
    y_period: float | None = None,
    triangulate: bool = False,
) -> Mesh:
    """Read and check a mesh. A spherical one gets the planet's radius.

    The keywords are the keys of `parswe.mesh.formats.recipe.MeshFile`.
    """
    keys = Keys(surface, units, x_period, y_period, triangulate)
    return build_mesh(_read_source(Path(path)), keys, planet_radius)


def read_cell_fields(path: Path | str) -> dict[str, CellField]:
    """A mesh file's fields on its cells, in its own order and with dropped cells included."""
    path = Path(path)
    kind = find_format(path)
    if kind == "gmsh":
        return gmsh_fields(path)
    if kind == "jigsaw":
        return jigsaw_fields(path)
    with open_netcdf(path) as file:
        if file.has("cellsOnVertex"):
            return mpas_fields(file)
        return ugrid_fields(file) if find_topologies(file) else {}


def _read_source(path: Path) -> Source:
    kind = find_format(path)
    if kind == "gmsh":
        return read_gmsh(path)
    if kind == "jigsaw":
        return read_jigsaw(path)
    if kind == "other":
        raise InputError(
            f"{path} is not a mesh in a known format. Give an MPAS or UGRID netCDF file, a Gmsh "
            "file of format 2 or 4, or a JIGSAW file."
        )
    with open_netcdf(path) as file:
        if file.has("cellsOnVertex"):
            return read_mpas(file)
        if find_topologies(file):
            return read_ugrid(file)
        raise InputError(
            f"{path} is not a mesh: it has neither MPAS's cellsOnVertex nor a UGRID "
            "face_node_connectivity. Give the mesh file that it was made for."
        )
