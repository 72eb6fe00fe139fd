"""How the parts of a model hand over all that their next step depends on."""

from typing import Any, Protocol

from parswe.arrays import Floats


class Memory(Protocol):
    """Named numbers and fields, which outlive a run. All ranks use it together."""

    numbers: dict[str, Any]
    """Numbers and short lists of them, the same on every rank."""

    def put(self, name: str, values: Floats) -> None:
        """Keep a field on this rank's cells."""

    def get(self, name: str) -> Floats:
        """A field on this rank's cells, halo and all, whichever ranks kept it."""
