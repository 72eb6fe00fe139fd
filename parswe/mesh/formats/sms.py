"""SMS's 2dm: a card at the start of each line, for a node, an element or a string of nodes."""

from pathlib import Path

import numpy as np

from parswe.mesh.formats.rows import NodeTable, Rows
from parswe.mesh.formats.source import Source, node_fields
from parswe.mesh.validation import Names
from parswe.support.arrays import Indices

# The columns of each element's corners. Quadratic ones have a node between every two.
_CORNERS = {
    b"E3T": (2, 3, 4),
    b"E4Q": (2, 3, 4, 5),
    b"E6T": (2, 4, 6),
    b"E8Q": (2, 4, 6, 8),
    b"E9Q": (2, 4, 6, 8),
}
_UNREAD = {
    "one-dimensional elements": (b"E2L", b"E3L"),
    "boundary conditions or structures": (b"BC_VAL", b"BCS", b"BCN", b"BCE"),
}


def read_2dm(path: Path) -> Source:
    file = Rows(path)
    rows = np.arange(len(file.lines))
    cards = np.char.upper(file.words(rows, 0, "a card"))
    if any(card.startswith(cards[-1]) for card in (b"ND", b"NS", *_CORNERS)):
        file.words(rows[-1:], 1, "its last card")
    node_rows = rows[cards == b"ND"]
    nodes = NodeTable(file, node_rows, 1, 3)
    file.check_last_number(node_rows, 4, "the nodes")
    elements = rows[np.isin(cards, list(_CORNERS))]
    if not len(elements):
        raise file.cut_off("the elements, of which it has none")
    polygons = np.full((len(elements), 4), -1)
    for card, columns in _CORNERS.items():
        are = cards[elements] == card
        for corner, column in enumerate(columns):
            polygons[are, corner] = nodes.read(elements[are], column, "the elements")
    labels = file.integers(elements, 1, "the elements")
    notes = [
        f"Warning: left out the mesh's {what}: {len(lines)}, from line {lines[0]}."
        for what, unread in _UNREAD.items()
        if len(lines := file.lines[np.isin(cards, unread)])
    ]
    return Source(
        nodes.values[:, :2],
        polygons,
        Names(str(path), "ND", "the elements", "node", "element", nodes.numbers, labels),
        fields=node_fields(-nodes.values[:, 2], nodes.numbers),
        boundaries=_strings(file, rows[cards == b"NS"], nodes),
        notes=notes,
        cuts_mixed=True,
    )


def _strings(file: Rows, cards: Indices, nodes: NodeTable) -> dict[str, Indices]:
    """A string runs over cards to a negative number, which its own number and name may follow."""
    what, counts = "the strings of nodes", file.widths[cards] - 1
    rows = cards.repeat(counts)
    columns = np.arange(len(rows)) - (np.cumsum(counts) - counts).repeat(counts) + 1
    words = file.words(rows, columns, what)
    negative = np.flatnonzero(np.char.startswith(words, b"-"))
    strings, start = {}, 0
    for number, end in enumerate(negative[np.unique(rows[negative], return_index=True)[1]], 1):
        along, after = slice(start, end + 1), np.searchsorted(rows, rows[end], "right")
        chain = nodes.find(np.abs(file.integers(rows[along], columns[along], what)), rows[along])
        title = [word.decode(errors="replace") for word in words[end + 1 : after]]
        label = title.pop(0) if title and title[0].isdigit() else number
        name = "_".join(title).strip("\"'_") or f"nodestring_{label}"
        strings[f"{name}_{number}" if name in strings else name], start = chain, after
    if start < len(rows):
        raise file.cut_off(f"the string of nodes from line {file.lines[rows[start]]}")
    return strings
