"""What a stepper needs of a system of equations, and what it provides.

A system has states, each with its numbers in a flat array ``values``, and ``save`` and ``restore``
methods that take a name. A tendency is a state too. A flow has a ``time``, a ``state``, whatever
`System.solve` derives from that, and a ``copy()``.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from parswe.support.arrays import Floats
from parswe.support.restart import Restartable

State: TypeAlias = Any
Flow: TypeAlias = Any


class System(Protocol):
    size: int
    """The length of Φ, the potential whose gradient accelerates the flow."""

    def new_state(self, values: Floats | None = None) -> State:
        """Of zeros, or a view of these values."""

    def new_flow(self) -> Flow: ...

    def solve(self, flow: Flow, rtol: float | None = None) -> None:
        """Derive what a tendency needs from a flow's state."""

    def approach(self, flow: Flow, reduction: float) -> None:
        """The same more cheaply, by undoing up to this part of the state's last change."""

    def tendency(self, flow: Flow, out: State) -> Floats:
        """Write a solved flow's rate of change, and return its Φ."""

    def mean_tendency(self, early: Flow, late: Flow, out: State) -> None:
        """The same between two solved flows, from the discrete gradients of the invariants."""


class StageSolver(Restartable, Protocol):
    """Does `System.solve` for an explicit method, and may learn from the steps before."""

    def solve(self, flow: Flow, before: Flow, stage: int, impulse: Floats) -> None:
        """``impulse`` is ∫Φ dt since ``before``, the flow that was last solved."""

    def forget(self) -> None: ...

    def warm_up(self) -> None: ...


class Rates(NamedTuple):
    """How fast a flow can change: the largest over all cells, in 1/s."""

    fastest: float
    """The shortest inertia-gravity wave, carried by the flow and damped."""
    advection: float
    rotation: float
    damping: float
    radiation: float = 0.0
    """The surface's decay at a radiating boundary, which is a part of ``fastest`` alone."""


class Meter(Protocol):
    """What the automatic step asks of a flow; `RateMeter` describes each."""

    def measure(self, flow: Flow) -> Rates: ...

    def least_left(self, flow: Flow, before: Flow | None = None) -> float: ...

    def where_fastest(self, flow: Flow) -> str: ...


class Stepper(Restartable, Protocol):
    rtol: float = 1.0
    """How tightly the first flow must be solved, if more so than by default."""

    def step(self, flow: Flow, dt: float) -> Flow:
        """The solved flow ``dt`` later, in other arrays. The next step may reuse those given."""

    def longest_step(self, rates: Rates) -> float:
        """The step beyond which a flow with these rates is out of the method's reach."""

    def warm_up(self, flow: Flow) -> None:
        """Compile what a step needs, so that no step's time includes it."""

    def parts(self) -> Sequence[Restartable]:
        """It, and all else that the next step depends on, but for the flow."""

    def forget(self) -> None:
        """Make no use of the steps so far."""
        return

    def close(self) -> None:
        """Free any solver, on every rank together."""
        return
