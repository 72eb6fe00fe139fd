"""Who reads a file: the root for a whole mesh, or each rank for its part of a decomposed one."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from parswe.inputs.target import PartTarget, Target
from parswe.parallel.subdomain import Subdomain
from parswe.parallel.team import Item
from parswe.support.arrays import Floats


class RootAccess:
    """All ranks call each method. Only the work that they are given may use the `target`."""

    def __init__(self, subdomain: Subdomain, target: Callable[[], Target]) -> None:
        self._subdomain, self._target = subdomain, target

    @cached_property
    def target(self) -> Target:
        return self._target()

    def run(self, work: Callable[..., Item], *arguments: Any) -> Item:
        """Give every rank the result of some work on the file, or its error."""
        return self._subdomain.team.on_root(work, *arguments)

    def read(self, reader: Callable[[], Mapping[str, Floats]]) -> dict[str, Floats]:
        """This rank's share, halo and all, of fields on the target's cells."""
        team, fields = self._subdomain.team, {}
        with team.together():
            if team.is_root:
                fields = dict(reader())
        names, take = team.broadcast(list(fields)), self._subdomain.take
        return {name: take(fields.pop(name, np.zeros(0)).__getitem__) for name in names}

    def scatter(self, compute: Callable[[], Floats]) -> Floats:
        """The same for one field, or for the rows of several."""
        rows = self.read(lambda: {str(n): row for n, row in enumerate(np.atleast_2d(compute()))})
        return rows["0"] if len(rows) == 1 else np.stack(list(rows.values()))


class PartAccess(RootAccess):
    def __init__(self, subdomain: Subdomain, target: PartTarget) -> None:
        super().__init__(subdomain, lambda: target)
        self._together = target.together

    def run(self, work: Callable[..., Item], *arguments: Any) -> Item:
        with self._together():
            return work(*arguments)

    def read(self, reader: Callable[[], Mapping[str, Floats]]) -> dict[str, Floats]:
        with_halo = self._subdomain.cells.with_halo
        return {name: with_halo(values) for name, values in self.run(reader).items()}
