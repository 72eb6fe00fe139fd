"""Gmsh meshes in the formats 2, 4.0 and 4.1, as text or binary."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parswe.errors import InputError
from parswe.mesh.formats.gmsh_groups import physical_curves
from parswe.mesh.formats.gmsh_sections import GmshFile, Section
from parswe.mesh.formats.limits import MOST_CELLS, MOST_POLYGONS
from parswe.mesh.formats.source import Source, is_flat, is_round
from parswe.mesh.formats.writer import CellField
from parswe.mesh.validation import Names
from parswe.support.arrays import Floats, Indices

# The nodes and the corners of each type of element, by rising order. Corners come first.
_TYPES = {
    **{kind: (nodes, 0) for kind, nodes in {15: 1, 1: 2, 8: 3, 26: 4, 27: 5, 28: 6}.items()},
    **{kind: (nodes, 3) for kind, nodes in {2: 3, 9: 6, 20: 9, 21: 10, 23: 15, 25: 21}.items()},
    **{kind: (nodes, 4) for kind, nodes in {3: 4, 16: 8, 10: 9, 36: 16, 37: 25, 38: 36}.items()},
}

Block = tuple[int, NDArray[Any], NDArray[Any], NDArray[Any]]
"""Elements of one type: that type, their numbers, their nodes, and their groups or entities."""


def read_gmsh(path: Path) -> Source:
    file = GmshFile(path)
    tags, points = _nodes(file)
    section = file.section("Elements")
    numbers, corners = [np.empty(0, np.int64)], [np.empty((0, 4), np.int64)]
    links, owners = [np.empty((0, 2), np.int64)], [np.empty(0, np.int64)]
    for kind, labels, nodes, owner in (_elements_2 if file.version < 3 else _elements_4)(section):
        if sides := _TYPES[kind][1]:
            numbers.append(section.integers(labels))
            corners.append(np.full((len(nodes), 4), -1))
            corners[-1][:, :sides] = _positions(section, tags, nodes[:, :sides], numbers[-1])
        elif nodes.shape[1] > 1:
            links.append(section.integers(nodes[:, :2]))
            owners.append(section.integers(owner))
    section.close()
    if not sum(map(len, numbers)):
        raise InputError(
            f"{path}: $Elements has no triangle or quadrilateral. Mesh in two dimensions "
            "(gmsh -2), with the surface in a Physical Surface if there are physical groups."
        )
    labels = np.concatenate(numbers)
    names = Names(str(path), "$Nodes", "$Elements", "node", "element", tags.numbers, labels)
    is_periodic = any(body.strip(b"0\0 \r\n") for body in file.bodies("Periodic"))
    period = None if is_periodic else (0.0, 0.0)
    ends = np.vstack(links)
    # A line to a node that was not saved is of no use, but does the surface no harm.
    kept = np.flatnonzero(np.isin(ends, tags.numbers).all(axis=1) & (ends[:, 0] != ends[:, 1]))
    ends = _positions(section, tags, ends[kept], kept)
    chains = physical_curves(file, ends, np.concatenate(owners)[kept])
    return Source(points, np.vstack(corners), names, period=period, boundaries=chains)


def gmsh_fields(path: Path) -> dict[str, CellField]:
    """The last of each $NodeData by name, with NaN on the nodes it leaves out; and any relief."""
    file = GmshFile(path)
    tags, points = _nodes(file)
    fields = {}
    if not is_flat(points):
        corners = read_gmsh(path).polygons
        used = points[np.unique(corners[corners >= 0])]
        if not (is_flat(used) or is_round(used)):
            fields["node_z"] = CellField(points[:, 2], {"units": "m", "positive": "up"})
    for body in file.bodies("NodeData"):
        title, width, count, section = file.node_data(body)
        nodes, values = section.records(count, "i4", width)
        field = np.full((len(tags.numbers), width), np.nan)
        field[_positions(section, tags, nodes[:, None], np.arange(count) + 1)[:, 0]] = values
        name = re.sub(r"\W+", "_", title, flags=re.ASCII).strip("_")[:200] or "node_data"
        axes = (f"components{width}",) if width > 1 else ()
        fields[name] = CellField(field if axes else field[:, 0], {"long_name": title}, axes)
    return fields


class _Tags:
    """The nodes' numbers, which may have gaps and come in any order."""

    def __init__(self, section: Section, numbers: Indices) -> None:
        if not len(numbers):
            raise section.error("there are no nodes")
        self.numbers = numbers
        self.order = np.argsort(numbers, kind="stable")
        self.rising = numbers[self.order]
        twice = np.diff(self.rising) == 0
        if twice.any():
            raise section.error(f"node {self.rising[twice.argmax()]} is given twice")


