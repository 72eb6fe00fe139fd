"""A set of mesh elements shared among ranks: who owns each, and the halo exchange."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from parswe.parallel.team import Team
from parswe.support.arrays import Floats, Indices


class IndexMap:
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
        self._buffers: dict[tuple[Any, ...], list[dict[int, NDArray[Any]]]] = {}
        self.offsets = np.cumsum([0, *team.share(self.owned_count)])
        self.total_count = int(self.offsets[-1])
        self.numbers = np.zeros(len(ids), np.int64)
        """Each element's place in a distributed vector, where each rank's own follow in turn."""
        self.numbers[self.owned] = self.offsets[team.rank] + np.arange(self.owned_count)
        self.exchange(self.numbers)

    def exchange(self, *fields: NDArray[Any]) -> None:
        """Fill the halos of fields from their owners, with one message to each neighbour."""
        self._swap(fields, backward=False)

    def accumulate(self, *fields: NDArray[Any]) -> None:
        """The transpose of `exchange`: add what is in the halo to its owners."""
        self._swap(fields, backward=True)

    def _swap(self, fields: Sequence[NDArray[Any]], backward: bool) -> None:
        relay = self.team.relay
        # Under a relay even a rank with no neighbour must wait, to keep the others' order.
        if not (self._send or self._receive or relay):
            return
        start, traffic = time.perf_counter(), self.team.traffic
        send, receive = (self._receive, self._send) if backward else (self._send, self._receive)
        key = (len(fields), fields[0].dtype, backward)
        if key not in self._buffers:
            self._buffers[key] = [
                {rank: np.empty((len(fields), len(where)), key[1]) for rank, where in side.items()}
                for side in (send, receive)
            ]
        outgoing, incoming = self._buffers[key]
        for rank, where in send.items():
            for row, field in enumerate(fields):
                outgoing[rank][row] = field[where]
        (relay or self.team).swap(outgoing, incoming)
        for rank, where in receive.items():
            for row, field in enumerate(fields):
                if backward:
                    field[where] += incoming[rank][row]
                else:
                    field[where] = incoming[rank][row]
        traffic.messages += len(outgoing)
        traffic.halo_seconds += time.perf_counter() - start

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
