"""history.nc: the mesh in MPAS's form, and the fields at each output time."""

from collections.abc import Mapping
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from parswe.arrays import Floats
from parswe.mesh.mesh import Mesh
from parswe.mesh.writer import mesh_attributes, mesh_dimensions, mesh_variables
from parswe.output.fields import Field
from parswe.output.folder import writing

_CHUNK_CELLS = 2**20


def _text(attributes: Mapping[str, object]) -> dict[str, object]:
    """Text as netCDF's classic character arrays, which Fortran and VTK readers expect."""
    return {k: np.bytes_(v.encode()) if isinstance(v, str) else v for k, v in attributes.items()}


class History:
    """Written by the root alone. The file is closed, and so whole, between records."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def create(
        self,
        mesh: Mesh,
        fields: Mapping[str, Field],
        fixed: Mapping[str, Floats],
        attributes: Mapping[str, str],
    ) -> None:
        """Write all but the records. ``fixed`` has the values of the fields that never change.

        A value in it also stands in for a variable of the mesh by the same name.
        """
        with writing(self.path), h5netcdf.File(self.path, "w", locking=False) as file:
            file.attrs.update(_text({**mesh_attributes(mesh), **attributes}))
            file.dimensions = {"nVertLevels": 1, **mesh_dimensions(mesh), "Time": None}
            for name, dimensions, values, described in mesh_variables(mesh, full=False):
                variable = file.create_variable(name, dimensions, data=fixed.get(name, values))
                variable.attrs.update(_text(described))
            time = file.create_variable("time", ("Time",), float, chunks=(512,))
            time.attrs.update(_text({"units": "s", "long_name": "time since the start"}))
            for name, field in fields.items():
                if field.is_fixed:
                    variable = file.create_variable(name, ("nCells",), data=fixed[name])
                else:
                    chunks = (1, min(mesh.cell_count, _CHUNK_CELLS))
                    variable = file.create_variable(name, ("Time", "nCells"), float, chunks=chunks)
                variable.attrs.update(_text({"units": field.units, "long_name": field.description}))

    def append(self, time: float, fields: Mapping[str, Floats]) -> None:
        # A lock would let any reader stop the run, and fails on some cluster file systems.
        with writing(self.path), h5py.File(self.path, "r+", locking=False) as file:
            record = len(file["time"])
            file["Time"].resize(record + 1, axis=0)
            for name, values in {**fields, "time": time}.items():
                file[name].resize(record + 1, axis=0)
                file[name][record] = values
