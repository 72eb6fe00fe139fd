"""The implicit step of linear waves where the depth changes sharply from cell to cell."""

from parswe.arrays import Floats
from parswe.parallel.engine import Solver
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.gauge import Gauge
from parswe.scheme.state import State
from parswe.scheme.steepness import steep_count
from parswe.stepping.helmholtz import WaveStep

_RTOL, _LEAST_RTOL = 1e-3, 1e-10


class SteepWaveStep(WaveStep):
    """Has ∇·(h̃ ∇φ), with ∇²φ = δγ, in the place of h δγ. That costs a Poisson solve for φ."""

    _poisson: Solver | None = None

    def _prepare(self, thickness: Floats, dt: float) -> None:
        dynamics, metrics = self._dynamics, self._dynamics.metrics
        depth = metrics.side_thickness(thickness / (1 + self._turn**2))
        self._outflow = metrics.stiffness(dt / 2 * metrics.weight * depth)
        waves = dt / 2 * dynamics.background.gravity * self._outflow
        self._solver = self._new_solver(waves, metrics.area)
        anchors = Gauge(metrics, dynamics.elliptic.unknowns).anchors()
        self._poisson = self._new_solver(self._stiffness, self._stiffness.diagonal() * anchors)

    def _rise(self, residual: State, source: Floats, stiffness: float) -> Floats:
        metrics, rtol = self._dynamics.metrics, max(_RTOL / (1 + stiffness), _LEAST_RTOL)
        spreading = metrics.area * (source - metrics.basin_mean(source))
        outflow = self._outflow @ self._solve(self._poisson, spreading, rtol)
        return self._solve(self._solver, metrics.area * residual.thickness - outflow, rtol)

    def _share_error(self, residual: State, stiffness: float, out: State) -> None:
        """δγ cannot be had from δh cell by cell here, so the solves are tighter instead."""

    def close(self) -> None:
        super().close()
        if self._poisson is not None:
            self._poisson.close()
            self._poisson = None


def make_wave_step(dynamics: Dynamics) -> WaveStep:
    """The steep form's h̃ is the triangle energy's, and pays only over a steep bottom."""
    metrics, thickness = dynamics.metrics, dynamics.background.initial_thickness
    is_steep = metrics.by_triangle and steep_count(metrics, thickness)
    return SteepWaveStep(dynamics) if is_steep else WaveStep(dynamics)
