"""JIGSAW meshes: segments that each start with a line KEY=count;..."""

import re
from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.mesh.formats.files import parse_numbers, read_bytes
from parswe.mesh.formats.limits import MOST_CELLS, MOST_POLYGONS, check_count
from parswe.mesh.formats.source import Source
from parswe.mesh.formats.writer import CellField
from parswe.mesh.validation import Names, check_indices
from parswe.support.arrays import Floats
from parswe.support.text import as_utf8

_HEADING = re.compile(rb"\n[ \t]*([A-Za-z][A-Za-z0-9]*)[ \t]*=([^\n]*)")


class _Segments:
    def __init__(self, path: Path) -> None:
        self.path, self.names = path, Names(str(path))
        text = re.sub(rb"#[^\n]*", b"", b"\n" + as_utf8(read_bytes(path)).replace(b"\r", b"\n"))
        _, *parts = _HEADING.split(text)
        keys = [key.decode().upper() for key in parts[::3]]
        self.headings = {
            key: [word.strip().upper() for word in heading.decode(errors="replace").split(";")]
            for key, heading in zip(keys, parts[1::3], strict=True)
        }
        self.bodies = dict(zip(keys, parts[2::3], strict=True))

    def count(self, key: str, limit: int, place: int = 0) -> int:
        if key not in self.headings:
            raise InputError(
                f"{self.path} has no {key}: it is truncated, or no mesh. Copy or make it again."
            )
        word = "".join(self.headings[key][place : place + 1])
        if not re.fullmatch(r"[0-9]{1,30}", word):
            raise self.names.error(key, f"{word[:30]!r} stands where a count should")
        check_count(self.path, key, int(word), limit)
        return int(word)

    def table(self, key: str, limit: int, width: int) -> Floats:
        count = self.count(key, limit)
        numbers = parse_numbers(self.names, key, self.bodies[key].replace(b";", b" "))
        if len(numbers) != count * width:
            raise self.names.error(
                key,
                f"{count} rows of {width} numbers are claimed, but {len(numbers)} numbers follow",
                "The file is truncated or damaged: copy or make it again.",
            )
        return numbers.reshape(count, width)


def read_jigsaw(path: Path) -> Source:
    file = _Segments(path)
    kind = file.headings.get("MSHID", [""])[-1]
    if kind.endswith("GRID"):
        raise InputError(f"{path} is a JIGSAW grid of values, not a mesh. Use JIGSAW's output.")
    if any(file.count(key, MOST_POLYGONS) for key in ("TRIA4", "HEXA8") if key in file.headings):
        raise InputError(f"{path} is a mesh of a volume. Make one of a surface (mesh_dims = 2).")
    axes = file.count("NDIMS", MOST_CELLS)
    if axes not in (2, 3):
        raise InputError(f"{path}: NDIMS is {axes}, but should be 2 or 3.")
    # Each row ends with a tag.
    points = file.table("POINT", MOST_CELLS, axes + 1)[:, :-1]
    keys = [key for key in ("TRIA3", "QUAD4") if key in file.headings] or ["TRIA3"]
    names = Names(str(path), "POINT", " and ".join(keys), "point", "element")
    polygons = []
    for key in keys:
        sides = int(key[-1])
        corners = file.table(key, MOST_POLYGONS, sides + 1)[:, :-1]
        check_indices(corners, 0, len(points) - 1, names._replace(polygons=key))
        polygons.append(np.full((len(corners), 4), -1, np.int32))
        polygons[-1][:, :sides] = corners
    source = Source(points, np.vstack(polygons), names)
    if kind.startswith("ELLIPSOID"):
        return source._replace(surface="sphere", units="radians" if axes == 2 else None)
    return source


def jigsaw_fields(path: Path) -> dict[str, CellField]:
    """The columns of VALUE, if it has a row for each point."""
    file = _Segments(path)
    count = file.count("POINT", MOST_CELLS)
    if "VALUE" not in file.headings or not 0 < file.count("VALUE", MOST_POLYGONS) == count:
        return {}
    columns = file.table("VALUE", MOST_CELLS, file.count("VALUE", MOST_CELLS, 1)).T
    return {
        f"value{index + 1 if len(columns) > 1 else ''}": CellField(column)
        for index, column in enumerate(columns)
    }
