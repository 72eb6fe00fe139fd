"""The [mesh] table that names a file, and the choice of that file's reader."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from parswe.errors import InputError
from parswe.mesh.formats.fesom import read_fesom
from parswe.mesh.formats.files import find_format
from parswe.mesh.formats.fort14 import read_fort14
from parswe.mesh.formats.gmsh import gmsh_fields, read_gmsh
from parswe.mesh.formats.icon import is_icon, read_icon
from parswe.mesh.formats.jigsaw import jigsaw_fields, read_jigsaw
from parswe.mesh.formats.mpas import mpas_fields, read_mpas
from parswe.mesh.formats.netcdf import open_netcdf
from parswe.mesh.formats.selafin import read_liquid_boundaries, read_selafin
from parswe.mesh.formats.sms import read_2dm
from parswe.mesh.formats.source import Shape, Source, Units, build_mesh
from parswe.mesh.formats.ugrid import is_ugrid, read_ugrid, ugrid_fields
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
_READERS = {
    "gmsh": read_gmsh,
    "jigsaw": read_jigsaw,
    "fort14": read_fort14,
    "2dm": read_2dm,
    "selafin": read_selafin,
    "fesom": read_fesom,
}
# The other formats' fields come with their mesh.
_FIELD_READERS = {"gmsh": gmsh_fields, "jigsaw": jigsaw_fields}


def _respell(value: Any) -> Any:
    return _SPELLINGS.get(plain(value), value) if isinstance(value, str) else value


class MeshFile(MeshRecipe):
    """A mesh from a file. The optional keys say what the file does not, or override it."""

    file: Location
    """A mesh in any known format, or a history.nc."""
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
    boundary_file: Location | None = None
    """TELEMAC's .cli file for a Selafin mesh; by default, the one of the same name beside it."""

    def build(self, planet_radius: float) -> Mesh:
        return self.build_and_say(planet_radius, lambda line: None)

    def build_and_say(self, planet_radius: float, say: Callable[[str], None]) -> Mesh:
        source = _read_source(self.file)
        if find_format(self.file) == "selafin":
            source = self._with_liquid_boundaries(source, say)
        elif self.boundary_file:
            raise InputError(f"{self.file} is not a Selafin file: remove mesh.boundary_file.")
        return build_mesh(source, self, planet_radius, say)

    def _with_liquid_boundaries(self, source: Source, say: Callable[[str], None]) -> Source:
        table = self.boundary_file or self.file.with_suffix(".cli")
        if self.boundary_file or table.exists():
            return source._replace(boundaries=read_liquid_boundaries(table, source))
        say(f"There is no {table.name} to name the open boundaries; see mesh.boundary_file.")
        return source

    def cell_fields(self, mesh: Mesh) -> dict[str, CellField]:
        fields = read_cell_fields(self.file).items()
        return {
            name: field._replace(values=field.values[mesh.cell_ids - 1]) for name, field in fields
        }


def read_cell_fields(path: Path) -> dict[str, CellField]:
    """A mesh file's fields on its cells, in its own order and with dropped cells included."""
    if (kind := find_format(path)) in _FIELD_READERS:
        return _FIELD_READERS[kind](path)
    if kind in _READERS:
        return dict(_READERS[kind](path).fields)
    with open_netcdf(path) as file:
        if file.has("cellsOnVertex"):
            return mpas_fields(file)
        if is_ugrid(file):
            return ugrid_fields(file)
        return dict(read_icon(file).fields) if is_icon(file) else {}


def _read_source(path: Path) -> Source:
    if (kind := find_format(path)) in _READERS:
        return _READERS[kind](path)
    if kind == "other":
        raise InputError(
            f"{path} is not a mesh in a known format. Give an MPAS, UGRID, Delft3D or ICON netCDF "
            "file; a fort.14, gr3, 2dm, Selafin, Gmsh or JIGSAW file; or FESOM's nod2d.out."
        )
    with open_netcdf(path) as file:
        if file.has("cellsOnVertex"):
            return read_mpas(file)
        if is_ugrid(file):
            return read_ugrid(file)
        if is_icon(file):
            return read_icon(file)
        raise InputError(
            f"{path} is not a mesh: it has neither MPAS's cellsOnVertex, a UGRID "
            "face_node_connectivity nor ICON's corners. Give the mesh file that it was made for."
        )
