"""A variable's numbers: unpacked, with NaN for those that are missing."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parswe.inputs.variables import LEVELS, CFFile
from parswe.mesh.formats.limits import MOST_VALUES, check_count
from parswe.mesh.formats.netcdf import PIECE
from parswe.support.arrays import Flags, Floats, Indices, pick

# Values read at once, so that a grid of any size fits in memory.
SLAB = 2**22
# Nothing is measured in numbers this large, so they are missing whether a file says so or not.
_HUGE = 1e30
# Finds the numbers in text such as "-5.f".
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


class StoredVariable:
    """How a file stores one variable. It outlives the open file, which each method is given."""

    def __init__(self, file: CFFile, name: str, missing: Sequence[float] = ()) -> None:
        from netCDF4 import default_fillvals

        self.name, variable = name, file.variables[name]
        self._dimensions, self._shape = variable.dimensions, variable.shape
        self.time = file.time_dimension(name)
        self.record_count = dict(zip(self._dimensions, self._shape, strict=True)).get(self.time, 1)
        self._type = stored = variable.dtype.newbyteorder("=")
        if stored.kind == "i" and file.attribute(name, "_Unsigned").lower() == "true":
            self._type = np.dtype(f"u{stored.itemsize}")

        def numbers(key: str) -> Any:
            """An attribute's, which may be written as text, or as signed though they are not."""
            text = file.attribute(name, key)
            values = np.atleast_1d(variable.getncattr(key) if text else [])
            if values.dtype.kind in "SU":
                return np.array(re.findall(_NUMBER, text.lower().replace("d", "e")), float)
            return values.view(self._type) if values.dtype == stored else values

        self._scale = float(next(iter(numbers("scale_factor")), 1))
        self._offset = float(next(iter(numbers("add_offset")), 0))
        self.is_packed = (self._scale, self._offset) != (1, 0)
        self._marks = [*numbers("_FillValue"), *numbers("missing_value"), *np.array(missing, float)]
        if not len(numbers("_FillValue")) and stored.itemsize > 1 and self._type == stored:
            self._marks.append(stored.type(default_fillvals[stored.str[1:]]))
        ends = numbers("valid_range")
        lowest, highest = (
            ends.reshape(2, 1) if len(ends) == 2 else (numbers("valid_min"), numbers("valid_max"))
        )
        self.limits = [(-1, end) for end in lowest] + [(1, end) for end in highest]

    def read(self, file: CFFile, record: int, part: Mapping[str, slice] = {}) -> Floats:
        """One record, or ``part`` of it along some dimensions, without the dimensions of size 1."""
        index: list[int | slice] = []
        for dimension, size in zip(self._dimensions, self._shape, strict=True):
            whole = 0 if size == 1 else part.get(dimension, slice(None))
            if dimension == LEVELS and file.layer and size > 1:
                index.append(file.layer - 1)
                continue
            index.append(record if dimension == self.time else whole)
        if not part:
            size = math.prod(self._shape) // self.record_count // file.level_count(self.name)
            check_count(file.path, self.name, size, MOST_VALUES)
        variable = file.variables[self.name]
        variable.set_auto_maskandscale(False)
        raw = np.asarray(variable[tuple(index)], variable.dtype.newbyteorder("="))
        return self._decode(raw.view(self._type))

    def pick(self, file: CFFile, record: int, rows: Indices) -> Floats:
        """The values at these indices along the one dimension in space."""

        def read(span: slice) -> Floats:
            return self.read(file, record, dict.fromkeys(self._dimensions, span))

        return pick(read, rows, max(len(rows), PIECE))

    def gather(self, file: CFFile, record: int, wanted: Mapping[str, Indices]) -> Floats:
        """The values at these indices along two dimensions, read a slab of rows at a time."""
        outer, inner = sorted(wanted, key=self._dimensions.index)
        rows, columns = wanted[outer], wanted[inner]
        if not rows.size:
            return np.zeros(rows.shape)
        left, right = int(columns.min()), int(columns.max()) + 1
        values, slabs = np.empty(rows.shape), rows // max(1, SLAB // (right - left))
        for slab in np.flatnonzero(np.bincount(slabs.ravel())):
            here = slabs == slab
            top, bottom = int(rows[here].min()), int(rows[here].max()) + 1
            block = self.read(file, record, {outer: slice(top, bottom), inner: slice(left, right)})
            values[here] = block[rows[here] - top, columns[here] - left]
        return values

    def repack(self, values: Floats) -> Floats:
        return np.round((values - self._offset) / (self._scale or 1))

    def _decode(self, raw: Any) -> Floats:
        # netCDF4's own masking passes over an attribute whose type is not the variable's.
        with np.errstate(invalid="ignore", over="ignore"):
            stored = raw.astype(float)
            values = stored * self._scale + self._offset
            is_missing = ~(np.abs(values) < _HUGE)
            for mark in self._marks:
                is_missing |= _is_near(stored, float(mark)) if _is_real(raw) else stored == mark
                if self._is_unpacked(mark):
                    is_missing |= np.abs(values - mark) < abs(self._scale) / 2
            are_unpacked = all(self._is_unpacked(end) for _, end in self.limits)
            for side, end in self.limits:
                beyond = _is_beyond(values if are_unpacked else stored, side, end)
                if self.is_packed and _is_real(end) and not _is_real(raw):
                    # Such a limit may be meant either way, so it must be passed in both.
                    beyond &= _is_beyond(values, side, end)
                is_missing |= beyond
        return np.where(is_missing, np.nan, values)

    def _is_unpacked(self, number: Any) -> bool:
        """CF has a packed variable's marks in its packed units, but many files do not."""
        if not self.is_packed or not _is_real(number) or self._type.kind == "f":
            return False
        whole = np.iinfo(self._type)
        packed = (float(number) - self._offset) / (self._scale or 1)
        could_be_packed = number == np.round(number) and whole.min <= number <= whole.max
        return not could_be_packed or whole.min - 1 <= packed <= whole.max + 1


def read_axis(file: CFFile, name: str) -> Floats:
    """A one-dimensional coordinate, whose valid range is stale once files are joined or shifted."""
    stored = StoredVariable(file, name)
    stored.time, stored.limits = None, []
    return stored.read(file, 0).ravel()


def _is_real(values: Any) -> bool:
    return bool(values.dtype.kind == "f")


def _is_near(values: Floats, mark: float) -> Flags:
    """Equal, but for a rounding to single precision."""
    return np.abs(values - mark) <= 1.2e-7 * abs(mark)


def _is_beyond(values: Floats, side: int, end: float) -> Flags:
    return (side * (values - float(end)) > 0) & ~_is_near(values, float(end))
