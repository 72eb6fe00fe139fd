"""Walls and periods, as the numbering of the elliptic system's unknowns.

No flow crosses a wall, so a whole coast has one ψ. The longest coast of each basin is held at 0.
For each other, its cells' rows are summed, and its circulation joins their right-hand side.
Across a period ψ may jump, and each jump is one more unknown, with a circulation of its own.
All else that depends on the kind of wall is in walls.py.
"""

import numpy as np
import scipy.sparse as sp

from parswe.parallel.index_map import IndexMap
from parswe.parallel.subdomain import Subdomain
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats, Indices
from parswe.support.restart import Restart


class Unknowns:
    """A rank's vector holds ψ on its cells away from walls, then the shared ψ, then χ.

    The shared ψ are those of the free coasts and then the jumps; the root owns them. With
    ``hold_shared`` they stay 0 like the other coasts, and are no unknowns. Without
    ``merge_coasts``, as for weak walls, every wall cell has its own ψ.
    """

    def __init__(
        self, subdomain: Subdomain, hold_shared: bool = False, merge_coasts: bool = True
    ) -> None:
        self.subdomain = subdomain
        self._team, self._owned = subdomain.team, subdomain.owned
        topology = subdomain.topology
        self._coast = coast = topology.coast if merge_coasts else np.full_like(topology.coast, -1)
        self.is_floating = ~np.isin(topology.basin, topology.coast_basin if merge_coasts else [])
        """Whether each cell's basin holds no ψ at 0."""
        self.coast_count = len(topology.free_coasts) if merge_coasts and not hold_shared else 0
        self.shared_count = 0 if hold_shared else self.coast_count + topology.jump_count

        # Held coasts, and the −1 of cells on none, have no slot.
        slot_of_coast = np.full(topology.coast_count + 1, -1)
        slot_of_coast[topology.free_coasts[: self.coast_count]] = np.arange(self.coast_count)
        self._slot = slot_of_coast[coast]
        self._on_free_coast = np.flatnonzero(self._slot[self._owned] >= 0)
        inner = np.flatnonzero(coast[self._owned] < 0)
        self._walls = np.flatnonzero(coast[self._owned] >= 0)
        self.inner: slice | Indices = inner if len(self._walls) else self._owned
        """The owned cells whose ψ is their own unknown."""

        psi_count = len(inner) + (self.shared_count if self._team.is_root else 0)
        self.count = psi_count + subdomain.cells.owned_count
        self.inner_psi, self.shared = slice(len(inner)), slice(len(inner), psi_count)
        self.chi = slice(psi_count, self.count)

    def new_potentials(self) -> Potentials:
        return Potentials.zeros(self.subdomain.mesh.cell_count, self.subdomain.topology.jump_count)

    def view(self, vector: Floats) -> Potentials | None:
        """Without walls, jumps or a halo, a vector is its potentials, and needs no copying."""
        cells, jumps = self.subdomain.mesh.cell_count, self.subdomain.topology.jump_count
        if self.inner_psi.stop < cells or jumps or not vector.flags.writeable:
            return None
        return Potentials(vector[:cells], vector[self.chi], np.zeros(0))

    def expand(self, vector: Floats, potentials: Potentials, *fields: Floats) -> None:
        """Spread the unknowns over the cells and their halo. Other fields share the message."""
        psi, chi, jumps = potentials
        psi[self.inner] = vector[self.inner_psi]
        psi[self._walls] = 0
        chi[self._owned] = vector[self.chi]
        if self.shared_count:
            shared = self.shared_values(vector)
            psi[self._on_free_coast] = shared[self._slot[self._on_free_coast]]
            jumps[:] = shared[self.coast_count :]
        self.subdomain.cells.exchange(psi, chi, *fields)

    def shared_values(self, vector: Floats) -> Floats:
        """The root's entries for the coasts and jumps, on every rank."""
        mine = vector[self.shared] if self._team.is_root else np.zeros(self.shared_count)
        return self._team.sum(mine) if self.shared_count else mine

    def collect(self, rows: Potentials, vector: Floats) -> None:
        """The transpose of `expand`: a coast's row is the sum of its cells'."""
        vector[self.inner_psi] = rows.streamfunction[self.inner]
        vector[self.chi] = rows.velocity_potential[self._owned]
        vector[self.shared] = self._collect_shared(rows)

    def subtract(self, rows: Potentials, vector: Floats) -> None:
        """Take from a vector what `collect` would write."""
        vector[self.inner_psi] -= rows.streamfunction[self.inner]
        vector[self.chi] -= rows.velocity_potential[self._owned]
        vector[self.shared] -= self._collect_shared(rows)

    def _collect_shared(self, rows: Potentials) -> Floats | float:
        if not self.shared_count:
            return 0.0
        shared = self.sum_shared(rows.streamfunction, rows.jumps)
        return shared if self._team.is_root else 0.0

    def sum_shared(self, on_cells: Floats, on_jumps: Floats) -> Floats:
        """Over all ranks, the sum of values along each free coast, and then of each jump's."""
        cells = self._on_free_coast
        on_coasts = np.bincount(self._slot[cells], on_cells[cells], self.coast_count)
        return self._team.sum(np.concatenate([on_coasts, on_jumps]))

    def save(self, restart: Restart, name: str, vector: Floats) -> None:
        """Keep a vector of unknowns in a form that any number of ranks can restore."""
        psi = np.zeros(self._owned.stop, vector.dtype)
        psi[self.inner] = vector[self.inner_psi]
        restart.put(f"{name}/streamfunction", psi)
        restart.put(f"{name}/velocity_potential", vector[self.chi])
        restart.numbers[f"{name}/shared"] = self._team.broadcast(vector[self.shared].tolist())

    def restore(self, restart: Restart, name: str, vector: Floats) -> None:
        vector[self.inner_psi] = restart.get(f"{name}/streamfunction")[self.inner]
        vector[self.chi] = restart.get(f"{name}/velocity_potential")[self._owned]
        if self._team.is_root:
            vector[self.shared] = restart.numbers[f"{name}/shared"]

    def _spread_psi(self) -> tuple[Indices, Indices, sp.csr_matrix]:
        """The ids and owners of this rank's ψ, and the matrix from them to its cells."""
        subdomain = self.subdomain
        inner, coast = np.flatnonzero(self._coast < 0), np.flatnonzero(self._slot >= 0)
        ids = np.concatenate([subdomain.mesh.cell_ids[inner], -1 - np.arange(self.shared_count)])
        owners = np.concatenate([subdomain.owners[inner], np.zeros(self.shared_count, int)])
        columns = np.concatenate([np.arange(len(inner)), len(inner) + self._slot[coast]])
        entries = (np.ones(len(columns)), (np.concatenate([inner, coast]), columns))
        return ids, owners, sp.csr_matrix(entries, (subdomain.mesh.cell_count, len(ids)))

    def spreading(
        self, fields: int
    ) -> tuple[IndexMap, sp.csr_matrix, list[sp.csr_matrix], sp.csr_matrix]:
        """ψ and then some fields on cells, and `expand` as matrices: to ψ, to those, to jumps."""
        subdomain, (ids, owners, to_psi) = self.subdomain, self._spread_psi()
        offsets = subdomain.cells.total_count * np.arange(1, fields + 1)[:, None]
        index_map = IndexMap(
            self._team,
            np.append(ids, subdomain.mesh.cell_ids + offsets),
            np.append(owners, np.tile(subdomain.owners, fields)),
        )
        each = sp.identity(index_map.local_count, format="csr")
        to_jumps = each[len(ids) - self.shared_count + self.coast_count : len(ids)]
        to_jumps.resize(subdomain.topology.jump_count, index_map.local_count)
        places = np.arange(len(ids), index_map.local_count).reshape(fields, -1)
        return index_map, to_psi @ each[: len(ids)], [each[row] for row in places], to_jumps

    def streamfunction_block(
        self, stiffness: sp.csr_matrix, jump_diagonal: Floats
    ) -> sp.csr_matrix:
        """This rank's rows of a matrix on cells, in the numbering of ψ."""
        ids, owners, spread = self._spread_psi()
        index_map = IndexMap(self._team, ids, owners)
        block = spread[self._owned].T @ stiffness[self._owned] @ spread
        jumps = np.arange(len(ids) - self.shared_count + self.coast_count, len(ids))
        diagonal = sp.csr_matrix((jump_diagonal[: len(jumps)], (jumps, jumps)), block.shape)
        return index_map.assemble((block + diagonal).tocsr())
