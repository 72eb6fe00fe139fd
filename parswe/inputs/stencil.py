"""What every kind of grid provides: which of its points each cell takes, and where they are."""

from typing import NamedTuple, Protocol

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats, Indices


class Stencil(NamedTuple):
    """One entry for each grid point that a cell takes. A cell out of the grid's reach has none."""

    cells: Indices
    rows: Indices
    columns: Indices
    weights: Floats
    signs: Floats | None = None
    """Where the grid's axes are the mesh's: −1 for a point across a pole, and otherwise 1."""
    turns: Floats = np.ones((1, 1))
    """For a vector's component, what each entry is east and north at its cell: (2, entries)."""

    @classmethod
    def of(cls, *entries: np.ndarray) -> "Stencil":
        """From arrays that broadcast together, without the entries that have no weight."""
        kept = np.broadcast_arrays(*entries)[3] > 0
        flat = [np.broadcast_to(each, kept.shape)[kept] for each in entries]
        return cls(*(each.astype(np.int32) for each in flat[:3]), *flat[3:])  # type: ignore[arg-type]


class Grid(Protocol):
    """Rows follow one another along the grid's y, and columns along its x."""

    dimensions: tuple[str, str]
    """Of the rows, and of the columns."""
    shape: tuple[int, int]
    kind: str
    """In words, for the log."""

    def stencil(self, mesh: Mesh) -> Stencil:
        """Bilinear interpolation to the cells' centres."""

    def points(self, rows: Indices, columns: Indices) -> Floats:
        """(n, 3), on the mesh's surface."""

    def areas(self, rows: Indices, columns: Indices) -> Floats:
        """In proportion to the area that each point stands for."""

    def directions(self, rows: Indices, columns: Indices, axis: int) -> Floats:
        """(n, 3). Unit vectors along the grid's x or y; NaN where that is not known."""