def _positions(section: Section, tags: _Tags, nodes: NDArray[Any], labels: Indices) -> Indices:
    wanted = section.integers(nodes)
    if tags.rising[-1] - tags.rising[0] == len(tags.rising) - 1:
        found = wanted - tags.rising[0]
    else:
        found = np.searchsorted(tags.rising, wanted)
    found = found.clip(0, len(tags.rising) - 1)
    unknown = tags.rising[found] != wanted
    if unknown.any():
        row, column = np.argwhere(unknown)[0]
        raise section.error(
            f"element {labels[row]} refers to node {wanted[row, column]}, which is out of the "
            "range of $Nodes"
        )
    return tags.order[found]


def _block_count(section: Section, limit: int) -> int:
    blocks = section.count(limit)
    section.count(limit)
    if section.file.version > 4:
        section.take(2, section.file.size)
    return blocks


def _nodes(file: GmshFile) -> tuple[_Tags, Floats]:
    is_parametric = file.version < 3 and next(file.bodies("ParametricNodes"), None) is not None
    section = file.section("ParametricNodes" if is_parametric else "Nodes")
    blocks = [(np.empty(0, np.int64), np.empty((0, 3)))]
    if is_parametric:
        blocks += _parametric_nodes(section)
    elif file.version < 3:
        blocks = [section.records(section.count_in_text(MOST_CELLS), "i4", 3)]
    else:
        for _ in range(_block_count(section, MOST_CELLS)):
            first, second, parametric = section.integers(section.take(3, "i4")).tolist()
            count = section.count(MOST_CELLS)
            axes = first if file.version > 4 else second
            width = 3 + (axes if parametric and 0 < axes <= 3 else 0)
            if file.version > 4:
                numbers = section.integers(section.take(count, file.size))
                places = section.take(count * width, "f8").reshape(count, width)
            else:
                numbers, places = section.records(count, "i4", width)
            blocks.append((numbers, places[:, :3]))
    section.close()
    numbers, places = (np.concatenate(part) for part in zip(*blocks, strict=True))
    return _Tags(section, numbers), places.astype(float)


def _parametric_nodes(section: Section) -> Iterator[tuple[Indices, Floats]]:
    """In format 2, x, y and z are followed by an entity's dimension, its tag, and u or u and v."""
    left, is_binary = section.count_in_text(MOST_CELLS), section.file.binary
    # A binary real takes the place of two integers.
    real = 2 if is_binary else 1
    column = 1 + 3 * real
    while left > 0:
        axes = section.take(column + 1, "i4", advance=False)[column]
        if axes not in (0, 1, 2, 3):
            raise section.error(f"{axes} stands where the dimension of an entity should")
        rows = section.run(column + 2 + int(axes) % 3 * real, slice(column, column + 1), left)
        places = np.ascontiguousarray(rows[:, 1:column])
        left -= len(rows)
        yield (
            section.integers(rows[:, 0]),
            places.view(f"{section.file.order}f8") if is_binary else places,
        )


def _node_count(section: Section, kind: int) -> int:
    if kind not in _TYPES:
        raise section.error(
            f"elements of type {kind} are not points, lines, triangles or quadrilaterals",
            "Mesh in two dimensions (gmsh -2).",
        )
    return _TYPES[kind][0]


def _elements_4(section: Section) -> Iterator[Block]:
    for _ in range(_block_count(section, MOST_POLYGONS)):
        first, second, kind = section.integers(section.take(3, "i4")).tolist()
        count, width = section.count(MOST_POLYGONS), 1 + _node_count(section, kind)
        stored = section.file.size if section.file.version > 4 else "i4"
        rows = section.take(count * width, stored).reshape(count, width)
        entity = second if section.file.version > 4 else first
        yield kind, rows[:, 0], rows[:, 1:], np.full(count, entity)


def _elements_2(section: Section) -> Iterator[Block]:
    """Each element has its own heading, but long runs of them have the same one."""
    left = section.count_in_text(MOST_POLYGONS)
    while left > 0:
        heading = section.integers(section.take(3, "i4", advance=False)).tolist()
        kind, count, tags = heading if section.file.binary else (heading[1], 1, heading[2])
        if count < 1 or tags < 0:
            raise section.error(f"{heading} is not the start of an element")
        width = 1 + tags + _node_count(section, kind)
        if count > 1:
            section.take(3, "i4")
            rows = section.take(count * width, "i4").reshape(count, width)
        elif section.file.binary:
            rows = section.run(3 + width, slice(0, 3), left)[:, 3:]
        else:
            rows = np.delete(section.run(2 + width, slice(1, 3), left), [1, 2], axis=1)
        left -= len(rows)
        nodes = rows[:, 1 + tags :]
        # An element is written once for each physical group that it is in.
        new = np.ones(len(rows), bool)
        if tags and _TYPES[kind][1]:
            new[1:] = (nodes[1:] != nodes[:-1]).any(axis=1) | (rows[1:, 1] == rows[:-1, 1])
        yield kind, rows[new, 0], nodes[new], rows[new, 1] * bool(tags)
