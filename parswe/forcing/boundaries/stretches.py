"""Which cells of the coast an open boundary has."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from parswe.errors import InputError
from parswe.forcing.boundaries.settings import Boundary
from parswe.mesh.mesh import Mesh
from parswe.parallel.subdomain import Subdomain
from parswe.support.arrays import Floats, Indices
from parswe.support.settings import plain, suggest

# A place may miss the coast by so many of its edges there, or by this part of the stretch.
_EDGES_OFF, _PART_OFF = 2, 0.1


class Stretch(NamedTuple):
    """A boundary's cells in its own order, in which a closed one has its first cell once."""

    cells: Indices
    """Their places in the whole mesh, from 0."""
    points: Floats
    length: Floats
    """ℓ: half the length of each one's open edges."""


def _spelling(name: str) -> str:
    return re.sub(r"\W+", "_", plain(name))


def named_chains(part: Mesh) -> dict[str, Indices]:
    """The boundaries of the mesh's file, as a run file spells them, by place in the whole mesh."""
    return {_spelling(name): ids - 1 for name, ids in part.boundaries.items()}


class _Shore(NamedTuple):
    """A rank's cells on walls or named boundaries, and its walls, by place in the whole mesh."""

    numbers: Indices
    points: Floats
    walls: Indices

    @classmethod
    def of(cls, subdomain: Subdomain) -> "_Shore":
        mesh, owned = subdomain.mesh, subdomain.cells.owned_count
        walls = mesh.edges.cells[mesh.edges.on_wall]
        named = np.isin(mesh.cell_ids, np.concatenate([[0], *mesh.boundaries.values()]))
        # The rim of a part, which is no wall, joins cells of its halo.
        walls = walls[walls[:, 0] < owned]
        cells = np.union1d(walls, np.flatnonzero(named))
        return cls(mesh.cell_ids[cells] - 1, mesh.points[cells], mesh.cell_ids[walls] - 1)


class _Coasts:
    """The cells of all the shores, numbered among themselves in the whole mesh's order."""

    def __init__(self, shores: Sequence[_Shore], part: Mesh) -> None:
        numbers, points, walls = map(np.concatenate, zip(*shores, strict=True))
        self.numbers, first = np.unique(numbers, return_index=True)
        self.points, self._surface, self._chains = points[first], part.surface, named_chains(part)
        ends = np.searchsorted(self.numbers, walls)
        lengths = part.surface.distance(*self.points[ends.T])
        one_way = sp.csr_matrix((lengths, tuple(ends.T)), (len(first),) * 2)
        self._graph, self._cells = one_way + one_way.T, np.unique(ends)

    def describe(self, cell: int) -> str:
        return self._surface.describe(self.points[cell])

    def lengths(self, chain: Indices) -> Floats:
        """From each cell to the next; 0 where no wall joins them."""
        return np.asarray(self._graph[chain[:-1], chain[1:]]).ravel()

    def _nearest(self, place: tuple[float, float]) -> tuple[int, float]:
        surface = self._surface
        point = surface.points_at(*np.array(place, float))
        distance = surface.distance(point, self.points[self._cells])
        return int(self._cells[distance.argmin()]), float(distance.min())

    def _way(self, key: str, start: int, end: int) -> Indices:
        ends = f"{self.describe(start)} and {self.describe(end)}"
        there, back = csgraph.dijkstra(self._graph, indices=[start, end])
        if np.isinf(there[end]):
            raise InputError(f"{key} has places on different coasts, at {ends}. Keep to one.")
        way = np.flatnonzero(there + back <= there[end] * (1 + 1e-9))
        way = way[np.argsort(there[way], kind="stable")]
        if len(way) > 1 and not self.lengths(way).all():
            raise InputError(
                f"{key}: the two ways along the coast between {ends} are equally long. Put a "
                "third place between them, on the way that is open."
            )
        return way

    def between(self, key: str, places: Sequence[tuple[float, float]]) -> Indices:
        cells, misses = zip(*map(self._nearest, places), strict=True)
        ways = [self._way(key, *pair)[1:] for pair in pairwise(cells)]
        chain = np.concatenate([cells[:1], *ways])
        extent = self.lengths(chain).sum() if len(chain) > 1 else 0.0
        for place, cell, miss in zip(places, cells, misses, strict=True):
            if miss > max(_EDGES_OFF * self._graph[cell].max(), _PART_OFF * extent):
                units = "degrees east and north" if self._surface.is_sphere else "metres"
                raise InputError(
                    f"{key} has {list(place)}, which is {miss:.4g} m from the nearest coast, at "
                    f"{self.describe(cell)}. Give places on the coast, in {units}."
                )
        if len(chain) < 2:
            raise InputError(
                f"{key} has all its places nearest to one cell, at {self.describe(chain[0])}. "
                "Move them apart: an opening is at least one edge wide."
            )
        return chain

    def named(self, name: str) -> Indices:
        chains = self._chains
        if (chain := chains.get(name)) is None:
            hint = suggest(name, chains) if chains else "it names none."
            raise InputError(
                f"The mesh has no boundary named {name}; {hint} For another stretch of coast, "
                f"give its ends as boundaries.{name}.between."
            )
        chain = np.searchsorted(self.numbers, chain)
        if len(chain) < 2:
            raise InputError(
                f"The mesh's boundary {name} has no edge. Give its ends as "
                f"boundaries.{name}.between."
            )
        if not (lengths := self.lengths(chain)).all():
            raise InputError(
                f"The mesh's boundary {name} does not follow the coast after "
                f"{self.describe(chain[lengths.argmin()])}. Correct the file, or give its ends "
                f"as boundaries.{name}.between."
            )
        return chain


