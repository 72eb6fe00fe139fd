"""The pressure gradient alone, which the forward-backward step takes at a time of its own."""

from parswe.scheme.metrics import Metrics
from parswe.scheme.state import State
from parswe.support.arrays import Floats


class PressureGradient:
    def __init__(self, metrics: Metrics, gravity: float) -> None:
        self.gravity, self._metrics = gravity, metrics

    def height(self, state: State) -> Floats:
        return state.thickness

    def push(self, state: State, impulse: Floats) -> None:
        self._metrics.subtract_laplacian(impulse, state.divergence)
