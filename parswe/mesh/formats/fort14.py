"""ADCIRC's fort.14 and SCHISM's gr3: nodes with depths, elements, then open and land boundaries."""

from collections import Counter
from pathlib import Path

import numpy as np

from parswe.mesh.formats.rows import NodeTable, Rows
from parswe.mesh.formats.source import Source, node_fields
from parswe.mesh.validation import Names
from parswe.support.arrays import Indices

# ADCIRC's types of boundary, which it lists among those of the land.
_WALLS = (0, 1, 10, 11, 20, 21)
_OPEN = {**dict.fromkeys((2, 12, 22, 32, 52, 102, 112, 122), "flux"), 30: "radiation"}
_STRUCTURES = {
    **dict.fromkeys((3, 13, 23), "an outer barrier that water may overtop"),
    **dict.fromkeys((4, 24, 64), "a weir"),
    **dict.fromkeys((5, 25), "a weir with pipes"),
}


def read_fort14(path: Path) -> Source:
    file = Rows(path, has_title=True)
    head = file.take(1, "the header")
    elements, count = (max(int(file.integers(head, n, "the header")[0]), 0) for n in (0, 1))
    nodes = NodeTable(file, file.take(count, f"its {count} nodes"), 0, 3)
    rows = file.take(elements, what := f"its {elements} elements")
    labels, sides = file.integers(rows, 0, what), file.integers(rows, 1, what)
    if (is_odd := (sides != 3) & (sides != 4)).any():
        at = is_odd.argmax()
        raise file.error(rows[at], f"an element should have 3 or 4 nodes, not {sides[at]}")
    polygons = np.full((elements, 4), -1)
    for corner in range(4):
        polygons[sides > corner, corner] = nodes.read(rows[sides > corner], 2 + corner, what)
    boundaries, notes = _boundaries(file, nodes) if file.left else ({}, [])
    return Source(
        nodes.values[:, :2],
        polygons,
        Names(str(path), "the nodes", "the elements", "node", "element", nodes.numbers, labels),
        fields=node_fields(nodes.values[:, 2], nodes.numbers),
        boundaries=boundaries,
        notes=notes,
        cuts_mixed=True,
    )


def _boundaries(file: Rows, nodes: NodeTable) -> tuple[dict[str, Indices], list[str]]:
    """Writers disagree on the totals of nodes, so those are passed over."""
    chains, found = {}, []
    count = file.count("the number of open boundaries")
    file.take(min(1, count or file.left), "the open boundaries")
    for number in range(1, count + 1):
        what = f"open boundary {number}"
        chains[f"open_{number}"] = nodes.read(file.take(file.count(what), what), 0, what)
    if not count and not file.left:
        return {}, []
    count, seen = file.count("the number of land boundaries"), Counter[str]()
    file.take(min(1, count), "the land boundaries")
    for number in range(1, count + 1):
        head = file.take(1, what := f"land boundary {number}")
        size = max(int(file.integers(head, 0, what)[0]), 0)
        # SCHISM needs no type, and a remark may stand in its place.
        has_type = file.widths[head[0]] > 1 and file.words(head, 1, what)[0][:1].isdigit()
        kind = int(file.integers(head, 1, what)[0]) if has_type else 0
        chain = nodes.read(file.take(size, what), 0, what)
        if word := _OPEN.get(kind):
            seen[word] += 1
            chains[f"{word}_{seen[word]}"] = chain
        elif kind not in _WALLS:
            found.append((_STRUCTURES.get(kind, "of an unknown type"), kind, file.lines[head[0]]))
    return chains, _structures(found)


def _structures(found: list[tuple[str, int, int]]) -> list[str]:
    """One warning for each type, as a mesh may have hundreds of levees."""
    notes = []
    for (title, kind), count in Counter(each[:2] for each in found).items():
        line = next(line for _, other, line in found if other == kind)
        more = f", as are {count - 1} more" * (count > 1)
        notes.append(
            f"Warning: the boundary at line {line} is {title} (type {kind}){more}. parswe cannot "
            "model that, and makes it a wall that no water crosses."
        )
    return notes
