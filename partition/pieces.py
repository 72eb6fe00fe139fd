"""What each rank holds, and how evenly that is shared.

A rank has its own cells, the polygons that touch them, and their other corners.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from partition.graph import Indices


class Piece(NamedTuple):
    """One rank's share, as positions in the whole mesh."""

    cells: Indices
    """The owned cells, ordered so that neighbours are near in memory, and then the halo."""
    owned_count: int
    polygons: Indices
    """The polygons with an owned corner, in the order of their cells."""
    corners: Indices
    """Those polygons' corners, as positions in ``cells``."""


def _members(ranks: Indices, parts: int) -> sp.csr_matrix:
    """Row r lists the rows of ``ranks`` in which r occurs."""
    rows = np.repeat(np.arange(len(ranks), dtype=np.int32), ranks.shape[1])
    return sp.csr_matrix((np.ones(ranks.size, bool), (ranks.ravel(), rows)), (parts, len(ranks)))


def split(graph: sp.csr_matrix, polygons: Indices, ranks: Indices, parts: int) -> Iterator[Piece]:
    """The piece of each rank in turn."""
    cells_of = _members(ranks[:, None], parts)
    polygons_of = _members(ranks[polygons], parts)
    position = np.empty(len(ranks), np.int32)
    for rank in range(parts):
        owned = cells_of[rank].indices
        if len(owned):
            owned = owned[reverse_cuthill_mckee(graph[owned][:, owned], symmetric_mode=True)]
        held = polygons_of[rank].indices
        corners = polygons[held]
        halo = np.unique(corners[ranks[corners] != rank])
        cells = np.concatenate([owned, halo[np.argsort(ranks[halo], kind="stable")]])
        position[cells] = np.arange(len(cells))
        corners = position[corners]
        order = np.argsort(corners.min(axis=1), kind="stable")
        yield Piece(cells, len(owned), held[order], corners[order])


class Quality(NamedTuple):
    """The arrays have one entry a rank."""

    owned: Indices
    halo: Indices
    neighbours: Indices
    edge_cut: int

    @property
    def imbalance(self) -> float:
        """The largest part over the mean: 1 is perfect."""
        return float(self.owned.max() / self.owned.mean())


def assess(graph: sp.csr_matrix, polygons: Indices, ranks: Indices, parts: int) -> Quality:
    """Count the cells, halo cells and neighbours of each rank, and the edges between ranks."""
    halos = [piece.cells[piece.owned_count :] for piece in split(graph, polygons, ranks, parts)]
    first, second = graph.nonzero()
    return Quality(
        owned=np.bincount(ranks, minlength=parts),
        halo=np.array([len(halo) for halo in halos]),
        neighbours=np.array([len(np.unique(ranks[halo])) for halo in halos]),
        edge_cut=int((ranks[first] != ranks[second]).sum()) // 2,
    )
