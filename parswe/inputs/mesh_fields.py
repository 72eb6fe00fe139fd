"""The fields of a mesh file that is not netCDF, as a netCDF file in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from parswe.mesh.formats.files import FESOM_FILES, find_format
from parswe.mesh.formats.recipe import read_cell_fields
from parswe.mesh.formats.writer import CellField


@lru_cache(maxsize=2)
def _read(path: Path, version: tuple[object, ...]) -> dict[str, CellField]:
    """A file is opened several times for each field, but parsed once."""
    return read_cell_fields(path)


@contextmanager
def open_mesh_fields(path: Path) -> Iterator[Any]:
    import netCDF4

    files = [path]
    if find_format(path) == "fesom":
        files = [(path if path.is_dir() else path.parent) / name for name in FESOM_FILES]
    statuses = (file.stat() for file in files if file.exists())
    fields = _read(path, tuple((status.st_mtime_ns, status.st_size) for status in statuses))
    with netCDF4.Dataset("mesh", "w", format="NETCDF3_64BIT_DATA", memory=2**16) as dataset:
        for name, (values, attributes, further) in fields.items():
            if further:
                continue
            if not dataset.dimensions:
                dataset.createDimension("node", len(values))
            variable = dataset.createVariable(name, values.dtype, ("node",))
            variable.setncatts(attributes)
            variable[:] = values
        yield dataset
