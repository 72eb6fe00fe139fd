"""TELEMAC's Selafin files, and the open boundaries in its table of boundary conditions."""

import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from scipy.io import FortranFile

from parswe.errors import InputError
from parswe.mesh.edges import link_keys
from parswe.mesh.formats.rows import Rows
from parswe.mesh.formats.source import Source, node_fields
from parswe.mesh.formats.writer import CellField
from parswe.mesh.lines import join_links
from parswe.mesh.validation import Names, check_indices
from parswe.support.arrays import Floats, Indices

_BOTTOM = ("bottom", "fond")
# The code for the depth's condition on a wall; any other is liquid.
_WALL = 2


class _Records:
    """Fortran's records, in either byte order and either precision."""

    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self._path, self._stream = path, stream
        self._order = "<" if stream.read(1)[0] else ">"
        stream.seek(0)
        self._file = FortranFile(stream, "r", f"{self._order}u4")

    @property
    def has_ended(self) -> bool:
        return self._stream.tell() == self._path.stat().st_size

    def read(self, what: str, count: int, *kinds: str) -> NDArray[Any]:
        """The next record, which has so many values of one of these types."""
        start = self._stream.tell()
        try:
            record = self._file.read_record(np.uint8)
        except (OSError, TypeError, ValueError):
            record = None
        for kind in (np.dtype(self._order + kind) for kind in kinds):
            if record is not None and len(record) == count * kind.itemsize:
                return record.view(kind)
        raise InputError(
            f"{self._path} is cut off or damaged in {what}, from byte {start}. Copy it again."
        )

    def integers(self, what: str, count: int) -> Indices:
        return self.read(what, count, "i4").astype(np.int64)

    def reals(self, what: str, count: int) -> Floats:
        return self.read(what, count, "f4", "f8").astype(float)


def read_selafin(path: Path) -> Source:
    names = Names(str(path), "the coordinates", "the elements", "node", "element")
    with path.open("rb") as stream:
        file, head = _Records(path, stream), "the header"
        file.read(head, 80, "u1")
        titles = [file.read(head, 1, "S32")[0] for _ in range(file.integers(head, 2).sum())]
        options = file.integers(head, 10)
        if options[9] == 1:
            file.integers("the date", 6)
        elements, count, sides, _ = file.integers(head, 4).tolist()
        if sides not in (3, 4) or options[6] > 1:
            raise InputError(f"{path} is no mesh of a surface. Give TELEMAC's 2D geometry file.")
        corners = file.integers(names.polygons, elements * sides).reshape(-1, sides)
        check_indices(corners, 1, count, names)
        file.integers("the boundary's numbers", count)
        # Single precision is too coarse for a map's coordinates, so the origin is kept apart.
        points = np.column_stack([file.reals(names.points, count) for _ in "xy"]) + options[2:4]
        fields: dict[str, CellField] = {}
        if not file.has_ended:
            file.reals("the first time", 1)
            for title in titles:
                name = re.sub(rb"\W+", b"_", title[:16].lower()).strip(b"_").decode() or "unnamed"
                values = file.reals(name, count)
                fields |= node_fields(-values) if name in _BOTTOM else {name: CellField(values)}
    return Source(points, corners - 1, names, fields=fields)


def read_liquid_boundaries(path: Path, source: Source) -> dict[str, Indices]:
    """The runs of a .cli file's nodes that are not walls, numbered by the rows where they start."""
    file, what = Rows(path), "a boundary node's conditions"
    rows = file.take(max(file.left, 1), what)
    kinds, nodes = file.integers(rows, 0, what), file.integers(rows, 11, what) - 1
    sides = np.stack([source.polygons, np.roll(source.polygons, -1, 1)], -1).reshape(-1, 2)
    _, first, uses = np.unique(link_keys(*sides.T), return_index=True, return_counts=True)
    walls = sides[first[uses == 1]]
    if not (is_on_wall := np.isin(nodes, walls)).all():
        at = is_on_wall.argmin()
        fault = f"node {nodes[at] + 1} is not on the edge of {source.names.file}"
        raise file.error(rows[at], fault, "Set mesh.boundary_file to that mesh's own.")
    if not np.isin(walls, nodes).all():
        raise file.cut_off(f"the {len(np.unique(walls))} nodes on the mesh's edge")
    row = np.zeros(len(source.points), int)
    row[nodes] = rows
    links = np.sort(row[walls][(kinds[row[walls]] != _WALL).all(axis=1)])
    # The link that closes a coast runs from its last row to its first.
    closes = links[:, 1] - links[:, 0] > 1
    links[closes] = links[closes, ::-1]
    chains = join_links(links[np.argsort(links[:, 0])])
    return {f"open_{number}": nodes[chain] for number, chain in enumerate(chains, 1)}
