"""The implicit step of linear waves where the depth changes sharply from cell to cell."""

from parswe.scheme.background import Background
from parswe.scheme.state import State
from parswe.scheme.walls import Walls
from parswe.stepping.helmholtz import WaveStep
from parswe.support.arrays import Flags, Floats

_RTOL, _LEAST_RTOL = 1e-3, 1e-10


class SteepWaveStep(WaveStep):
    """Has ∇·(h̃ ∇φ), with ∇²φ = δγ, in the place of h δγ. That costs a Poisson solve for φ."""

    def __init__(self, walls: Walls, background: Background, method: str, anchors: Flags) -> None:
        """``anchors`` are a cell of each basin, where φ is pinned."""
        super().__init__(walls, background, method)
        self._anchors = anchors

    def _prepare_rise(self, reach: Floats, dt: float) -> None:
        metrics = self._metrics
        self._outflow = metrics.stiffness(metrics.weight * metrics.side_thickness(reach))
        waves = dt / 2 * self._background.gravity * self._outflow
        self._helmholtz = self._new_solver(waves, metrics.area)
        self._poisson = self._new_solver(
            self._stiffness, self._stiffness.diagonal() * self._anchors
        )

    def _rise(self, residual: State, source: Floats, stiffness: float) -> Floats:
        metrics, rtol = self._metrics, max(_RTOL / (1 + stiffness), _LEAST_RTOL)
        spreading = metrics.area * (source - metrics.basin_mean(source))
        outflow = self._outflow @ self._solve(self._poisson, spreading, rtol)
        return self._solve(self._helmholtz, metrics.area * residual.thickness - outflow, rtol)

    def _share_error(self, residual: State, stiffness: float, out: State) -> None:
        """δγ cannot be had from δh cell by cell here, so the solves are tighter instead."""
