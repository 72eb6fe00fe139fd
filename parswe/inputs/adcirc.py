"""ADCIRC's fort.13 and fort.24, as netCDF files in memory, which are then read like any other."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.inputs.constituents import CONSTITUENTS
from parswe.inputs.quantities import INTERNAL_TIDE_RATE
from parswe.mesh.formats.files import parse_numbers, read_bytes
from parswe.mesh.formats.limits import MOST_CELLS, MOST_VALUES, check_count
from parswe.mesh.formats.source import NODE_NUMBER
from parswe.mesh.validation import Names
from parswe.support.arrays import Floats, Indices
from parswe.support.text import as_utf8

_TENSOR = INTERNAL_TIDE_RATE.attribute
_HEAD_BYTES = 2**12
_REAL = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
# A title, the numbers of nodes and of attributes, and the first attribute's name.
_FORT_13 = re.compile(rb"(?i).*\n(?:\s*\d+\b(?!\.).*\n){2}\s*'?[a-z]")
# A title, a frequency, a 1, and the constituent's name, which may start with a digit.
_FORT_24 = re.compile(rb"(?i).*\n(?:.*\n){2}\s*\d?[a-z].*\n\s*\d+(?:[ \t,]+%b){2}" % _REAL)
_NODE_ROW = re.compile(rb"(?i)\s*\d+(?:[\s,]+(?:%b|nan)){2}\s*" % _REAL)

Variables = tuple[int, Indices, dict[str, tuple[Floats, str]]]
"""The count of the mesh's nodes, the numbers of those listed, and each name's values and units."""


def _text(path: Path, count: int = -1) -> bytes:
    return re.sub(rb"\r\n?", b"\n", as_utf8(read_bytes(path, count)))


def is_adcirc(path: Path) -> bool:
    head = _text(path, _HEAD_BYTES)
    return bool(_FORT_13.match(head) or _FORT_24.match(head))


def _word(line: bytes) -> str:
    """The first; Fortran leaves the rest of a line unread."""
    words = re.findall(rb"[^\s,'\"!]+", line) or [b""]
    return str(words[0].decode(errors="replace"))


class _Lines:
    """A file's lines in turn."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines, self.at = path, _text(path).rstrip().split(b"\n"), 0

    def error(self, fault: str) -> InputError:
        return InputError(f"{self.path}: {fault}. Copy or make it again.")

    def take(self, count: int, what: str) -> list[bytes]:
        self.at += count
        if self.at > len(self.lines):
            raise self.error(f"it ends at line {len(self.lines)}, before the end of {what}")
        return self.lines[self.at - count : self.at]

    def word(self, what: str) -> str:
        while not (word := _word(*self.take(1, what))):
            pass
        return word

    def count(self, what: str) -> int:
        if not re.fullmatch("[0-9]+", word := self.word(what)):
            raise self.error(f"line {self.at} should be {what}, but has {word[:30]!r}")
        return int(word)

    def table(self, rows: int, columns: int, what: str) -> Floats:
        text = b" ".join(line.partition(b"!")[0] for line in self.take(rows, what))
        text = re.sub(rb"(?<=[\d.])[dD](?=[-+\d])", b"e", text.replace(b",", b" "))
        numbers = parse_numbers(Names(str(self.path)), what, text)
        if len(numbers) != rows * columns:
            where = f"lines {self.at - rows + 1} to {self.at}"
            raise self.error(f"{where}, of {what}, should each have {columns} numbers")
        return numbers.reshape(rows, columns)

    def listing(self, rows: int, default: Floats, what: str) -> "_Listing":
        """So many rows of a node's number and its values."""
        table = self.table(rows, 1 + len(default), what)
        nodes = table[:, 0]
        if (is_wrong := ~((nodes >= 1) & (nodes < 2**31) & (nodes == nodes.round()))).any():
            raise self.error(f"{what} has a node {nodes[is_wrong][0]:.10g}")
        return _Listing(nodes.astype(np.int32), table[:, 1:], default)


class _Listing(NamedTuple):
    nodes: Indices
    values: Floats
    default: Floats


