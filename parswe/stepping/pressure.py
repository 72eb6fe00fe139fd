"""The pressure gradient alone, which the forward-backward step takes at a time of its own."""

import scipy.sparse as sp

from parswe.scheme.metrics import Metrics
from parswe.scheme.state import State
from parswe.solvers.sweeps import Rows, subtract_product
from parswe.support.arrays import Floats


class PressureGradient:
    def __init__(self, metrics: Metrics, gravity: float) -> None:
        self.gravity, self._cells = gravity, metrics.subdomain.cells
        laplacian = sp.diags(-1 / metrics.area) @ metrics.stiffness(metrics.weight)
        # Most rows hold a cell and its six neighbours.
        self._laplacian = Rows.of(laplacian.tocsr(), float, group=7)

    def height(self, state: State) -> Floats:
        return state.thickness

    def push(self, state: State, impulse: Floats) -> None:
        self._cells.exchange(impulse)
        subtract_product(self._laplacian, impulse, state.divergence, True)
