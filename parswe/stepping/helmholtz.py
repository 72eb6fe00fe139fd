"""The implicit step of linear inertia-gravity waves, which preconditions the nonlinear one."""

import math

import numpy as np
import scipy.sparse as sp

from parswe.errors import RunError
from parswe.parallel.engine import Solver, System
from parswe.scheme.background import Background
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import State
from parswe.support.arrays import Floats
from parswe.support.restart import Restart

# Solving more exactly is lost on an operator that leaves out advection.
_RTOL = 1e-2
_STALE_RATIO = 1.1


class WaveStep:
    """With a = dt/2, solves for the correction δ of a residual R:

        δh + a h δγ = R_h        δζ + a f δγ = R_ζ        δγ − a f δζ + a g ∇²δh = R_γ

    Eliminating δζ and δγ leaves a Helmholtz problem for δh, whose solver is reused.
    """

    def __init__(self, metrics: Metrics, background: Background) -> None:
        self._metrics, self._background, self._subdomain = metrics, background, metrics.subdomain
        self._stiffness = metrics.stiffness(metrics.weight)
        self._solver: Solver | None = None
        self.dt = 0.0
        self.reference_thickness = self._concentrations = np.zeros(0)

    def refresh(self, start: State, dt: float) -> None:
        """Build the solver again, if the step or the thickness has moved from its own."""
        thickness, self._concentrations = start.thickness, start.tracers / start.thickness
        if self._solver is not None and math.isclose(dt, self.dt, rel_tol=1e-6):
            change = np.abs(np.log(thickness / self.reference_thickness)).max(initial=0)
            if self._subdomain.team.max(change) < math.log(_STALE_RATIO):
                return
        self.build(thickness, dt)

    def build(self, thickness: Floats, dt: float) -> None:
        subdomain, background = self._subdomain, self._background
        with subdomain.engine.stage("preconditioner"):
            self.close()
            self.dt, self.reference_thickness = dt, thickness.copy()
            self._turn = dt / 2 * background.coriolis
            self._prepare(thickness, dt)

    def _prepare(self, thickness: Floats, dt: float) -> None:
        gravity = self._background.gravity
        self._reach = dt / 2 * thickness / (1 + self._turn**2)
        self._mass = self._metrics.area / (dt / 2 * gravity * self._reach)
        self._solver = self._new_solver(self._stiffness, self._mass)

    def _new_solver(self, stiffness: sp.csr_matrix, diagonal: Floats) -> Solver:
        subdomain, matrix = self._subdomain, stiffness + sp.diags(diagonal, shape=stiffness.shape)
        block = subdomain.cells.renumber_columns(matrix.tocsr()[subdomain.owned])
        return subdomain.engine.solver(System("helmholtz_", {"h": block}, None, _RTOL, 200))

    def _solve(
        self, solver: Solver | None, right_side: Floats, rtol: float | None = None
    ) -> Floats:
        assert solver is not None
        solution, owned = np.zeros_like(right_side), self._subdomain.owned
        outcome = solver.solve(right_side[owned], solution[owned], rtol)
        if outcome.failure:
            raise RunError(f"The Helmholtz solve did not converge: it met {outcome.failure}.")
        self._subdomain.cells.exchange(solution)
        return solution

    def _rise(self, residual: State, source: Floats, stiffness: float) -> Floats:
        """δh, where ``source`` is R_γ + a f R_ζ."""
        return self._solve(self._solver, self._mass * (residual.thickness - self._reach * source))

    def _share_error(self, residual: State, stiffness: float, out: State) -> None:
        # What the loose solve leaves in the first equation counts for less in the third,
        # by the stiffness. Left there, it would magnify round-off and stall a long step.
        implied = (residual.thickness - out.thickness) / (self.dt / 2 * self.reference_thickness)
        out.divergence += stiffness**2 / (1 + stiffness**2) * (implied - out.divergence)

    def correct(self, residual: State, stiffness: float, out: State) -> None:
        """``stiffness`` is how far a gravity wave runs in half a step, in the flow's lengths."""
        metrics = self._metrics
        with self._subdomain.engine.stage("helmholtz"):
            out.values[:] = residual.values
            source = residual.divergence + self._turn * residual.vorticity
            out.thickness[:] = self._rise(residual, source, stiffness)
            # No flow changes a basin's mass or has a mean divergence, whatever h and f do here.
            out.thickness -= metrics.basin_mean(out.thickness - residual.thickness)
            pressure = self._background.gravity * (self._stiffness @ out.thickness)
            out.divergence[:] = (source + self.dt / 2 * pressure / metrics.area) / (
                1 + self._turn**2
            )
            self._share_error(residual, stiffness, out)
            out.divergence -= metrics.basin_mean(out.divergence - residual.divergence)
            out.vorticity -= self._turn * out.divergence
            out.tracers += self._concentrations * (out.thickness - residual.thickness)

    def save(self, restart: Restart) -> None:
        if self.dt:
            restart.put("conserving/thickness", self.reference_thickness)

    def restore(self, restart: Restart) -> None:
        # The stepper keeps this solver's dt, as the last of its own numbers.
        if dt := restart.numbers["conserving"][-1]:
            self.build(restart.get("conserving/thickness"), dt)

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()
            self._solver = None
