"""Names for the kinds of array that cross module boundaries, and ways through long ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


def ragged(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes laid end to end: each member's group, and its place in it."""
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def chunks(count: int, size: int = 8192) -> Iterator[slice]:
    """Slices that cover an axis, by default short enough to keep temporaries in cache."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))
