"""The pressure gradient alone, which the forward-backward step takes at a time of its own."""

import numpy as np

from parswe.scheme.metrics import Metrics
from parswe.scheme.state import State
from parswe.support.arrays import Floats


class PressureGradient:
    def __init__(self, metrics: Metrics, gravity: float) -> None:
        self.gravity, self._cells = gravity, metrics.subdomain.cells
        self._minus_laplacian = metrics.stiffness(metrics.weight)
        self._minus_laplacian.data /= np.repeat(metrics.area, np.diff(self._minus_laplacian.indptr))

    def height(self, state: State) -> Floats:
        return state.thickness

    def push(self, state: State, impulse: Floats) -> None:
        self._cells.exchange(impulse)
        state.divergence += self._minus_laplacian @ impulse
