"""The [mesh] table that names a file, and the choice of that file's reader."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from parswe.errors import InputError
from parswe.mesh.formats.files import find_format
from parswe.mesh.formats.fort14 import read_fort14
from parswe.mesh.formats.gmsh import gmsh_fields, read_gmsh
from parswe.mesh.formats.jigsaw import jigsaw_fields, read_jigsaw
from parswe.mesh.formats.mpas import mpas_fields, read_mpas
from parswe.mesh.formats.netcdf import open_netcdf
from parswe.mesh.formats.source import Shape, Source, Units, build_mesh
from parswe.mesh.formats.ugrid import find_topologies, read_ugrid, ugrid_fields
from parswe.mesh.formats.writer import CellField
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.support.settings import Location, plain

_SPELLINGS = {
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("kilometre", "kilometres", "kilometer", "kilometers"), "km"),
    **dict.fromkeys(("deg", "degree"), "degrees"),
    **dict.fromkeys(("rad", "radian"), "radians"),
}
# The formats whose fields come with their mesh.
_COASTAL = {"fort14": read_fort14}


def _respell(value: Any) -> Any:
    return _SPELLINGS.get(plain(value), value) if isinstance(value, str) else value


class MeshFile(MeshRecipe):
    """A mesh from a file. The optional keys say what the file does not, or override it."""

    file: Location
    """An MPAS, UGRID, Gmsh or JIGSAW mesh, or a history.nc."""
    surface: Shape | None = None
    """Whether the points lie on a "sphere" or on a "plane", where z is ignored."""
    units: Annotated[Units | None, BeforeValidator(_respell)] = None
    """Of x and y: "m" or "km" on a plane; "degrees" or "radians" of longitude and latitude."""
    x_period: float | None = Field(None, ge=0)
    """A plane's period along x in metres, or 0 for walls. Points a period apart are joined."""
    y_period: float | None = Field(None, ge=0)
    """The same along y."""
    triangulate: bool = False
    """Cut quadrilaterals in two, as is needed if they have no circumcentre or are not alone."""

    def build(self, planet_radius: float) -> Mesh:
        return self.build_and_say(planet_radius, lambda line: None)

    def build_and_say(self, planet_radius: float, say: Callable[[str], None]) -> Mesh:
        return build_mesh(_read_source(self.file), self, planet_radius, say)

    def cell_fields(self, mesh: Mesh) -> dict[str, CellField]:
        fields = read_cell_fields(self.file).items()
        return {
            name: field._replace(values=field.values[mesh.cell_ids - 1]) for name, field in fields
        }


def read_cell_fields(path: Path) -> dict[str, CellField]:
    """A mesh file's fields on its cells, in its own order and with dropped cells included."""
    kind = find_format(path)
    if kind in _COASTAL:
        return dict(_COASTAL[kind](path).fields)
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
    if kind in _COASTAL:
        return _COASTAL[kind](path)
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
