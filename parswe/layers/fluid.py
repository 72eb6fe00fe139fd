"""What a model needs of its fluid, however many layers that has."""

from collections.abc import Sequence
from typing import Any, Protocol

from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.layers.layer import Layer
from parswe.output.fields import Field, View
from parswe.stepping.protocols import Flow, Meter, Stepper
from parswe.support.arrays import Floats
from parswe.support.restart import Restart, Restartable


class Fluid(Protocol):
    """`Single` is one layer, and `Stack` is those of a [layers] table. All ranks call together."""

    layers: Sequence[Layer]
    """From the top down."""
    dynamics: Any
    """The `System` that its stepper advances."""
    stepper: Stepper
    meter: Meter
    boundaries: OpenBoundaries | None
    field_table: dict[str, Field]

    def start(self) -> Flow:
        """The first flow, solved."""

    def check(self, flow: Flow) -> None:
        """Raise if a state has gone wrong."""

    def view(self, flow: Flow, dt: float) -> View:
        """``dt`` is the step that led to the flow."""

    def surface(self, flow: Flow) -> Floats:
        """Its height."""

    def invariants(self, flow: Flow) -> Any:
        """`Invariants`, or a tuple with the same names and methods."""

    def read_invariants(self, numbers: list[Any]) -> Any:
        """The same, from the list that a checkpoint keeps."""

    def work(self, flow: Flow) -> Floats:
        """This rank's part of each term of the energy budget."""

    def errors(self, flow: Flow) -> dict[str, dict[str, float]] | None: ...

    def solvers(self) -> Restartable:
        """The elliptic ones."""

    def save(self, restart: Restart, flow: Flow) -> None: ...

    def restore(self, restart: Restart, flow: Flow) -> None: ...

    def migrate(self, restart: Restart, flow: Flow, initial: Any) -> Any | None:
        """If a checkpoint is of an older scheme, adapt its flow, and return new invariants."""