def _tables(listings: dict[str, _Listing]) -> tuple[Indices, dict[str, Floats]]:
    """The numbers of all listed nodes, and each table's rows for them. A first, 0, has defaults."""
    numbers = np.unique(np.concatenate([[0, 1], *(each.nodes for each in listings.values())]))
    tables = {}
    for name, (nodes, values, default) in listings.items():
        tables[name] = np.tile(default, (len(numbers), 1))
        tables[name][np.searchsorted(numbers, nodes)] = values
    return numbers, tables


def _read_attributes(lines: _Lines) -> Variables:
    """fort.13: each attribute's defaults, and then the nodes that differ from them."""
    lines.take(1, "the title")
    nodes, count = lines.count("the number of nodes"), lines.count("the number of attributes")
    check_count(lines.path, "its header", nodes, MOST_CELLS)
    defaults: dict[str, Floats] = {}
    for _ in range(count):
        name = lines.word("the attributes' defaults")
        lines.take(1, f"the units of {name}")
        width = lines.count(f"the number of values of {name}")
        check_count(lines.path, name, nodes * width, MOST_VALUES)
        defaults[name] = lines.table(1, width, f"the default of {name}")[0]
    listings = {name: lines.listing(0, default, name) for name, default in defaults.items()}
    for _ in range(count):
        if (name := lines.word("the attributes' values")) not in defaults:
            raise lines.error(f"line {lines.at} should name an attribute, but has {name[:30]!r}")
        rows = lines.count(f"the number of nodes with their own {name}")
        listings[name] = lines.listing(rows, defaults[name], name)
    numbers, tables = _tables(listings)

    # The line for units is free text, which ADCIRC does not read.
    found = {name: (table[:, 0], "") for name, table in tables.items() if table.shape[1] == 1}
    if (drag := tables.get(_TENSOR)) is not None and drag.shape[1] in (1, 3):
        parts = drag.T if drag.shape[1] == 3 else drag.T * [[1], [1], [0]]
        for name, values in zip(("xx", "yy", "xy"), parts, strict=True):
            found[f"{_TENSOR}_{name}"] = (values, "s-1")
    return nodes, numbers, found


def _read_loading(lines: _Lines) -> Variables:
    """fort.24: for each constituent, four lines of heading and then a row for every node."""
    rows = (_NODE_ROW.fullmatch(line) for line in lines.lines[4:])
    nodes = next((n for n, row in enumerate(rows) if not row), len(lines.lines) - 4)
    known = {name.upper(): each for name, each in CONSTITUENTS.items()}
    listings = {}
    while lines.at < len(lines.lines):
        _, speed, _, name = map(_word, lines.take(4, "a constituent's heading"))
        # Some writers put no true frequency there.
        given = float(speed) if re.fullmatch(r"0?\.0+\d+", speed) else 0
        own = known.get(name.upper())
        if given and own and not math.isclose(given, own.frequency, rel_tol=0.01):
            raise lines.error(f"{name} has the frequency {given:g} rad/s, not {own.frequency:g}")
        listings[name] = lines.listing(nodes, np.full(2, np.nan), name)
    numbers, tables = _tables(listings)
    found: dict[str, tuple[Floats, str]] = {}
    for name, table in tables.items():
        found |= {f"{name}_amplitude": (table[:, 0], "m"), f"{name}_phase": (table[:, 1], "deg")}
    return nodes, numbers, found


@lru_cache(maxsize=1)
def _read(path: Path, version: tuple[int, int]) -> Variables:
    """A file is opened several times for each field, but parsed once."""
    is_loading = _FORT_24.match(_text(path, _HEAD_BYTES))
    return (_read_loading if is_loading else _read_attributes)(_Lines(path))


@contextmanager
def open_adcirc(path: Path) -> Iterator[Any]:
    import netCDF4

    count, numbers, variables = _read(path, ((status := path.stat()).st_mtime_ns, status.st_size))
    with netCDF4.Dataset("adcirc", "w", format="NETCDF3_64BIT_DATA", memory=2**16) as dataset:
        dataset.source = "ADCIRC text"
        dataset.createDimension("node", len(numbers))
        listed = dataset.createVariable(NODE_NUMBER, np.int32, ("node",))
        listed.input_count, listed[:] = count, numbers
        for name, (values, units) in variables.items():
            if not re.fullmatch(r"\w+", name, re.ASCII):
                continue
            variable = dataset.createVariable(name, float, ("node",))
            variable.units, variable[:] = units, values
        yield dataset
