"""How good a partition is."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from partition.graph import Indices
from partition.pieces import split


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
