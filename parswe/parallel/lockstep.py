"""Running like pieces of work side by side, so that they share their messages.

Each piece is ordinary code, in a coroutine of its own. It runs until it has a halo to exchange or a
sum to take, and waits there. Once all are waiting, one message to each neighbour, or one sum,
serves them all. Every rank meets the same requests in the same order, so all switch alike.
"""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from parswe.parallel.team import Item, Team, Traffic
from parswe.support.arrays import Floats

# Sums go first, so that as many pieces as possible are waiting when a halo is exchanged.
_ORDER = ("sum", "max", "min", "swap", "regroup")


class Lockstep:
    """While it runs it is the team's `Relay`, and each piece counts its waiting apart."""

    def __init__(self, team: Team) -> None:
        from greenlet import getcurrent, greenlet

        self._team, self.traffic = team, team.traffic
        self._new_strand, self._home = greenlet, getcurrent()

    # What a piece calls.

    def reduce(self, values: Floats, operation: str) -> None:
        self._home.switch(operation, values)

    def swap(self, outgoing: Mapping[int, Floats], incoming: Mapping[int, Floats]) -> None:
        # The pieces may share these buffers, so nothing is left in them while others run.
        sent = {rank: values.tobytes() for rank, values in outgoing.items()}
        sizes = {rank: into.nbytes for rank, into in incoming.items()}
        for rank, received in self._home.switch("swap", (sent, sizes)).items():
            incoming[rank].data.cast("B")[:] = received

    def regroup(self) -> None:
        start = time.perf_counter()
        self._home.switch("regroup", None)
        self._team.traffic.reduction_seconds += time.perf_counter() - start

    # What serves them.

    def run(self, pieces: Sequence[Callable[[], Item]]) -> list[Item]:
        strands = [self._new_strand(piece) for piece in pieces]
        traffics = [Traffic() for _ in pieces]
        # A strand's request, and in the end its result.
        latest: list[Any] = [None] * len(pieces)
        answers: dict[int, tuple[Any, ...]] = dict.fromkeys(range(len(pieces)), ())
        team = self._team
        # Before version 2, NumPy has one error state for all the strands.
        with np.errstate(**np.geterr()):
            try:
                while answers:
                    team.relay = self
                    for index, answer in answers.items():
                        team.traffic = traffics[index]
                        latest[index] = strands[index].switch(*answer)
                    team.relay, team.traffic = None, self.traffic
                    answers = self._serve({i: latest[i] for i, s in enumerate(strands) if s})
            finally:
                for strand in filter(None, strands):
                    strand.throw()
                team.relay, team.traffic = None, self.traffic
        return latest

    def _serve(self, waiting: dict[int, tuple[str, Any]]) -> dict[int, tuple[Any, ...]]:
        """Meet all the requests of one kind, and return what each of those strands is told."""
        if not waiting:
            return {}
        kind = min((kind for kind, _ in waiting.values()), key=_ORDER.index)
        chosen = {index: what for index, (own, what) in waiting.items() if own == kind}
        if kind == "swap":
            return dict(zip(chosen, zip(self._swap_all(list(chosen.values()))), strict=True))
        if kind != "regroup":
            self._reduce_all(list(chosen.values()), kind)
        return dict.fromkeys(chosen, ())

    def _reduce_all(self, arrays: list[Floats], operation: str) -> None:
        joined = getattr(self._team, operation)(np.concatenate([each.ravel() for each in arrays]))
        for each in arrays:
            each[...], joined = joined[: each.size].reshape(each.shape), joined[each.size :]

    def _swap_all(self, requests: list[tuple[dict[int, bytes], dict[int, int]]]) -> list[Any]:
        start = time.perf_counter()
        outgoing: dict[int, Any] = {}
        ends: dict[int, int] = {}
        spans = []
        for sent, sizes in requests:
            for rank, values in sent.items():
                outgoing[rank] = outgoing.get(rank, b"") + values
            spans.append({r: slice(at := ends.get(r, 0), at + size) for r, size in sizes.items()})
            ends |= {rank: span.stop for rank, span in spans[-1].items()}
        incoming: dict[int, Any] = {rank: memoryview(bytearray(end)) for rank, end in ends.items()}
        self._team.swap(outgoing, incoming)
        self.traffic.messages += len(outgoing)
        self.traffic.halo_seconds += time.perf_counter() - start
        return [{rank: incoming[rank][span] for rank, span in each.items()} for each in spans]


def side_by_side(team: Team, work: Callable[..., Item], *arguments: Iterable[Any]) -> list[Item]:
    """Like `map`. All ranks call this; an error in one piece ends the others."""
    pieces = [partial(work, *own) for own in zip(*arguments, strict=True)]
    if team.size == 1 or len(pieces) == 1 or team.relay:
        return [piece() for piece in pieces]
    return Lockstep(team).run(pieces)
