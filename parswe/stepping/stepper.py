"""What a time stepper provides."""

from typing import Protocol

from parswe.scheme.memory import Memory
from parswe.scheme.state import Flow
from parswe.stepping.rates import Rates


class Stepper(Protocol):
    def step(self, flow: Flow, dt: float) -> Flow:
        """The solved flow ``dt`` later, in other arrays. The next step may reuse those given."""

    def warm_up(self, flow: Flow) -> None:
        """Compile what a step needs, so that no step's time includes it."""

    def longest_step(self, rates: Rates) -> float:
        """The step beyond which a flow with these rates is out of the method's reach."""

    def forget(self) -> None:
        """Make no use of the steps so far."""

    def remember(self, memory: Memory) -> None:
        """Keep all, besides the flow, that the next step depends on."""

    def recall(self, memory: Memory) -> None:
        """Take up where `remember` was called."""

    def close(self) -> None:
        """Free any solver, on every rank together."""
