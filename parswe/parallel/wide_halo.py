"""A second ring of halo, for stencils that reach a neighbour's neighbours."""

from collections.abc import Sequence

import numpy as np

from parswe.parallel.index_map import IndexMap
from parswe.parallel.subdomain import Subdomain
from parswe.support.arrays import Floats, Indices, ragged


class WideHalo:
    """A rank's cells and halo in their usual order, and then the halo's other neighbours."""

    def __init__(self, subdomain: Subdomain) -> None:
        mesh, self._owned, self._is_alone = (
            subdomain.mesh,
            subdomain.owned,
            subdomain.team.size == 1,
        )
        self._surface, halo = mesh.surface, slice(subdomain.owned.stop, None)
        near, self.rises = _owned_rings(subdomain)
        """(cells, most neighbours, jumps). What a unit jump adds to ψ on the way to each."""
        known = np.column_stack([mesh.cell_ids, subdomain.owners, mesh.points])
        table = np.concatenate([known[near], self.rises], axis=2)
        subdomain.cells.exchange(*table.reshape(len(table), np.prod(table.shape[1:])).T)
        self.rises[halo] = table[halo, :, 5:]
        seen = table[halo, :, :5].reshape(-1, 5)
        distinct = seen[np.unique(seen[:, 0], return_index=True)[1]]
        known = np.vstack([known, distinct[~np.isin(distinct[:, 0], mesh.cell_ids)]])
        ids, owners = known[:, :2].T.astype(np.int64)
        order = np.argsort(ids)
        near[halo] = order[np.searchsorted(ids, table[halo, :, 0], sorter=order)]
        self.neighbours = near
        """Of each cell and of the first ring, by id. A short row is filled with the cell itself."""
        self.points, self.count = np.ascontiguousarray(known[:, 2:]), len(known)
        self.cells = IndexMap(subdomain.team, ids, owners)

    def offsets(self, cells: Indices) -> Floats:
        """(…, most neighbours, 3). The straight vectors from cells to their neighbours."""
        here, there = self.points[cells][..., None, :], self.points[self.neighbours[cells]]
        return self._surface.displacement(here, there)

    def spread(self, *fields: Floats) -> Sequence[Floats]:
        """Fields on all these cells, to be read only, from their values on the owned ones."""
        if self._is_alone:
            return fields
        wide = np.empty((len(fields), self.count))
        for row, field in zip(wide, fields, strict=True):
            row[self._owned] = field[self._owned]
        self.cells.exchange(*wide)
        return list(wide)

    def total(self, parts: Floats) -> Floats:
        """From each rank's part of a field, or of rows of them, the sum on all these cells."""
        self.cells.accumulate(*np.atleast_2d(parts))
        self.cells.exchange(*np.atleast_2d(parts))
        return parts

    def total_on_edges(self, ends: Indices, parts: Floats) -> Floats:
        """From each rank's part of a value on some edges, between the cells given, the sums."""
        table = np.zeros((self.neighbours.shape[1], self.count))
        slots = (self.neighbours[ends] == ends[:, ::-1, None]).argmax(axis=2)
        table[slots, ends] = parts[:, None]
        return self.total(table)[slots[:, 0], ends[:, 0]]


def _owned_rings(subdomain: Subdomain) -> tuple[Indices, Floats]:
    mesh, shapes, owned = subdomain.mesh, subdomain.topology.jump_shapes, subdomain.owned.stop
    edges = mesh.edges
    along = np.zeros((len(edges.cells), shapes.shape[2]))
    along[edges.of_side] = (np.roll(shapes, -1, axis=1) - shapes) * edges.side_sign[..., None]
    here, there = edges.cells.T.ravel(), edges.cells[:, ::-1].T.ravel()
    sizes = np.bincount(here, minlength=owned)[:owned]
    order = np.argsort(here.astype(np.int64) * (mesh.input_count + 1) + mesh.cell_ids[there])
    order, slots = order[: sizes.sum()], ragged(sizes)
    most = int(subdomain.team.max(sizes.max(initial=0)))
    near = np.arange(mesh.cell_count, dtype=np.int32)[:, None].repeat(most, axis=1)
    rises = np.zeros((*near.shape, shapes.shape[2]))
    near[slots], rises[slots] = there[order], np.concatenate([along, -along])[order]
    return near, rises
