"""Lattices of hexagons or squares in a box, a channel or a doubly periodic plane."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from parswe.mesh.generators.common import ROW_HEIGHT, renumbered_mesh, round_count
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices


class Rectangle(MeshRecipe):
    """The plane from (0, 0) to (length_x, length_y), with walls where it is not periodic."""

    kind: Literal["rectangle"] = "rectangle"
    length_x: float = Field(1e6, gt=0)
    """The extent in x, in metres."""
    length_y: float = Field(1e6, gt=0)
    """The extent in y, in metres."""
    cells_x: int = Field(64, ge=1, lt=2**31)
    """The cell widths that fit in length_x; a wall cuts its cells in half."""
    cells_y: int | None = Field(None, ge=1, lt=2**31)
    """The rows that fit in length_y; by default, as many as make the cells most regular."""
    lattice: Literal["hexagonal", "square"] = "hexagonal"
    """The cells' shape: hexagons have a dual of triangles, and squares one of quadrilaterals."""
    periodic: Literal["none", "x", "y", "both"] = "none"
    """The directions that wrap round."""

    @property
    def wraps(self) -> tuple[bool, bool]:
        return self.periodic in ("x", "both"), self.periodic in ("y", "both")

    @property
    def rows(self) -> int:
        if self.cells_y is not None:
            return self.cells_y
        widths = self.length_y / self.length_x * self.cells_x
        if self.lattice == "square":
            return max(round_count(widths), 1)
        return 2 * max(round_count(widths / ROW_HEIGHT / 2), 1)

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        for axis, wraps, count in zip("xy", self.wraps, (self.cells_x, self.rows), strict=True):
            if wraps and count < 3:
                raise ValueError(f"a period needs 3 cells or more, but cells_{axis} is {count}")
        if self.lattice == "square":
            return self
        if self.wraps[1] and self.rows % 2:
            raise ValueError(f"hexagons periodic in y need an even cells_y, not {self.rows}")
        if self.length_y / self.length_x * self.cells_x < self.rows / 2:
            raise ValueError(
                "the rows are under half a cell width apart, which gives negative dual lengths; "
                'raise cells_x, lower cells_y or set lattice = "square"'
            )
        return self

    def build(self, planet_radius: float) -> Mesh:
        make = hexagonal_lattice if self.lattice == "hexagonal" else square_lattice
        return make((self.length_x, self.length_y), (self.cells_x, self.rows), self.wraps)

    def estimate_cells(self) -> int:
        return (self.cells_x + (not self.wraps[0])) * (self.rows + (not self.wraps[1]))


def square_lattice(
    lengths: tuple[float, float], counts: tuple[int, int], wraps: tuple[bool, bool]
) -> Mesh:
    """Rectangular cells, whose dual polygons are rectangles too."""
    row, column = np.indices((counts[1] + 1, counts[0] + 1))
    places = np.stack([column / counts[0], row / counts[1]], axis=-1)
    return _scaled(places, np.stack(_boxes(places, wraps), axis=-1), lengths, wraps)


def hexagonal_lattice(
    lengths: tuple[float, float], counts: tuple[int, int], wraps: tuple[bool, bool]
) -> Mesh:
    """Rows of hexagons along x, every other one shifted by half a cell.

    Between walls, a shifted row ends in an extra cell on each, which keeps the wall straight.
    """
    row, column = np.indices((counts[1] + 1, counts[0] + (1 if wraps[0] else 2)))
    x = (column - row % 2 / 2) / counts[0]
    places = np.stack([x % 1 if wraps[0] else x.clip(0, 1), row / counts[1]], axis=-1)
    a, b, c, d = _boxes(places, wraps)
    even = row[:-1, :-1] % 2 == 0
    triangles = np.where(even, [[a, c, d], [a, b, c]], [[a, b, d], [b, c, d]]).transpose(2, 3, 0, 1)
    exists = np.ones(triangles.shape[:3], bool)
    if not wraps[0]:
        # An unshifted row's last point repeats the one before it.
        repeated = (row % 2 == 0) & (column > counts[0])
        triangles = triangles - repeated.ravel()[triangles]
        exists = (triangles != np.roll(triangles, 1, axis=-1)).all(axis=-1)
    return _scaled(places, triangles[exists], lengths, wraps)


def _boxes(places: Floats, wraps: tuple[bool, bool]) -> list[Indices]:
    """The four corners of each box of a grid, counter-clockwise from the lower left."""
    number = np.arange(places.size // 2).reshape(places.shape[:2])
    if wraps[0]:
        number[:, -1] = number[:, 0]
    if wraps[1]:
        number[-1] = number[0]
    return [number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]]


def _scaled(
    places: Floats, polygons: Indices, lengths: tuple[float, float], wraps: tuple[bool, bool]
) -> Mesh:
    surface = Surface(period=(float(lengths[0] * wraps[0]), float(lengths[1] * wraps[1])))
    points = places.reshape(-1, 2) * lengths
    return renumbered_mesh(points, polygons.reshape(-1, polygons.shape[-1]), surface)
