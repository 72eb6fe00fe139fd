"""A team of MPI ranks. Importing this module starts MPI."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from types import TracebackType
from typing import cast

from mpi4py import MPI
from mpi4py.util import pkl5

from parswe.parallel.team import Item, Team
from parswe.support.arrays import Floats

_OPERATIONS = {"sum": MPI.SUM, "max": MPI.MAX, "min": MPI.MIN}
_HALO_TAG = 1
_COPY = MPI.Comm.Create_keyval(delete_fn=lambda original, key, copy: copy.Free())


def _private_copy(communicator: MPI.Intracomm) -> MPI.Intracomm:
    """One copy serves all models on a communicator, and is freed with it."""
    if communicator.Get_attr(_COPY) is None:
        communicator.Set_attr(_COPY, communicator.Dup())
    return cast(MPI.Intracomm, communicator.Get_attr(_COPY))


class MpiTeam(Team):
    """The ranks of a communicator, which is copied so that our messages meet no others."""

    def __init__(self, communicator: MPI.Intracomm | None = None) -> None:
        super().__init__()
        self.communicator = _private_copy(communicator or MPI.COMM_WORLD)
        self.rank, self.size = self.communicator.rank, self.communicator.size

    def _reduce(self, values: Floats, operation: str) -> None:
        self.communicator.Allreduce(MPI.IN_PLACE, values, _OPERATIONS[operation])

    def broadcast(self, item: Item) -> Item:
        return item if self.size == 1 else self.communicator.bcast(item)

    def gather(self, item: Item) -> list[Item]:
        return [item] if self.size == 1 else self.communicator.gather(item) or []

    def share(self, item: Item) -> list[Item]:
        return [item] if self.size == 1 else self.communicator.allgather(item)

    def deal(self, items: Iterator[Item]) -> Item:
        # This pickling sends arrays without a copy, and beyond MPI's limit of 2 GB.
        channel = pkl5.Intracomm(self.communicator)
        if not self.is_root:
            return channel.recv(source=0)
        mine = next(items)
        for rank in range(1, self.size):
            channel.send(next(items), dest=rank)
        return mine

    def trade(self, items: Sequence[Item]) -> list[Item]:
        return self.communicator.alltoall(items)

    def swap(self, outgoing: Mapping[int, Floats], incoming: Mapping[int, Floats]) -> None:
        channel = self.communicator
        requests = [channel.Irecv(into, rank, _HALO_TAG) for rank, into in incoming.items()]
        requests += [channel.Isend(values, rank, _HALO_TAG) for rank, values in outgoing.items()]
        MPI.Request.Waitall(requests)


def world_size() -> int:
    return MPI.COMM_WORLD.size


def library() -> str:
    """The name and version of the MPI library."""
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


class _AbortOnError:
    """An exception hook that ends the job, whose other ranks would wait for ever."""

    def __init__(self) -> None:
        self._report = sys.excepthook

    def __call__(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        try:
            self._report(kind, error, trace)
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            MPI.COMM_WORLD.Abort(getattr(error, "exit_status", 1))


def abort_on_uncaught_errors() -> None:
    if world_size() > 1 and not isinstance(sys.excepthook, _AbortOnError):
        sys.excepthook = _AbortOnError()
