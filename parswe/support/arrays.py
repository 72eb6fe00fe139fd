"""Names for the kinds of array that cross module boundaries, and small helpers for them."""

from collections.abc import Iterator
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
