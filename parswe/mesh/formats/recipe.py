"""The [mesh] table that names a file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from parswe.mesh.formats import CellField, read_cell_fields, read_mesh
from parswe.mesh.formats.source import Shape, Units
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.support.settings import Location, plain

_SPELLINGS = {
    spelling: units
    for units, spellings in {
        "m": ("metre", "metres", "meter", "meters"),
        "km": ("kilometre", "kilometres", "kilometer", "kilometers"),
        "degrees": ("deg", "degree"),
        "radians": ("rad", "radian"),
    }.items()
    for spelling in spellings
}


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
        return read_mesh(
            self.file,
            planet_radius,
            surface=self.surface,
            units=self.units,
            x_period=self.x_period,
            y_period=self.y_period,
            triangulate=self.triangulate,
        )

    def cell_fields(self, mesh: Mesh) -> dict[str, CellField]:
        fields = read_cell_fields(self.file).items()
        return {
            name: field._replace(values=field.values[mesh.cell_ids - 1]) for name, field in fields
        }
