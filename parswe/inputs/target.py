"""The cells that a file is read onto: a whole mesh, or one rank's share of a decomposed one."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parswe.errors import ParsweError
from parswe.inputs.fingerprints import Fingerprint, weighted_sums
from parswe.mesh.formats.netcdf import PIECE, open_netcdf
from parswe.mesh.mesh import Mesh
from parswe.parallel.subdomain import Subdomain
from parswe.parallel.team import Item, Team
from parswe.support.arrays import Flags, Floats, Indices

# Whatever decides which points a cell holds is within this many edges of a part's rim or walls.
_SURROUNDING_EDGES = 3


class _Failure(NamedTuple):
    error: ParsweError


def _longest_edges(mesh: Mesh) -> Floats:
    longest = np.zeros(mesh.cell_count)
    np.maximum.at(longest, mesh.edges.cells.ravel(), mesh.cell_distance.repeat(2))
    return longest


class Target:
    """A whole mesh, in one process. `PartTarget` overrides what involves other ranks.

    Whatever is decided from a field's values is decided through these methods, from all of them.
    """

    def __init__(self, mesh: Mesh, orders_ties: bool = False) -> None:
        self.mesh, self.team, self.total = mesh, Team(), mesh.cell_count
        self.numbers: Indices = np.arange(mesh.cell_count)
        """Each cell's place in the whole mesh."""
        self.orders_ties = orders_ties
        """Whether the first of equally near cells is taken, or any that a search comes upon."""

    @staticmethod
    def of(cells: "Mesh | Target") -> "Target":
        return cells if isinstance(cells, Target) else Target(cells)

    def share(self, item: Item) -> list[Item]:
        return [item]

    def trade(self, items: Sequence[Item]) -> list[Item]:
        self.share(None)
        return self.team.trade(items)

    def count(self, flags: Flags) -> int:
        return sum(self.share(int(np.count_nonzero(flags))))

    def extremes(self, values: Floats) -> tuple[float, float]:
        """The least and the greatest that are not NaN."""
        mine = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
        lows, highs = zip(*self.share(mine), strict=True)
        return float(min(lows)), float(max(highs))

    def first(self, flags: Flags, describe: Callable[[int], Item]) -> Item:
        """What ``describe`` says of the flagged cell that comes first in the whole mesh."""
        cells = np.flatnonzero(flags)
        cells = cells[np.argsort(self.numbers[cells])[:1]]
        offers = self.share([(self.numbers[cell], describe(cell)) for cell in cells])
        return min(each for offer in offers for each in offer)[1]

    def place(self, cell: int) -> str:
        return self.mesh.surface.describe(self.mesh.points[cell])

    def fingerprint(self, fields: Floats) -> Fingerprint:
        mine = np.abs(fields).max(initial=0), weighted_sums(fields, self.numbers + 1)
        largest, sums = zip(*self.share(mine), strict=True)
        return [float(np.max(largest)), *np.sum(sums, axis=0).tolist()]

    def along(self, chain: Indices) -> tuple[Indices, Indices]:
        """Which of the cells here are on a boundary, and how far along it each is."""
        return np.intersect1d(self.numbers, chain, return_indices=True)[1:]

    def on_chain(self, chain: Indices, values: Floats) -> Floats:
        """The values at all of a boundary's cells, which run along the last axis."""
        cells, places = self.along(chain)
        found = np.empty((*values.shape[:-1], len(chain)))
        for where, part in self.share((places, values[..., cells])):
            found[..., where] = part
        return found

    def lowest_corner(self) -> Floats:
        """Of the box round the whole mesh."""
        return np.min(self.share(self.mesh.points.min(axis=0, initial=np.inf)), axis=0)

    def longest_edges(self) -> Floats:
        return _longest_edges(self.mesh)

    def widest_step(self, values: Floats) -> float:
        """The most that a field changes along any edge of the whole mesh, NaN apart."""
        return float(np.nan_to_num(np.abs(np.diff(values[self.mesh.edges.cells]))).max())

    def points_elsewhere(self, rows: Indices) -> Floats:
        """The cells in these rows of the input, which are not here. NaN for a dropped one."""
        return np.full((len(rows), 3), np.nan)

    def surroundings(self) -> tuple[Mesh, Indices]:
        """The mesh round these cells, in the whole one's order; and its cells here, or −1."""
        return self.mesh, self.numbers

    def ask(
        self, points: Floats, reach: Floats, sought: Flags, answer: Callable[[Floats, Floats], Item]
    ) -> Iterator[tuple[int, Indices, Item]]:
        """Have each other rank answer for the points that may have its ``sought`` cells in reach.

        This gives a rank, which of the points it was asked about, and its answer.
        """
        return iter(())


