"""From points anywhere on the surface to the cells that hold them."""

from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Flags, Floats, Indices, chunks

# Points handled at once, which bounds the temporaries.
_CHUNK = 2**15
# Polygons are searched in groups whose radii differ by less than this factor.
_SIZE_RATIO = 1.5
_LONGEST_WALK = 16
_ON_THE_LINE = 1e-9
EQUALLY_NEAR = 1 + 1e-9
"""Distances within this ratio differ by round-off, as writing a mesh and reading it back makes."""


class Extent(NamedTuple):
    """A box, in degrees on a sphere and metres on a plane. East may lie beyond 180."""

    west: float
    east: float
    south: float
    north: float


class _Group(NamedTuple):
    """Polygons of like size. None reaches farther than ``radius`` from its middle."""

    polygons: Indices
    middles: KDTree
    radius: float


def first_nearest(tree: KDTree, points: Floats, reach: float = np.inf) -> tuple[Floats, Indices]:
    """Like a tree's own query, whose choice among equally near points depends on all the others."""
    distance, found = np.empty(len(points)), np.empty(len(points), int)
    doubtful, count = np.arange(len(points)), 2
    while len(doubtful):
        far, near = tree.query(points[doubtful], count, distance_upper_bound=reach)
        distance[doubtful] = far[:, 0]
        found[doubtful] = np.where(far <= EQUALLY_NEAR * far[:, :1], near, tree.n).min(axis=1)
        doubtful, count = doubtful[far[:, -1] < EQUALLY_NEAR * far[:, 0]], 4 * count
    return distance, found


