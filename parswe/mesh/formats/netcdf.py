"""Opening netCDF files of every flavour, and reading from them with care."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parswe.errors import InputError
from parswe.mesh.formats.classic import check_length
from parswe.mesh.formats.files import find_format
from parswe.mesh.formats.limits import MOST_CELLS, MOST_VALUES, check_count
from parswe.mesh.formats.writer import CellField
from parswe.mesh.validation import Names, check_finite
from parswe.support.arrays import Floats, Indices, chunks, pick
from parswe.support.netcdf_access import open_dataset

PIECE = 2**16
"""A variable on cells is read in pieces of this size, or of as many values as are wanted."""
# No coordinates or corners shrink to less than one part in this many.
_BEST_COMPRESSION = 1000
# Attributes that name variables which do not come along with a field.
_REFERENCES = {"coordinates", "mesh", "location", "grid_mapping", "cell_measures"}


class NetCDF:
    """An open file that knows its path, for messages."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self.path, self.dataset = path, dataset
        self.variables: dict[str, Any] = {
            name: variable
            for name, variable in dataset.variables.items()
            if isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"
        }
        """The variables that hold numbers."""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def has(self, *names: str) -> bool:
        return all(name in self.variables for name in names)

    def _unpacked(self, name: str, integer_type: type, index: Any = ...) -> Any:
        """A masked array: reals in double precision, and integers as the given type."""
        variable = self.variables[name]
        if index is ...:
            check_count(self.path, name, math.prod(variable.shape), MOST_VALUES)
        variable.set_auto_maskandscale(True)
        with warnings.catch_warnings(action="ignore"):
            values = np.ma.asarray(variable[index])
            return values.astype(float if values.dtype.kind == "f" else integer_type)

    def floats(self, name: str, index: Any = ...) -> Floats:
        """Unpacked values in double precision, with NaN for those that are missing."""
        return np.ma.filled(self._unpacked(name, float, index), np.nan)

    def pick(self, name: str, rows: Indices, *before: int, after: tuple[int, ...] = ()) -> Floats:
        """Some of the `floats` along one dimension, at an index of any others."""
        return pick(
            lambda span: self.floats(name, (*before, span, *after)), rows, max(len(rows), PIECE)
        )

    def spans(self, name: str) -> Iterator[slice]:
        """Pieces that cover a variable's first dimension."""
        return chunks(len(self.variables[name]), PIECE)

    def pieces(self, name: str) -> Iterator[Floats]:
        return (self.floats(name, span) for span in self.spans(name))

    def check_table(self, name: str, axes: int, most: int) -> None:
        """Check the shape of coordinates or corners, and that the file can hold them."""
        shape = self.variables[name].shape
        if len(shape) != axes:
            raise self.error(f"{name} has {len(shape)} dimensions where a mesh has {axes}.")
        check_count(self.path, name, max(shape), most)
        if math.prod(shape) > _BEST_COMPRESSION * (size := self.path.stat().st_size) / 4:
            raise self.error(
                f"{name} claims {math.prod(shape)} values, more than a file of {size} bytes can "
                "hold. Copy or make it again."
            )

    def corners(self, name: str, none: int, index: Any = ...) -> NDArray[Any]:
        """A table of indices, with ``none`` in the place of fill values."""
        return np.ma.masked_invalid(self._unpacked(name, np.int64, index), copy=False).filled(none)

    def points(self, variables: list[str], names: Names) -> Floats:
        """Checked coordinates, with a column for each variable."""
        for name in variables:
            self.check_table(name, 1, MOST_CELLS)
            if self.variables[name].shape != self.variables[variables[0]].shape:
                raise self.error(f"{name} and {variables[0]} differ in length.")
        points = np.column_stack([self.floats(name) for name in variables])
        for name, values in zip(variables, points.T, strict=True):
            check_finite(values, name, names)
        return points

    def cell_fields(self, dimension: str, skipped: set[str]) -> dict[str, CellField]:
        """The variables along a dimension, as they are stored."""
        fields = {}
        for name, variable in self.variables.items():
            if name in skipped or variable.dimensions.count(dimension) != 1 or 0 in variable.shape:
                continue
            check_count(self.path, name, math.prod(variable.shape), MOST_VALUES)
            variable.set_auto_maskandscale(False)
            fields[name] = CellField(
                np.moveaxis(variable[...], variable.dimensions.index(dimension), 0),
                {k: variable.getncattr(k) for k in variable.ncattrs() if k not in _REFERENCES},
                tuple(other for other in variable.dimensions if other != dimension),
            )
        return fields


def text(holder: Any, name: str) -> str:
    """An attribute of a file or variable as text without its padding; empty if it is absent."""
    value = holder.getncattr(name) if name in holder.ncattrs() else ""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return str(value).strip(" \0\t\r\n")


@contextmanager
def open_netcdf(path: Path | str) -> Iterator[NetCDF]:
    """Open a file that is whole. The library's complaints become InputError."""
    path = Path(path)
    kind = find_format(path)
    if kind == "netcdf3":
        check_length(path)
    elif kind != "netcdf4":
        raise InputError(f"{path} is not a netCDF file. Check the path.")
    try:
        with open_dataset(path) as dataset:
            yield NetCDF(path, dataset)
    # The library reports an attribute that it cannot read as AttributeError.
    except (OSError, RuntimeError, UnicodeError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} is truncated or damaged ({cause}). Copy or make it again."
        ) from error