class PartTarget(Target):
    """A rank's own cells. All ranks call each method that shares anything, within `together`."""

    def __init__(self, subdomain: Subdomain, file: Path) -> None:
        part, owned = subdomain.mesh, subdomain.owned
        ids, total = part.cell_ids[owned], subdomain.cells.total_count
        mesh = Mesh(part.points[owned], part.polygons[:0], part.surface, ids, total)
        super().__init__(mesh, orders_ties=True)
        self.team, self.total, self.numbers = subdomain.team, total, ids - 1
        self._subdomain, self._file = subdomain, file
        self._agreed: ParsweError | None = None

    def share(self, item: Item) -> list[Item]:
        items = self.team.share(item)
        for each in items:
            if isinstance(each, _Failure):
                self._agreed = each.error
                raise each.error
        return items

    @contextmanager
    def together(self) -> Iterator[None]:
        """Like a team's, for work that shares as it goes.

        A rank that fails shares its error in the place of whatever the others share next.
        """
        try:
            yield
        except ParsweError as error:
            if error is not self._agreed:
                self.share(_Failure(error))
            raise
        self.share(None)

    def longest_edges(self) -> Floats:
        return _longest_edges(self._subdomain.mesh)[self._subdomain.owned]

    def widest_step(self, values: Floats) -> float:
        self.share(None)
        ends = self._subdomain.cells.with_halo(values)[self._subdomain.mesh.edges.cells]
        return max(self.share(float(np.nan_to_num(np.abs(np.diff(ends))).max(initial=0))))

    def points_elsewhere(self, rows: Indices) -> Floats:
        with open_netcdf(self._file) as file:
            return np.column_stack([file.pick(f"{axis}Cell", rows) for axis in "xyz"])

    def surroundings(self) -> tuple[Mesh, Indices]:
        from scipy.spatial import KDTree

        mesh, surface, ids = self._subdomain.mesh, self.mesh.surface, self.mesh.cell_ids
        box = np.array([*surface.period, 0.0])

        def polygons(chosen: Any) -> tuple[Indices, Indices, Indices, Floats]:
            corners = mesh.polygons[chosen]
            cells = np.unique(corners)
            named = self._subdomain.polygon_ids[chosen], mesh.cell_ids[corners]
            return *named, mesh.cell_ids[cells], mesh.points[cells]

        tree = KDTree(surface.wrap(self.mesh.points), boxsize=box, balanced_tree=False)

        def near(points: Floats, reach: Floats) -> tuple[Indices, Indices, Indices, Floats]:
            is_near = np.zeros(mesh.cell_count, bool)
            is_near[
                np.concatenate(tree.query_ball_point(surface.wrap(points), reach)).astype(int)
            ] = 1
            return polygons(is_near[mesh.polygons].any(axis=1))

        rim = np.unique(mesh.edges.cells[mesh.edges.on_wall])
        reach = _SURROUNDING_EDGES * _longest_edges(mesh)[rim]
        answers = self.ask(mesh.points[rim], reach, np.ones(len(ids), bool), near)
        pieces = [polygons(slice(None)), *(answer for _, _, answer in answers)]
        names, corners, cells, points = map(np.concatenate, zip(*pieces, strict=True))
        cells, first = np.unique(cells, return_index=True)
        corners = np.searchsorted(cells, corners[np.unique(names, return_index=True)[1]])
        places = np.full(len(cells), -1)
        places[np.searchsorted(cells, ids)] = np.arange(len(ids))
        return Mesh(points[first], corners.astype(np.int32), surface, cells, self.total), places

    def ask(
        self, points: Floats, reach: Floats, sought: Flags, answer: Callable[[Floats, Floats], Item]
    ) -> Iterator[tuple[int, Indices, Item]]:
        def chords(centre: Floats, others: Floats) -> Floats:
            return np.linalg.norm(self.mesh.surface.displacement(centre, others), axis=1)

        ball = None
        if len(mine := self.mesh.points[sought]):
            ball = (centre := mine.mean(axis=0)), chords(centre, mine).max()
        lists = [
            np.flatnonzero(chords(each[0], points) <= 1.001 * (reach + each[1]))
            if each and rank != self.team.rank
            else np.zeros(0, int)
            for rank, each in enumerate(self.share(ball))
        ]
        # The only rank that has values may be asked about every other cell of the mesh.
        load = sum(self.trade([len(each) for each in lists])) / max(self.mesh.cell_count, PIECE)
        rounds = math.ceil(max(self.share(load)))
        for turn in range(rounds):
            asked = [each[turn::rounds] for each in lists]
            questions = self.trade([(points[each], reach[each]) for each in asked])
            answers = self.trade([answer(*each) if len(each[0]) else None for each in questions])
            for rank, (which, reply) in enumerate(zip(asked, answers, strict=True)):
                if reply is not None:
                    yield rank, which, reply
