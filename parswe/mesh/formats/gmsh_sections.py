"""The sections of a Gmsh file, read as streams of numbers whether they are text or binary.

meshio reads these files too, but it takes whatever memory a header claims, loses the node and
element numbers that a message must name, and reads format 2 a line at a time.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from parswe.errors import InputError
from parswe.mesh.formats.files import parse_numbers, read_bytes
from parswe.mesh.formats.limits import check_count
from parswe.mesh.validation import Names
from parswe.support.arrays import Floats, Indices
from parswe.support.text import as_utf8

_FORMAT = re.compile(rb"\$MeshFormat\s+(2(?:\.\d)?|4(?:\.[01])?)\s+([01])\s+([48])\s")


class GmshFile:
    def __init__(self, path: Path) -> None:
        self.path, self.names = path, Names(str(path))
        self.data = as_utf8(read_bytes(path))
        match = _FORMAT.search(self.data)
        if match is None:
            raise self.names.error(
                "$MeshFormat", "the format is not 2, 4.0 or 4.1", "Save it with -format msh41."
            )
        self.version, self.binary = float(match[1]), match[2] == b"1"
        self.order: Literal["<", ">"] = (
            ">" if self.data.startswith(b"\0\0\0\1", match.end()) else "<"
        )
        self.size = f"u{int(match[3])}"
        """The type of counts and numbers in format 4."""

    def bodies(self, name: str) -> Iterator[bytes]:
        """What stands between each $name and its $Endname."""
        opening, end = re.compile(rb"\$%b[ \t]*(?:\r\n|\r|\n)" % name.encode()), 0
        while match := opening.search(self.data, end):
            end = self.data.find(b"$End" + name.encode(), match.end())
            if end < 0:
                raise InputError(
                    f"{self.path} is truncated: ${name} has no $End{name}. Copy or make it again."
                )
            yield self.data[match.end() : end]

    def section(self, name: str) -> "Section":
        body = next(self.bodies(name), None)
        if body is None:
            raise InputError(
                f"{self.path} has no ${name}: it is truncated, or no mesh. Copy or make it again."
            )
        return Section(self, f"${name}", body)

    def node_data(self, body: bytes) -> tuple[str, int, int, "Section"]:
        """The title, the values a node, the count of nodes and the numbers of a $NodeData."""
        lines = io.BytesIO(body)
        try:
            # The lists of strings, reals and integers are text even in a binary file.
            strings, _, integers = (
                [lines.readline() for _ in range(min(int(lines.readline()), 99))] for _ in range(3)
            )
            width, count = int(integers[1]), int(integers[2])
        except (ValueError, IndexError):
            width = count = 0
        if not 0 < width <= 9 or count < 0:
            raise self.names.error("$NodeData", "the heading is damaged")
        title = b"".join(strings[:1]).decode(errors="replace").strip().strip('"')
        return title, width, count, Section(self, "$NodeData", lines.read())


class Section:
    """A cursor that checks each count against what is left before it takes any memory."""

    def __init__(self, file: GmshFile, name: str, body: bytes) -> None:
        self.file, self.name, self.position = file, name, 0
        self.body = body if file.binary else b""
        self.numbers = np.empty(0) if file.binary else parse_numbers(file.names, name, body)

    def error(self, fault: str, remedy: str = "") -> InputError:
        return self.file.names.error(self.name, fault, remedy)

    def _rest(self, kind: Any) -> NDArray[Any]:
        if not self.file.binary:
            return self.numbers[self.position :]
        stored = np.dtype(kind).newbyteorder(self.file.order)
        count = (len(self.body) - self.position) // stored.itemsize
        return np.frombuffer(self.body, stored, count, self.position)

    def take(self, count: int, kind: Any, advance: bool = True) -> NDArray[Any]:
        """The next numbers, which in a binary file are of the given type."""
        values = self._rest(kind)[:count]
        if len(values) < count:
            raise self.error("there are fewer entries than it claims, as if it were truncated")
        if advance:
            self.position += values.nbytes if self.file.binary else count
        return values

    def integers(self, values: NDArray[Any]) -> Indices:
        bad = ~(np.abs(values) < 2**53)
        if values.dtype.kind == "f":
            bad |= values != np.floor(values)
        if bad.any():
            raise self.error(f"{values[bad][0]} stands where a count or an index should")
        return values.astype(np.int64)

    def _checked(self, count: float, limit: int) -> int:
        if not (count >= 0 and float(count).is_integer()):
            raise self.error(f"{count} stands where a count should")
        check_count(self.file.path, self.name, int(count), limit)
        return int(count)

    def count(self, limit: int) -> int:
        return self._checked(self.take(1, self.file.size)[0], limit)

    def count_in_text(self, limit: int) -> int:
        """The count on the first line of a section in format 2."""
        if not self.file.binary:
            return self.count(limit)
        match = re.match(rb"\s*(\d{1,30})[ \r]*\n", self.body)
        if match is None:
            raise self.error("the count is missing")
        self.position = match.end()
        return self._checked(int(match[1]), limit)

    def records(self, count: int, kind: str, width: int) -> tuple[Indices, Floats]:
        """Rows of one whole number and ``width`` real ones."""
        if self.file.binary:
            rows = self.take(count, [("number", kind), ("values", "f8", (width,))])
            return self.integers(rows["number"]), rows["values"]
        rows = self.take(count * (1 + width), kind).reshape(count, 1 + width)
        return self.integers(rows[:, 0]), rows[:, 1:]

    def run(self, width: int, heading: slice, most: int) -> NDArray[Any]:
        """The next row of integers, and those after it that share its heading."""
        first = self.take(width, "i4", advance=False)[heading]
        rest = self._rest("i4")
        rows = rest[: min(most, len(rest) // width) * width].reshape(-1, width)
        count = 1
        # Doubling the look ahead keeps the cost in proportion to the run.
        while count < len(rows):
            same = (rows[count : 2 * count + 16, heading] == first).all(axis=1)
            count += len(same) if same.all() else int(same.argmin())
            if not same.all():
                break
        return self.take(count * width, "i4").reshape(count, width)

    def close(self) -> None:
        if self.body[self.position :].strip() or len(self.numbers) > self.position:
            raise self.error("there are more entries than it claims")
