"""How each part of a run keeps all that its next step depends on."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from parswe.support.arrays import Floats


class Restart(Protocol):
    """Named numbers and fields, which outlive a run. All ranks use it together."""

    numbers: dict[str, Any]
    """Numbers and short lists of them, the same on every rank."""

    def put(self, name: str, values: Floats) -> None:
        """Keep a field on this rank's cells."""

    def get(self, name: str) -> Floats:
        """A field on this rank's cells, halo and all, whichever ranks kept it."""


class Restartable(Protocol):
    """A part saves its own data alone. Any part that it holds is listed beside it."""

    def save(self, restart: Restart, /) -> None: ...

    def restore(self, restart: Restart, /) -> None: ...


class Section:
    """A part of a `Restart` with names of its own, for one of several like things."""

    def __init__(self, restart: Restart, name: str) -> None:
        self._restart, self._name = restart, name
        self.numbers: dict[str, Any] = restart.numbers.setdefault(name, {})

    def put(self, name: str, values: Floats) -> None:
        self._restart.put(f"{self._name}/{name}", values)

    def get(self, name: str) -> Floats:
        return self._restart.get(f"{self._name}/{name}")


def put_rows(restart: Restart, name: str, values: Floats) -> None:
    """Keep a field on cells, or each of several along the leading axes."""
    for row in np.ndindex(values.shape[:-1]):
        restart.put("_".join([name, *map(str, row)]), values[row])


def get_rows(restart: Restart, name: str, out: Floats) -> None:
    for row in np.ndindex(out.shape[:-1]):
        out[row] = restart.get("_".join([name, *map(str, row)]))


class Hooks(NamedTuple):
    """Two functions as a `Restartable`."""

    save: Callable[[Restart], None]
    restore: Callable[[Restart], None]