def find_stretches(subdomain: Subdomain, boundaries: Mapping[str, Boundary]) -> dict[str, Stretch]:
    """All ranks call this, and get the same. The root gathers the coasts, and no more."""
    shores = subdomain.team.gather(_Shore.of(subdomain))
    return subdomain.team.on_root(_follow_coasts, shores, subdomain.mesh, boundaries)


def _follow_coasts(
    shores: Sequence[_Shore], part: Mesh, boundaries: Mapping[str, Boundary]
) -> dict[str, Stretch]:
    if not any(len(shore.walls) for shore in shores):
        raise InputError(
            f"boundaries.{next(iter(boundaries))} opens a stretch of coast, and this mesh has none."
        )
    coasts, found = _Coasts(shores, part), {}
    taken: dict[str, Indices] = {}
    for name, boundary in boundaries.items():
        key, places = f"boundaries.{name}.between", boundary.between
        chain = coasts.between(key, places) if places else coasts.named(name)
        low, high = np.sort([chain[:-1], chain[1:]], axis=0).astype(np.int64)
        edges, counts = np.unique(low * len(coasts.points) + high, return_counts=True)
        for other, theirs in (taken | {name: edges[counts > 1]}).items():
            if len(twice := np.intersect1d(edges, theirs)):
                raise InputError(
                    f"boundaries.{name} overlaps {'itself' if other == name else other} at "
                    f"{coasts.describe(twice[0] // len(coasts.points))}. Between two places, the "
                    "shorter way is taken; a third place between them chooses the other."
                )
        taken[name], halves = edges, coasts.lengths(chain) / 2
        length = np.bincount(np.append(low, high), np.tile(halves, 2))
        cells = chain[np.sort(np.unique(chain, return_index=True)[1])]
        found[name] = Stretch(
            coasts.numbers[cells], coasts.points[cells], length[cells].astype(float)
        )
    return found


def left_closed(part: Mesh, stretches: Sequence[Stretch]) -> list[str]:
    """A line for the log on the mesh's own boundaries that stay mostly walls, if any do."""
    opened = np.concatenate([np.zeros(0, int), *(each.cells + 1 for each in stretches)])
    chains = part.boundaries.items()
    names = [_spelling(n) for n, ids in chains if 2 * np.isin(ids, opened).sum() <= len(ids)]
    listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
    words = f"Without a [boundaries.NAME] table, these of the mesh's are walls: {listed}."
    return [words] * bool(names)
