"""A grid with two-dimensional coordinates, as ocean and regional models have."""

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from parswe.inputs.stencil import Stencil
from parswe.mesh.mesh import Mesh
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, chunks, dot

# The rows and columns of a quadrilateral's corners, from its first.
_DOWN, _ACROSS = np.array([[0], [0], [1], [1]]), np.array([[0], [1], [0], [1]])
_LONGEST_WALK, _NEWTON_STEPS, _MOST_COPIES = 8, 5, 4
# A gap between two rims is a seam if it is no wider than this many of the steps beside it.
_SEAM = 2.5


class Curvilinear:
    """Bilinear in each quadrilateral, and linear across a seam, a fold or the hole at a pole."""

    kind = "curvilinear"

    def __init__(
        self, dimensions: tuple[str, str], points: Floats, surface: Surface, senses: Floats
    ) -> None:
        """``points`` are (rows, columns, 3). ``senses`` are −1 where x or y is stored backwards."""
        self.dimensions, self._points, self._surface = dimensions, points, surface
        self.shape, self._senses = (points.shape[0], points.shape[1]), senses

    def points(self, rows: Indices, columns: Indices) -> Floats:
        return self._points[rows, columns]

    def _steps(self, rows: Indices, columns: Indices) -> tuple[Floats, Floats]:
        """The change of place for each column and for each row; one-sided at a rim or a gap."""
        here, steps = self.points(rows, columns), []
        for down, across in ((0, 1), (1, 0)):
            sides = []
            for way in (-1, 1):
                row, column = rows + way * down, columns + way * across
                inside = row.clip(0, self.shape[0] - 1), column.clip(0, self.shape[1] - 1)
                is_inside = (inside[0] == row) & (inside[1] == column)
                step = way * (self.points(*inside) - here)
                sides.append(np.where(is_inside[:, None], step, np.nan))
            before, after = sides
            mean = (before + after) / 2
            steps.append(np.where(np.isnan(mean), np.fmax(before, after), mean))
        return steps[0], steps[1]

    def areas(self, rows: Indices, columns: Indices) -> Floats:
        return np.nan_to_num(np.linalg.norm(np.cross(*self._steps(rows, columns)), axis=-1))

    def directions(self, rows: Indices, columns: Indices, axis: int) -> Floats:
        steps = self._senses[:, None, None] * self._steps(rows, columns)
        up = self._surface.up(self.points(rows, columns))
        # Every model's axes are right-handed, so these have been transposed or flipped since.
        if np.nansum(dot(np.cross(*steps), up)) < 0:
            return np.full(up.shape, np.nan)
        # At the grid's own pole, one of its axes has no length.
        along, other = steps[axis], steps[1 - axis]
        is_short = ~(dot(along, along) > 1e-12 * dot(other, other))
        along[is_short] = (-1) ** axis * np.cross(other, up)[is_short]
        # A point with no neighbour on its row or column has no axes, and lies on land.
        along = np.nan_to_num(along)
        along -= up * dot(along, up)[:, None]
        return along / np.linalg.norm(along, axis=-1, keepdims=True).clip(1e-300)

    def stencil(self, mesh: Mesh) -> Stencil:
        flat = self._points.reshape(-1, 3)
        known = np.flatnonzero(np.isfinite(flat).all(axis=1))
        tree = KDTree(flat[known], balanced_tree=False)
        distance, nearest = tree.query(mesh.points)
        row, column = np.divmod(known[nearest], self.shape[1])
        rows, columns, weights = np.zeros((3, 4, mesh.cell_count))
        for part in chunks(mesh.cell_count, 2**16):
            found = self._walk(mesh.points[part], row[part], column[part])
            rows[:, part], columns[:, part], weights[:, part] = found
        # Where a grid overlaps itself, the nearest point may be a copy on the rim of its halo.
        for rank in range(2, min(_MOST_COPIES, len(known)) + 1):
            lost = np.flatnonzero(weights.sum(axis=0) == 0)
            starts = known[tree.query(mesh.points[lost], [rank])[1][:, 0]]
            found = self._walk(mesh.points[lost], *np.divmod(starts, self.shape[1]))
            rows[:, lost], columns[:, lost], weights[:, lost] = found
        if len(lost := np.flatnonzero(weights.sum(axis=0) == 0)):
            rows[:3, lost], columns[:3, lost], weights[:3, lost] = self._across(mesh.points[lost])
        # A value stands for its grid box, and so holds half a step beyond the last line.
        lost = np.flatnonzero(weights.sum(axis=0) == 0)
        diagonal = np.sqrt(np.nansum(np.square(self._steps(row[lost], column[lost])), axis=(0, 2)))
        rows[0, lost], columns[0, lost] = row[lost], column[lost]
        weights[0, lost] = distance[lost] <= 0.501 * diagonal
        return Stencil.of(np.arange(mesh.cell_count), rows, columns, weights)

    def _walk(self, places: Floats, row: Indices, column: Indices) -> tuple[Floats, ...]:
        """From a nearby point to the quadrilateral that holds each place, if any does."""
        last = np.array(self.shape)[:, None] - 2
        first = np.minimum([row, column], last)
        within, moving = np.full(first.shape, np.nan), np.arange(len(places))
        for _ in range(_LONGEST_WALK):
            here = first[:, moving]
            found = self._invert(places[moving], self.points(here[0] + _DOWN, here[1] + _ACROSS))
            beyond = (found > 1 + 1e-6).astype(int) - (found < -1e-6)
            is_inside = np.isfinite(found).all(axis=0) & ~beyond.any(axis=0)
            within[:, moving[is_inside]] = found[:, is_inside].clip(0, 1)
            first[:, moving] = (here + beyond).clip(0, last)
            moving = moving[(first[:, moving] != here).any(axis=0)]
        t, s = within
        weights = np.where(_DOWN, t, 1 - t) * np.where(_ACROSS, s, 1 - s)
        return first[0] + _DOWN, first[1] + _ACROSS, np.nan_to_num(weights)

    def _invert(self, places: Floats, corners: Floats) -> Floats:
        """Each place's row and column within a quadrilateral, by Newton's method."""
        up = self._surface.up(places)
        with np.errstate(all="ignore"):
            if self._surface.is_sphere:
                height = dot(corners, up).clip(0) / self._surface.radius
                corners = corners / height[..., None]
            a, b, c, d = corners - places
            t, s = np.full((2, len(places), 1), 0.5)
            for _ in range(_NEWTON_STEPS):
                by_s, by_t = b - a + t * (a - b - c + d), c - a + s * (a - b - c + d)
                miss = a + s * by_s + t * (c - a)
                size = dot(np.cross(by_s, by_t), up)
                s = s - (dot(np.cross(miss, by_t), up) / size)[:, None]
                t = t - (dot(np.cross(by_s, miss), up) / size)[:, None]
        return np.stack([t[:, 0], s[:, 0]])

    def _across(self, places: Floats) -> tuple[Floats, ...]:
        """Linear weights in the small triangles that join points of the grid's rim."""
        on_rim = np.isfinite(self._points).all(axis=-1)
        on_rim[1:-1, 1:-1] = False
        rows, columns = np.nonzero(on_rim)
        rim, nothing = self.points(rows, columns), tuple(np.zeros((3, 3, len(places))))
        try:
            triangles = Delaunay(self._flatten(rim))
        except (QhullError, ValueError):
            return nothing
        flat = self._flatten(places)
        found = triangles.find_simplex(flat)
        transform, corners = triangles.transform[found], triangles.simplices[found].T
        weights = np.einsum("nij,nj->in", transform[:, :2], flat - transform[:, 2])
        weights = np.nan_to_num([*weights, 1 - weights.sum(axis=0)]).clip(0)
        lengths = np.nan_to_num(np.linalg.norm(self._steps(rows, columns), axis=-1))
        step = lengths.max(axis=0)[corners].max(axis=0)
        sides = rim[corners] - np.roll(rim[corners], 1, axis=0)
        widest = np.linalg.norm(sides, axis=-1).max(axis=0)
        return rows[corners], columns[corners], weights * ((found >= 0) & (widest <= _SEAM * step))

    def _flatten(self, points: Floats) -> Floats:
        """A stereographic map, which sends a place well inside the grid to infinity."""
        if not self._surface.is_sphere:
            return points[:, :2]
        middle = self._points[max(self.shape[0] // 2 - 1, 0) :][:2]
        centres = (middle[:, :-1] + middle[:, 1:]).sum(axis=0)
        # The quadrilateral nearest the middle, of those whose corners are known.
        distances = np.abs(np.arange(len(centres)) - len(centres) // 2)
        pole = self._surface.up(centres[np.argmin(distances + 1e9 * np.isnan(centres[:, 0]))])
        unit = self._surface.up(points)
        return unit @ np.transpose(self._surface.axes(pole)) / (1 + 1e-15 - unit @ pole)[:, None]
