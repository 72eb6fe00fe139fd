"""An implicit step that conserves mass, circulation, energy and enstrophy."""

import math
from collections.abc import Callable

import numpy as np

from parswe.clock import describe_time
from parswe.errors import RunError
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.memory import Memory
from parswe.scheme.state import Flow, State
from parswe.stepping.anderson import Anderson
from parswe.stepping.closeness import Closeness
from parswe.stepping.rates import Rates
from parswe.stepping.settings import TimeSettings
from parswe.stepping.steep_waves import make_wave_step

_MOST_HALVINGS = 6
# The phases, in radians a step, up to which the iteration converges briskly.
_ADVECTION, _ROTATION, _DAMPING, _WAVES = 1.5, 1.0, 1.5, 3000.0


class Conserving:
    """Solves z₁ = z₀ + dt F(z₀, z₁), with F the bracket of the invariants' discrete gradients."""

    def __init__(
        self, dynamics: Dynamics, settings: TimeSettings, say: Callable[[str], None]
    ) -> None:
        self._dynamics, self._settings, self._say = dynamics, settings, say
        self._residual, self._correction = State(dynamics.layout), State(dynamics.layout)
        self._anderson = Anderson(dynamics.subdomain.team, len(self._residual.values))
        self._closeness = Closeness(dynamics)
        self.waves = make_wave_step(dynamics)
        self.caution = 1.0
        """A factor for the automatic step. It falls with each retry, and recovers slowly."""
        self.iterations = self.retries = 0

    def step(self, flow: Flow, dt: float) -> Flow:
        retries = self.retries
        result = self._step_or_halve(flow, dt, _MOST_HALVINGS)
        self.caution = min(self.caution * (1.005 if self.retries == retries else 0.9), 1.0)
        return result

    def _step_or_halve(self, flow: Flow, dt: float, halvings: int) -> Flow:
        try:
            return self._attempt(flow, dt)
        except RunError:
            if not halvings:
                raise
        self.retries += 1
        self._say(
            f"The step of {dt:.6g} s from time {describe_time(flow.time)} did not converge; "
            "taking two of half the length."
        )
        halfway = self._step_or_halve(flow, dt / 2, halvings - 1)
        return self._step_or_halve(halfway, dt / 2, halvings - 1)

    def _attempt(self, flow: Flow, dt: float) -> Flow:
        dynamics, closeness, tolerance = self._dynamics, self._closeness, self._settings.tolerance
        start, residual, correction = flow.state, self._residual, self._correction
        trial = flow.copy()
        trial.time += dt
        self.waves.refresh(start.thickness, dt)
        self._anderson.restart()
        concentrations = start.tracers / start.thickness
        rtol, excess = 0.0, math.inf
        for iteration in range(self._settings.max_iterations):
            self.iterations += 1
            dynamics.mean_tendency(flow, trial, residual)
            residual.values *= dt
            residual.values += start.values - trial.state.values
            residual.fields[:, dynamics.subdomain.cells.owned_count :] = 0
            if not iteration:
                self.waves.correct(residual, concentrations, 0.0, correction)
                closeness.calibrate(flow, correction, dt, tolerance)
            excess = closeness.excess(residual)
            if excess <= 1 and rtol <= tolerance:
                # z₀ + dt F itself keeps mass and circulation to round-off; an iterate does not.
                trial.state.values += residual.values
                dynamics.solve(trial, self._rtol(0))
                return trial
            if not math.isfinite(excess):
                break
            if iteration:
                self.waves.correct(residual, concentrations, closeness.sensitivity - 1, correction)
            target = trial.state.values + correction.values
            weighted = closeness.weights.values * correction.values
            trial.state.values[:] = self._anderson.improve(target, weighted)
            dynamics.solve(trial, rtol := self._rtol(excess))
        _, place = dynamics.subdomain.locate(
            np.nan_to_num(np.abs(closeness.weights.fields * residual.fields), nan=np.inf).max(
                axis=0
            )
        )
        raise RunError(
            f"The conserving step did not converge at time {describe_time(flow.time)}, even at "
            f"{dt:.4g} s: its residual is {excess:.3g} times the tolerance, and largest at "
            f"{place}. Shorten time.dt, or raise time.max_iterations or time.tolerance."
        )

    def _rtol(self, excess: float) -> float:
        """An elliptic solve need only be as good as the next iterate, and in the end the step."""
        error = self._settings.tolerance * max(excess / 40, 1 / 8)
        return min(max(error / self._closeness.sensitivity, 1e-15), 1e-2)

    def forget(self) -> None:
        """A step uses none before it."""

    def warm_up(self, flow: Flow) -> None:
        self._dynamics.mean_tendency(flow, flow, self._residual)

    def longest_step(self, rates: Rates) -> float:
        slow = math.hypot(rates.advection / _ADVECTION, rates.rotation / _ROTATION)
        return self.caution / max(slow + rates.damping / _DAMPING, rates.fastest / _WAVES)

    def remember(self, memory: Memory) -> None:
        memory.numbers["conserving"] = [self.caution, self.iterations, self.retries, self.waves.dt]
        if self.waves.dt:
            memory.put("conserving/thickness", self.waves.reference_thickness)

    def recall(self, memory: Memory) -> None:
        self.caution, self.iterations, self.retries, dt = memory.numbers["conserving"]
        if dt:
            self.waves.build(memory.get("conserving/thickness"), dt)

    def close(self) -> None:
        self.waves.close()
