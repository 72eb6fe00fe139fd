"""Names for the kinds of array that cross module boundaries, and a way through long ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


def chunks(count: int, size: int = 8192) -> Iterator[slice]:
    """Slices that cover an axis, by default short enough to keep temporaries in cache."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))