class Sampler:
    """The water is the dual polygons. A point in it belongs to the nearest cell.

    Where land lies between the two, it belongs to the nearest corner of its polygon. With
    ``orders_ties``, a point that is equally near to several cells belongs to the first.
    """

    def __init__(self, mesh: Mesh, orders_ties: bool = False) -> None:
        self.mesh, self._orders_ties = mesh, orders_ties
        self._period = np.array([*mesh.surface.period, 0.0])
        self._tree = self._tree_of(mesh.points)

    def cells_at(self, points: Floats) -> Indices:
        """The cell that holds each point, or −1 on land."""
        flat = points.reshape(-1, 3)
        cells = np.empty(len(flat), np.int32)
        for chunk in chunks(len(flat), _CHUNK):
            cells[chunk] = self._locate(flat[chunk])
        return cells.reshape(points.shape[:-1])

    def polygons_at(self, points: Floats) -> Indices:
        """The dual polygon that holds each of a list of points, or −1 on land."""
        found = np.full(len(points), -1, np.int32)
        for chunk in chunks(len(points), _CHUNK):
            some, mine = points[chunk], found[chunk]
            tree = self._tree_of(some)
            for group in self._groups:
                pairs = tree.sparse_distance_matrix(
                    group.middles, group.radius, output_type="ndarray"
                )
                point, polygon = pairs["i"], group.polygons[pairs["j"]]
                corners = self.corners(some[point], polygon)
                up = self.mesh.surface.up(some[point])
                sides = _turns(corners, np.roll(corners, -1, axis=1), up)
                holds = sides.min(axis=1) >= -_ON_THE_LINE * sides.sum(axis=1)
                np.maximum.at(mine, point[holds], polygon[holds])
        return found

    def cells_from(self, points: Floats, polygons: Indices, nearest: Indices) -> Indices:
        """Each point's cell, given the polygon that holds it and the cell that is nearest."""
        hidden = ~self._is_in_sight(points, polygons, nearest)
        distances = np.linalg.norm(self.corners(points[hidden], polygons[hidden]), axis=2)
        cells = nearest.copy()
        cells[hidden] = self.mesh.polygons[polygons[hidden], distances.argmin(axis=1)]
        return cells

    def corners(self, points: Floats, polygons: Indices) -> Floats:
        """(points, degree, 3). The steps from each point to the corners of its polygon."""
        step = self.mesh.surface.displacement
        corners = self.mesh.points[self.mesh.polygons[polygons]]
        offsets = step(corners[:, :1], corners)
        middle = offsets.mean(axis=1, keepdims=True)
        return step(points[:, None], corners[:, :1] + middle) + offsets - middle

    def interpolation(self, points: Floats) -> tuple[sp.csr_matrix, Flags]:
        """The matrix that interpolates from the cells to a list of points, and which are wet.

        The weights are Wachspress's in each dual polygon: linear in a triangle, and bilinear
        in a rectangle.
        """
        mesh, holders = self.mesh, self.polygons_at(points)
        wet = np.flatnonzero(holders >= 0)
        polygons = holders[wet]
        corners = self.corners(points[wet], polygons)
        following, up = np.roll(corners, -1, axis=1), mesh.surface.up(points[wet])
        sides = np.maximum(_turns(corners, following, up), 0)
        weights = _turns(following - corners, np.roll(corners, 1, axis=1) - corners, up)
        for ahead in range(1, mesh.degree - 1):
            weights *= np.roll(sides, -ahead, axis=1)
        weights /= weights.sum(axis=1, keepdims=True)
        places = (wet.repeat(mesh.degree), mesh.polygons[polygons].ravel())
        matrix = sp.csr_matrix((weights.ravel(), places), (len(points), mesh.cell_count))
        return matrix, holders >= 0

    @cached_property
    def extent(self) -> Extent:
        """The box round the water: a whole period, or longitudes that may cross the date line."""
        mesh = self.mesh
        first, second = mesh.surface.coordinates(mesh.points)
        if not mesh.surface.is_sphere:
            return Extent(*_span(first, self._period[0]), *_span(second, self._period[1]))
        poles = mesh.surface.points_at(np.zeros(2), np.array([-90.0, 90.0]))
        has_pole = self.cells_at(poles) >= 0
        south, north = np.where(has_pole, [-90.0, 90.0], _span(np.degrees(second), 0)).tolist()
        ends = np.degrees(first)[mesh.edges.cells]
        widest_edge = np.abs((ends[:, 0] - ends[:, 1] + 180) % 360 - 180).max()
        longitudes = np.sort(np.degrees(first))
        gaps = np.diff(longitudes, append=longitudes[0] + 360)
        if has_pole.any() or gaps.max() <= 1.001 * widest_edge:
            return Extent(-180.0, 180.0, south, north)
        west = float(longitudes[(gaps.argmax() + 1) % len(gaps)])
        return Extent(west, west + 360 - float(gaps.max()), south, north)

    @cached_property
    def _groups(self) -> list[_Group]:
        mesh = self.mesh
        middles, radii = np.empty((len(mesh.polygons), 3)), np.empty(len(mesh.polygons))
        for chunk in chunks(len(radii), _CHUNK):
            corners = mesh.points[mesh.polygons[chunk]]
            offsets = mesh.surface.displacement(corners[:, :1], corners)
            middle = mesh.surface.project(corners[:, 0] + offsets.mean(axis=1))
            steps = mesh.surface.displacement(middle[:, None], corners)
            middles[chunk], radii[chunk] = middle, 1.001 * np.linalg.norm(steps, axis=2).max(axis=1)
        sizes = (np.log(radii.max() / radii) / np.log(_SIZE_RATIO)).astype(int)
        members = (np.flatnonzero(sizes == size) for size in np.unique(sizes))
        return [_Group(each, self._tree_of(middles[each]), radii[each].max()) for each in members]

    @cached_property
    def _meets_wall(self) -> Flags:
        """The cells that may be the nearest to a point of a wall, and so to points beyond it.

        Such a cell lies in the circle that has that side of the wall as its diameter.
        """
        mesh = self.mesh
        start, end = mesh.points[mesh.edges.cells[mesh.edges.on_wall].T]
        half = mesh.surface.displacement(start, end) / 2
        radii = 1.001 * np.linalg.norm(half, axis=1)
        inside = self._tree.query_ball_point(self.mesh.surface.wrap(start + half), radii)
        meets = np.zeros(mesh.cell_count, bool)
        meets[np.fromiter(chain.from_iterable(inside), int)] = True
        return meets

    def _tree_of(self, points: Floats) -> KDTree:
        box = self._period if self.mesh.surface.is_periodic else None
        return KDTree(self.mesh.surface.wrap(points), boxsize=box, balanced_tree=False)

    def _locate(self, points: Floats) -> Indices:
        # No point of a polygon is farther from every corner than 2/√3 of its radius.
        reach = 1.2 * self._groups[0].radius if self._meets_wall.any() else np.inf
        wrapped = self.mesh.surface.wrap(points)
        if self._orders_ties:
            _, cells = first_nearest(self._tree, wrapped, reach)
        else:
            _, cells = self._tree.query(wrapped, distance_upper_bound=reach)
        cells[cells == self.mesh.cell_count] = -1
        doubtful = np.flatnonzero((cells >= 0) & self._meets_wall[cells])
        if len(doubtful):
            polygons = self.polygons_at(points[doubtful])
            wet = doubtful[polygons >= 0]
            cells[wet] = self.cells_from(points[wet], polygons[polygons >= 0], cells[wet])
            cells[doubtful[polygons < 0]] = -1
        return cells

    def _is_in_sight(self, points: Floats, polygons: Indices, cells: Indices) -> Flags:
        """Whether the straight line from each point, in its polygon, to a cell crosses no wall."""
        mesh, edges = self.mesh, self.mesh.edges
        seen, moving, here = np.zeros(len(points), bool), np.arange(len(points)), polygons
        for _ in range(_LONGEST_WALK):
            arrived = (mesh.polygons[here] == cells[moving, None]).any(axis=1)
            seen[moving[arrived]] = True
            moving, here = moving[~arrived], here[~arrived]
            if not len(moving):
                break
            start = points[moving]
            line = mesh.surface.displacement(start, mesh.points[cells[moving]])[:, None]
            is_left = _turns(line, self.corners(start, here), mesh.surface.up(start)) > 0
            # The line leaves by the side that runs from its right to its left.
            leaves = ~is_left & np.roll(is_left, -1, axis=1)
            beyond = edges.polygons[edges.of_side[here, leaves.argmax(axis=1)]].sum(axis=1) - here
            goes_on = leaves.any(axis=1) & (beyond >= 0)
            moving, here = moving[goes_on], beyond[goes_on]
        return seen


def _turns(first: Floats, second: Floats, up: Floats) -> Floats:
    """up · (first × second), for several pairs of vectors at each point."""
    return np.einsum("nkj,nj->nk", np.cross(first, second), up)


def _span(values: Floats, period: float) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if not period:
        return low, high
    # The usual origins are a corner and the middle.
    for start in (0.0, -period / 2):
        if start - 1e-9 * period <= low and high <= start + (1 + 1e-9) * period:
            return start, start + float(period)
    return low, low + float(period)
