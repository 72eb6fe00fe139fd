"""From points anywhere on the surface to the cells that hold them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from parswe.arrays import Flags, Floats, Indices, chunks
from parswe.mesh.mesh import Mesh
from parswe.mesh.rings import Rings, find_rings
from parswe.mesh.surface import Surface

# Points handled at once, which bounds the temporaries.
_CHUNK = 2**15
# Across a thin strip of land, the cells of the far shore may be nearer than a point's own.
_CANDIDATES = 6
_LONGEST_WALK = 16
_ON_THE_LINE = 1e-9


class Extent(NamedTuple):
    """A box, in degrees on a sphere and metres on a plane. East may lie beyond 180."""

    west: float
    east: float
    south: float
    north: float


def points_at(surface: Surface, first: Floats, second: Floats) -> Floats:
    """The points at longitudes and latitudes in degrees, or at x and y."""
    first, second = np.broadcast_arrays(first, second)
    if surface.radius is None:
        return np.stack([first, second, np.zeros(first.shape)], -1)
    longitude, latitude = np.radians(first), np.radians(second)
    across = np.cos(latitude)
    direction = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    return surface.radius * np.stack(direction, -1)


class Sampler:
    """A cell is the water that is nearer to its centre than to its neighbours'."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._period = np.array([*mesh.surface.period, 0.0])
        box = self._period if mesh.surface.is_periodic else None
        self._tree = KDTree(self._wrapped(mesh.points), boxsize=box, balanced_tree=False)
        self._on_wall = np.zeros(mesh.cell_count, bool)
        self._on_wall[mesh.edges.cells[mesh.edges.on_wall]] = True
        self._reach = np.inf
        if self._on_wall.any():
            corners = mesh.points[mesh.polygons[:, 0]]
            self._reach = 1.01 * mesh.surface.distance(corners, mesh.geometry.vertices).max()

    def cells_at(self, points: Floats) -> Indices:
        """The cell that holds each point, or −1 on land."""
        flat = points.reshape(-1, 3)
        cells = np.empty(len(flat), np.int32)
        for chunk in chunks(len(flat), _CHUNK):
            cells[chunk] = self._locate(flat[chunk])
        return cells.reshape(points.shape[:-1])

    def interpolation(self, points: Floats) -> tuple[sp.csr_matrix, Flags]:
        """The matrix that interpolates from the cells to a list of points, and which are wet.

        The weights are Wachspress's in each dual polygon: linear in a triangle, and bilinear
        in a rectangle.
        """
        mesh, cells = self.mesh, self.cells_at(points)
        wet = np.flatnonzero(cells >= 0)
        polygons = self._walk(points[wet], self._wedge(points[wet], cells[wet]))
        corners = self._corners(points[wet], polygons)
        following, up = np.roll(corners, -1, axis=1), mesh.surface.up(points[wet])
        sides = np.maximum(_turns(corners, following, up), 0)
        weights = _turns(following - corners, np.roll(corners, 1, axis=1) - corners, up)
        for ahead in range(1, mesh.degree - 1):
            weights *= np.roll(sides, -ahead, axis=1)
        weights /= weights.sum(axis=1, keepdims=True)
        places = (wet.repeat(mesh.degree), mesh.polygons[polygons].ravel())
        matrix = sp.csr_matrix((weights.ravel(), places), (len(points), mesh.cell_count))
        return matrix, cells >= 0

    @cached_property
    def wet_poles(self) -> tuple[bool, bool]:
        """Whether the south and the north pole of a sphere are in the water."""
        poles = points_at(self.mesh.surface, np.zeros(2), np.array([-90.0, 90.0]))
        south, north = (self.cells_at(poles) >= 0).tolist()
        return south, north

    @cached_property
    def extent(self) -> Extent:
        """The box round the water: a whole period, or longitudes that may cross the date line."""
        mesh = self.mesh
        first, second = mesh.surface.coordinates(mesh.points)
        if not mesh.surface.is_sphere:
            return Extent(*_span(first, self._period[0]), *_span(second, self._period[1]))
        south, north = self.wet_poles
        latitudes = _span(np.degrees(second), 0)
        latitudes = (-90.0 if south else latitudes[0], 90.0 if north else latitudes[1])
        ends = np.degrees(first)[mesh.edges.cells]
        widest_edge = np.abs((ends[:, 0] - ends[:, 1] + 180) % 360 - 180).max()
        longitudes = np.sort(np.degrees(first))
        gaps = np.diff(longitudes, append=longitudes[0] + 360)
        if south or north or gaps.max() <= 1.001 * widest_edge:
            return Extent(-180.0, 180.0, *latitudes)
        west = float(longitudes[(gaps.argmax() + 1) % len(gaps)])
        return Extent(west, west + 360 - float(gaps.max()), *latitudes)

    @cached_property
    def _rings(self) -> Rings:
        return find_rings(self.mesh)

    def _wrapped(self, points: Floats) -> Floats:
        points = points.copy()
        for axis in np.flatnonzero(self._period):
            # The remainder of a tiny negative number rounds up to the period itself.
            points[:, axis] = points[:, axis] % self._period[axis] % self._period[axis]
        return points

    def _nearest(self, points: Floats, rank: int) -> Indices:
        """The ``rank``-th nearest cell, or −1 if it is too far away to hold the point."""
        _, cells = self._tree.query(self._wrapped(points), [rank], distance_upper_bound=self._reach)
        return np.where(cells[:, 0] < self.mesh.cell_count, cells[:, 0], -1)

    def _locate(self, points: Floats) -> Indices:
        cells = self._nearest(points, 1)
        doubtful = np.flatnonzero((cells >= 0) & self._on_wall[cells])
        for rank in range(1, _CANDIDATES + 1):
            if not len(doubtful):
                break
            candidates = self._nearest(points[doubtful], rank)
            holds = candidates >= 0
            holds[holds] = self._holds(points[doubtful[holds]], candidates[holds])
            cells[doubtful] = np.where(holds, candidates, -1)
            doubtful = doubtful[~holds & (candidates >= 0)]
        return cells

    def _spokes(self, points: Floats, cells: Indices) -> tuple[Floats, Floats]:
        """The steps from each cell to its point, and to its neighbours; 0 for none."""
        mesh, neighbours = self.mesh, self._rings.cells[cells]
        centres = mesh.points[cells, None]
        ends = mesh.points[np.where(neighbours < 0, cells[:, None], neighbours)]
        step = mesh.surface.displacement
        return step(centres, points[:, None]), step(centres, ends)

    def _holds(self, points: Floats, cells: Indices) -> Flags:
        offset, spokes = self._spokes(points, cells)
        is_nearer = (spokes * (spokes * (0.5 + _ON_THE_LINE) - offset)).sum(axis=2) >= 0
        return is_nearer.all(axis=1) & (self._wedge(points, cells) >= 0)

    def _wedge(self, points: Floats, cells: Indices) -> Indices:
        """The polygon that lies in each point's direction from its cell, or −1 for land."""
        offset, spokes = self._spokes(points, cells)
        polygons, up = self._rings.polygons[cells], self.mesh.surface.up(self.mesh.points[cells])
        left, slack = _turns(spokes, offset, up), _ON_THE_LINE * (spokes**2).sum(axis=2)
        following = (np.arange(polygons.shape[1]) + 1) % self._rings.sizes[cells, None]
        between = (left >= -slack) & np.take_along_axis(left <= slack, following, axis=1)
        return np.where(between, polygons, -1).max(axis=1)

    def _corners(self, points: Floats, polygons: Indices) -> Floats:
        """(points, degree, 3). The steps from each point to the corners of its polygon."""
        step, corners = (
            self.mesh.surface.displacement,
            self.mesh.points[self.mesh.polygons[polygons]],
        )
        offsets = step(corners[:, :1], corners)
        middle = offsets.mean(axis=1, keepdims=True)
        return step(points[:, None], corners[:, :1] + middle) + offsets - middle

    def _walk(self, points: Floats, polygons: Indices) -> Indices:
        """Go to the polygon that holds each point: a cell reaches beyond its obtuse triangles."""
        edges, moving = self.mesh.edges, np.arange(len(points))
        for _ in range(_LONGEST_WALK):
            here = polygons[moving]
            corners = self._corners(points[moving], here)
            up = self.mesh.surface.up(points[moving])
            sides = _turns(corners, np.roll(corners, -1, axis=1), up)
            beyond = edges.polygons[edges.of_side[here, sides.argmin(axis=1)]].sum(axis=1) - here
            is_outside = (sides.min(axis=1) < -_ON_THE_LINE * sides.sum(axis=1)) & (beyond >= 0)
            moving = moving[is_outside]
            polygons[moving] = beyond[is_outside]
            if not len(moving):
                break
        return polygons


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
