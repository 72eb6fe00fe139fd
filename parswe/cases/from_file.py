"""An initial state from the user's file."""

from typing import Literal

from parswe.arrays import Floats
from parswe.cases.case import Case, Fields
from parswe.scheme.domain import Domain
from parswe.settings import Location


class FromFile(Case):
    """Thickness, with vorticity and divergence or with velocity, from a netCDF file."""

    name: Literal["file"] = "file"
    file: Location
    """The netCDF file, on the mesh's cells or on a latitude-longitude grid."""
    record: int = -1
    """Which of its times to take, from 0; negative numbers count from the end."""

    def initial(self, domain: Domain) -> Fields:
        from parswe.mesh.fields import read_initial_fields

        return Fields(**domain.read(lambda mesh: read_initial_fields(self.file, mesh, self.record)))

    def over(self, domain: Domain, topography: Floats) -> Fields:
        """The file's thickness stands, whatever is under it."""
        return self.initial(domain)._replace(topography=topography)
