"""The graph of neighbouring cells, and its division by METIS."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Indices = NDArray[np.signedinteger[Any]]


def cell_graph(cell_count: int, links: Indices) -> sp.csr_matrix:
    """The symmetric adjacency matrix of cells joined by ``links``, one pair a row."""
    shape = (cell_count, cell_count)
    one_way = sp.csr_matrix((np.ones(len(links), bool), tuple(links.T)), shape=shape)
    return one_way + one_way.T


def partition_graph(graph: sp.csr_matrix, parts: int) -> Indices:
    """Each cell's rank. The result is repeatable; on a tiny graph some parts may be empty."""
    count = graph.shape[0]
    if parts == 1 or parts >= count:
        return np.arange(count, dtype=np.int32) % parts
    import pymetis

    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    # Bisection balances better, and k-way leaves parts empty when they would be small.
    bisect = parts <= 8 or count < 50 * parts
    _, ranks = pymetis.part_graph(parts, adjacency, recursive=bisect)
    return np.asarray(ranks, dtype=np.int32)
