"""A set of mesh elements shared among ranks: who owns each, and the halo exchange."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from parswe.arrays import Floats, Indices
from parswe.parallel.team import Team


class Space:
    """The elements that one rank holds, each owned by it or a halo copy of another rank's.

    ``ids`` name the elements in the same way on every rank, and ``owners`` gives their ranks.
    """

    def __init__(self, team: Team, ids: Indices, owners: Indices) -> None:
        self.team = team
        self.local_count = len(ids)
        self.owned = np.flatnonzero(owners == team.rank).astype(np.int32)
        self.owned_count = len(self.owned)
        self._receive = {
            int(rank): np.flatnonzero(owners == rank)
            for rank in np.unique(owners[owners != team.rank])
        }
        wanted = [ids[self._receive.get(rank, slice(0))] for rank in range(team.size)]
        requests = {rank: asked for rank, asked in enumerate(team.trade(wanted)) if len(asked)}
        order = np.argsort(ids) if requests else self.owned
        self._send = {
            rank: order[np.searchsorted(ids, asked, sorter=order)]
            for rank, asked in requests.items()
        }
        self.offsets = np.cumsum([0, *team.share(self.owned_count)])
        self.total_count = int(self.offsets[-1])
        self.numbers = np.zeros(len(ids), np.int64)
        """Each element's place in a distributed vector, where each rank's own follow in turn."""
        self.numbers[self.owned] = self.offsets[team.rank] + np.arange(self.owned_count)
        self.exchange(self.numbers)

    @property
    def neighbour_count(self) -> int:
        return len(self._receive)

    def exchange(self, *fields: NDArray[Any]) -> None:
        """Fill the halos of fields from their owners, with one message to each neighbour."""
        for where, received in self._swap(fields, self._send, self._receive):
            for field, values in zip(fields, received, strict=True):
                field[where] = values

    def accumulate(self, field: NDArray[Any]) -> None:
        """The transpose of `exchange`: add what is in the halo to its owners."""
        for where, received in self._swap([field], self._receive, self._send):
            field[where] += received[0]

    def _swap(
        self, fields: Sequence[NDArray[Any]], send: dict[int, Any], receive: dict[int, Any]
    ) -> list[tuple[Indices, NDArray[Any]]]:
        if not (send or receive):
            return []
        start, kind = time.perf_counter(), fields[0].dtype
        outgoing = {rank: np.array([f[where] for f in fields]) for rank, where in send.items()}
        incoming = {r: np.empty((len(fields), len(where)), kind) for r, where in receive.items()}
        self.team.swap(outgoing, incoming)
        self.team.traffic.messages += len(outgoing)
        self.team.traffic.halo_seconds += time.perf_counter() - start
        return [(where, incoming[rank]) for rank, where in receive.items()]

    def with_halo(self, owned_values: Floats) -> Floats:
        """A copy of values on the owned elements, with the halo filled in."""
        values = np.zeros(self.local_count)
        values[self.owned] = owned_values
        self.exchange(values)
        return values

    def renumber_columns(self, matrix: sp.csr_matrix) -> sp.csr_matrix:
        """The same rows, with columns that count through the distributed vector."""
        shape = (matrix.shape[0], self.total_count)
        columns = self.numbers[matrix.indices]
        renumbered = sp.csr_matrix((matrix.data.copy(), columns, matrix.indptr), shape)
        renumbered.sort_indices()
        return renumbered

    def assemble(self, contribution: sp.csr_matrix) -> sp.csr_matrix:
        """The owned rows of the sum of every rank's square matrix over its local elements."""
        rows = self.renumber_columns(contribution)
        foreign = [
            rows[self._receive[rank]] if rank in self._receive else None
            for rank in range(self.team.size)
        ]
        for rank, extra in enumerate(self.team.trade(foreign)):
            if extra is not None:
                extra = extra.tocoo()
                where = (self._send[rank][extra.row], extra.col)
                rows = rows + sp.csr_matrix((extra.data, where), rows.shape)
        return rows[self.owned]
