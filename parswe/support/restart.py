"""How each part of a run keeps all that its next step depends on."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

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


class Hooks(NamedTuple):
    """Two functions as a `Restartable`."""

    save: Callable[[Restart], None]
    restore: Callable[[Restart], None]
