"""The length that a netCDF-3 header promises.

The netCDF library reads zeros past the end of such a file without complaint.
"""

import math
from pathlib import Path
from typing import BinaryIO

from parswe.errors import InputError
from parswe.mesh.formats.limits import MOST_VALUES, check_count

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_LONGEST_NAME = 256
_MOST_AXES = 32


class _Header:
    """A cursor that raises ValueError at whatever the format does not allow."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file, self.size = file, size
        version = self.number(4) & 0xFF
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def take(self, count: int) -> bytes:
        if count > self.size - self.file.tell():
            raise ValueError
        return self.file.read(count)

    def number(self, width: int) -> int:
        return int.from_bytes(self.take(width), "big")

    def count(self, most: float = math.inf) -> int:
        count = self.number(self.count_bytes)
        if count > most:
            raise ValueError
        return count

    def name(self) -> str:
        length = self.count(_LONGEST_NAME)
        return self.take(_padded(length))[:length].decode()

    def entries(self, tag: int) -> range:
        found, count = self.number(4), self.count(self.size // 8)
        if count and found != tag:
            raise ValueError
        return range(count)

    def skip_attributes(self) -> None:
        for _ in self.entries(_ATTRIBUTES):
            self.name()
            self.take(_padded(_TYPE_BYTES[self.number(4)] * self.count()))


def _padded(count: int) -> int:
    return count + -count % 4


def check_length(path: Path) -> None:
    """Refuse a classic, 64-bit or CDF-5 file that ends before its variables do."""
    size = path.stat().st_size
    try:
        with path.open("rb") as file:
            ends = _variable_ends(path, _Header(file, size))
    except (ValueError, LookupError):
        raise InputError(
            f"{path} is truncated or damaged within its netCDF header. Copy or make it again."
        ) from None
    if cut := [name for name, end in ends.items() if end > size]:
        raise InputError(
            f"{path} is truncated: it has {size} of the {max(ends.values())} bytes that its header "
            f"claims, and {cut[0]} is the first variable cut short. Copy or make it again."
        )


def _variable_ends(path: Path, header: _Header) -> dict[str, int]:
    records = header.count()
    if records == 256**header.count_bytes - 1:
        records = 0  # A streamed file does not state the number.
    lengths = []
    for _ in header.entries(_DIMENSIONS):
        name, length = header.name(), header.count()
        check_count(path, f"the dimension {name}", length, MOST_VALUES)
        lengths.append(length)
    header.skip_attributes()
    ends, per_record = {}, {}
    for _ in header.entries(_VARIABLES):
        name = header.name()
        shape = [lengths[header.count()] for _ in range(header.count(_MOST_AXES))]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * math.prod(length or 1 for length in shape)
        header.count()
        ends[name] = header.number(header.offset_bytes) + size
        if 0 in shape:
            per_record[name] = size
    # A lone record variable is not padded.
    stride = sum(map(_padded, per_record.values()) if len(per_record) > 1 else per_record.values())
    for name in per_record:
        ends[name] = ends[name] + (records - 1) * stride if records else 0
    return ends
