"""The processes that share a run, and what they do together."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from parswe.errors import ParsweError
from parswe.support.arrays import Floats

Item = TypeVar("Item")


@dataclass
class Traffic:
    """What this rank has sent so far, and the seconds that it took."""

    messages: int = 0
    halo_seconds: float = 0.0
    reductions: int = 0
    reduction_seconds: float = 0.0


class Relay(Protocol):
    """Takes a team's halos and sums, to send them along with others': see lockstep.py."""

    traffic: Traffic
    """What is truly sent."""

    def reduce(self, values: Floats, operation: str) -> None: ...

    def swap(self, outgoing: Mapping[int, Floats], incoming: Mapping[int, Floats]) -> None: ...

    def regroup(self) -> None: ...


class Team:
    """A team of one process. `MpiTeam` overrides what involves other ranks.

    Every method must be called by all ranks, in the same order.
    """

    rank = 0
    size = 1
    relay: Relay | None = None

    def __init__(self) -> None:
        self.traffic = Traffic()

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def sum(self, values: Any) -> Floats:
        return self._timed_reduce(values, "sum")

    def max(self, values: Any) -> Floats:
        return self._timed_reduce(values, "max")

    def min(self, values: Any) -> Floats:
        return self._timed_reduce(values, "min")

    def _timed_reduce(self, values: Any, operation: str) -> Floats:
        start = time.perf_counter()
        result = np.array(values, dtype=float)
        (self.relay.reduce if self.relay else self._reduce)(result, operation)
        self.traffic.reductions += 1
        self.traffic.reduction_seconds += time.perf_counter() - start
        return result

    def _reduce(self, values: Floats, operation: str) -> None:
        """Combine ``values`` over the ranks, in place."""

    def broadcast(self, item: Item) -> Item:
        """The root's item."""
        return item

    def gather(self, item: Item) -> list[Item]:
        """Every rank's item on the root; elsewhere an empty list."""
        return [item]

    def share(self, item: Item) -> list[Item]:
        """Every rank's item, on every rank."""
        return [item]

    def deal(self, items: Iterator[Item]) -> Item:
        """This rank's one of the root's items, which are made and sent one at a time."""
        return next(items)

    def trade(self, items: Sequence[Item]) -> list[Item]:
        """Send item r to rank r, and return what each rank sent here."""
        return list(items)

    def swap(self, outgoing: Mapping[int, Floats], incoming: Mapping[int, Floats]) -> None:
        """Send and fill buffers, each keyed by the other rank."""

    def regroup(self) -> None:
        """Wait for any work that runs beside this, so that what follows shares its messages."""
        if self.relay:
            self.relay.regroup()

    @contextmanager
    def unrelayed(self) -> Iterator[None]:
        """For work inside a library, which other work must not interrupt."""
        relay, traffic = self.relay, self.traffic
        self.relay, self.traffic = None, relay.traffic if relay else traffic
        try:
            yield
        finally:
            self.relay, self.traffic = relay, traffic

    @contextmanager
    def together(self) -> Iterator[None]:
        """Raise on every rank the error that any rank meets in a block of local work."""
        failure = None
        try:
            yield
        except ParsweError as error:
            failure = error
        failures = [each for each in self.share(failure) if each is not None]
        if failures:
            raise failures[0]

    def on_root(self, work: Callable[..., Item], *arguments: Any) -> Item:
        """Do work on the root alone, and give every rank its result or its error."""
        result: Any = None
        with self.together():
            if self.is_root:
                result = work(*arguments)
        return self.broadcast(result)


class Resources(ExitStack):
    """What a team frees together.

    A rank that fails alone frees nothing: it would wait for the others, and never end the job.
    """

    def __init__(self, team: Team | None = None) -> None:
        super().__init__()
        self._is_alone = team is not None and team.size == 1

    def pop_all(self) -> Self:
        rest = super().pop_all()
        rest._is_alone = self._is_alone
        return rest

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if self._is_alone or error is None or isinstance(error, ParsweError):
            super().__exit__(kind, error, trace)
