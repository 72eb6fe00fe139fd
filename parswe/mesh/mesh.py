"""An orthogonal dual mesh: cell centres, and the polygons that join them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from parswe.mesh.edges import Edges, find_edges
from parswe.mesh.geometry import Geometry, measure
from parswe.mesh.surface import Surface
from parswe.mesh.topology import Topology, find_topology
from parswe.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Mesh:
    """Unknowns live at the points, which are the corners of the dual polygons.

    Each polygon has one vertex, its circumcentre. Walls run through cell centres, along the
    sides that have one polygon. All else is derived on first use. To make a mesh from arrays
    that may be untidy, use `parswe.mesh.assemble.assemble`.
    """

    points: Floats
    """(cells, 3), in metres; z is 0 on a plane."""
    polygons: Indices
    """(polygons, 3 or 4). The cells at the corners, counter-clockwise."""
    surface: Surface
    cell_ids: Indices
    """(cells,). Each cell's 1-based number in the input."""
    input_count: int
    """The cells in the input, with those that were dropped."""
    boundaries: Mapping[str, Indices] = field(default_factory=dict)
    """Each stretch of wall that the file names: a chain of `cell_ids`, in the file's order.

    A closed chain ends with its first cell. A rank's part has every chain whole, in its own ids.
    """

    @property
    def cell_count(self) -> int:
        return len(self.points)

    @property
    def degree(self) -> int:
        return self.polygons.shape[1]

    @property
    def has_walls(self) -> bool:
        """False for a whole sphere or a doubly periodic plane."""
        return bool(self.edges.on_wall.any())

    @cached_property
    def edges(self) -> Edges:
        return find_edges(self.polygons, self.cell_ids)

    @cached_property
    def geometry(self) -> Geometry:
        return measure(self.points, self.polygons, self.surface)

    @cached_property
    def topology(self) -> Topology:
        return find_topology(self.points, self.polygons, self.edges, self.surface)

    @cached_property
    def cell_area(self) -> Floats:
        return self.sum_corners(self.geometry.kites)

    @property
    def polygon_area(self) -> Floats:
        return self.geometry.kites.sum(axis=1)

    @property
    def cell_distance(self) -> Floats:
        """d: the distance between each edge's cells."""
        distance = np.empty(len(self.edges.cells))
        distance[self.edges.of_side] = self.geometry.side_length
        return distance

    @property
    def dual_length(self) -> Floats:
        """l: the signed distance between each edge's vertices, or from its vertex to the wall."""
        return self.edges.sum_sides(self.geometry.side_height)

    def boundary_cells(self) -> dict[str, Indices]:
        """The `boundaries` of a whole mesh, as places among its cells."""
        return {name: np.searchsorted(self.cell_ids, ids) for name, ids in self.boundaries.items()}

    def sum_corners(self, values: Floats) -> Floats:
        """Add up a number given at each polygon's corners, cell by cell."""
        return np.bincount(self.polygons.ravel(), values.ravel(), self.cell_count).astype(float)
