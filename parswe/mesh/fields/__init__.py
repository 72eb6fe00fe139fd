"""Fields from netCDF files, put on a mesh's cells."""

from pathlib import Path

from parswe.arrays import Floats
from parswe.mesh.fields.initial import initial_fields
from parswe.mesh.fields.times import record_times
from parswe.mesh.fields.values import choose_variable, on_mesh
from parswe.mesh.fields.variables import find_variable, list_fields, several, time_dimension
from parswe.mesh.mesh import Mesh
from parswe.mesh.readers.netcdf import open_netcdf

__all__ = ["read_field", "read_initial_fields", "read_times"]


def read_field(
    path: Path | str, variable: str | None, mesh: Mesh, record: int = 0, *, gaps: bool = False
) -> Floats:
    """One record of a variable that is given on the cells, or on a grid to interpolate from.

    A cell that gets no value is an error, or with ``gaps`` is given NaN.
    """
    with open_netcdf(path) as file:
        name = choose_variable(file, variable, mesh)
        return on_mesh(file, name, mesh, record, gaps=gaps)


def read_times(path: Path | str, variable: str | None) -> Floats | None:
    """The times of a variable's records in seconds, from any origin; None if it has none."""
    with open_netcdf(path) as file:
        names = list_fields(file) if variable is None else [find_variable(file, variable)]
        dimensions = {time_dimension(file, name) for name in names}
        if len(dimensions) != 1:
            raise several(file, names)
        dimension = dimensions.pop()
        return None if dimension is None else record_times(file, dimension)


def read_initial_fields(path: Path | str, mesh: Mesh, record: int = -1) -> dict[str, Floats]:
    """Thickness; vorticity and divergence, u and v, or all four; any topography and coriolis."""
    with open_netcdf(path) as file:
        return initial_fields(file, mesh, record)
