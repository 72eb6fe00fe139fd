"""The value of a field at the middle of an edge: the mean â of its ends, plus a′ = S a.

    a′ = ¼ [g_i·(x_j − x_i) − (a_j − a_i)]       averaged over the ends i that have a gradient g

g is that of a quadratic fitted to the cell's neighbours. A cell on a wall, or with fewer than five
neighbours, has none. So a′ is 0 along a wall, where ψ must be constant. No invariant depends on S.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from parswe.parallel.subdomain import Subdomain
from parswe.parallel.wide_halo import WideHalo
from parswe.scheme.operators import rows_of
from parswe.scheme.quadratic.fits import fit_gradient, in_plane
from parswe.support.arrays import Flags, Floats, Indices, chunks


class Stencils(NamedTuple):
    """A row for each edge: its first cell, and then the neighbours of both of its cells."""

    cells: Indices
    is_used: Flags
    """False where a short row is filled out."""
    weights: Floats
    """Those of S."""
    rises: Floats
    """(edges, width, jumps). What a unit jump adds to ψ on the way from the first cell."""
    through_second: Flags
    """Whether a cell is a neighbour of the second cell alone."""

    def matrix(self, values: Floats, width: int) -> sp.csr_matrix:
        matrix = rows_of(self.cells, values, width)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix


def find_stencils(subdomain: Subdomain, halo: WideHalo, ends: Indices) -> tuple[Stencils, Flags]:
    """Those of some edges, and whether each of the rank's cells has a gradient."""
    surface, near = subdomain.mesh.surface, halo.neighbours
    count, most = near.shape
    places, gradient = np.empty((2, count, most), complex)
    has_gradient = (subdomain.topology.coast < 0) & ((near != np.arange(count)[:, None]).sum(1) > 4)
    for chunk in chunks(count):
        cells = np.arange(chunk.start, chunk.stop)
        places[chunk] = in_plane(surface, halo.points[cells], halo.offsets(cells))
        gradient[chunk], is_sound = fit_gradient(places[chunk], 2)
        has_gradient[chunk] &= is_sound

    def from_end(here: Indices, there: Indices) -> Floats:
        """The weights of a_k − a_i, over the neighbours k of the end i."""
        is_other = near[here] == there[:, None]
        along = (gradient[here].conj() * places[here][is_other][:, None]).real
        share = has_gradient[here] / np.maximum(1.0 * has_gradient[here] + has_gradient[there], 1)
        return share[:, None] * (along - is_other) / 4

    pieces = []
    for chunk in chunks(max(len(ends), 1)):
        first, second = ends[chunk].T
        pieces.append(_join(halo, first, second, from_end(first, second), from_end(second, first)))
    width = max(each.is_used.sum(axis=1).max(initial=1) for each in pieces)
    columns = ([part[:, :width] for part in parts] for parts in zip(*pieces, strict=True))
    return Stencils(*map(np.concatenate, columns)), has_gradient


def _join(halo: WideHalo, i: Indices, j: Indices, from_i: Floats, from_j: Floats) -> Stencils:
    """Merge two rings, with each cell once and the unused places last."""
    near, most = halo.neighbours, halo.neighbours.shape[1]
    is_j = near[i] == j[:, None]

    def both(table_i: Floats, table_j: Floats) -> Floats:
        beyond = table_i[is_j][:, None] + table_j
        return np.concatenate([0 * table_i[:, :1], table_i, beyond], axis=1)

    cells = np.column_stack([i, near[i], near[j]])
    weights = np.column_stack([-from_i.sum(axis=1), from_i - is_j * from_j.sum(1)[:, None], from_j])
    is_used = np.column_stack([np.ones(len(i), bool), near[i] != i[:, None], near[j] != j[:, None]])
    offsets, inner = both(halo.offsets(i), halo.offsets(j)), slice(1 + most)
    edge, outer, same = np.nonzero(
        (near[j][:, :, None] == cells[:, None, inner]) & is_used[:, None, inner]
    )
    outer += 1 + most
    # On a narrow period, one cell may be at two places in a stencil.
    apart = np.abs(offsets[edge, outer] - offsets[edge, same]).sum(axis=1)
    is_repeat = apart < 1e-6 * np.abs(offsets[:, inner][:, 1:][is_j]).sum(axis=1)[edge]
    edge, outer, same = edge[is_repeat], outer[is_repeat], same[is_repeat]
    np.add.at(weights, (edge, same), weights[edge, outer])
    weights[edge, outer], is_used[edge, outer] = 0, False
    order = np.arange(len(i))[:, None], np.argsort(~is_used, axis=1, kind="stable")
    rises = both(halo.rises[i], halo.rises[j])
    through_second = order[1] > most
    return Stencils(cells[order], is_used[order], weights[order], rises[order], through_second)
