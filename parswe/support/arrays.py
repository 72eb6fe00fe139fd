"""Names for the kinds of array that cross module boundaries, and small helpers for them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


def dot(first: Floats, second: Floats) -> Floats:
    """Of vectors along the last axis."""
    return np.einsum("...k,...k->...", first, second)


def ragged(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes laid end to end: each member's group, and its place in it."""
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def chunks(count: int, size: int = 8192) -> Iterator[slice]:
    """Slices that cover an axis, by default short enough to keep temporaries in cache."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def pick(read: Callable[[slice], Floats], rows: Indices, size: int) -> Floats:
    """Some entries of a stored array, of which no more than ``size`` are read at once."""
    values, pieces = np.empty(len(rows)), rows // size
    for piece in np.flatnonzero(np.bincount(pieces)):
        here = pieces == piece
        first, last = int(rows[here].min()), int(rows[here].max())
        values[here] = read(slice(first, last + 1))[rows[here] - first]
    return values
