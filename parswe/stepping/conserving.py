"""An implicit step that conserves mass, circulation, energy and enstrophy."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from parswe.errors import RunError
from parswe.parallel.team import Team
from parswe.solvers.anderson import Anderson
from parswe.stepping.protocols import Flow, Rates, State, Stepper, System
from parswe.stepping.settings import TimeSettings
from parswe.support.durations import describe_time
from parswe.support.restart import Restart, Restartable

_MOST_HALVINGS = 6
# The phase of the fastest wave, in radians a step, beyond which round-off slows the iteration.
_WAVES = 3000.0


class Phases(NamedTuple):
    """The radians a step, or the e-foldings, up to which the iteration converges briskly."""

    advection: float
    rotation: float
    damping: float
    waves: float = _WAVES


class Preconditioner(Restartable, Protocol):
    """The inverse of the step, for the fast and linear part of the equations."""

    dt: float
    phases: Phases
    reduction: float
    """The factor by which an iteration may hope to reduce the error."""

    def refresh(self, start: State, dt: float) -> None: ...

    def correct(self, residual: State, stiffness: float, out: State) -> None: ...

    def close(self) -> None: ...


class Norm(Protocol):
    """When a residual is small enough; `ResidualNorm` describes each member."""

    weights: State
    sensitivity: float

    def clear_halo(self, residual: State) -> None: ...

    def calibrate(self, flow: Flow, first_change: State, dt: float, tolerance: float) -> None: ...

    def excess(self, residual: State) -> float: ...

    def where_largest(self, residual: State) -> str: ...


class Conserving(Stepper):
    """Solves z₁ = z₀ + dt F(z₀, z₁), with F the bracket of the invariants' discrete gradients."""

    def __init__(
        self,
        system: System,
        waves: Preconditioner,
        norm: Norm,
        settings: TimeSettings,
        team: Team,
        say: Callable[[str], None],
    ) -> None:
        self._system, self.waves, self._norm = system, waves, norm
        self._settings, self._say, self.rtol = settings, say, settings.tolerance / 10
        self._residual, self._correction = system.new_state(), system.new_state()
        self._anderson = Anderson(team, len(self._residual.values))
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
        system, norm, tolerance = self._system, self._norm, self._settings.tolerance
        start, residual, correction = flow.state, self._residual, self._correction
        trial = flow.copy()
        trial.time += dt
        self.waves.refresh(start, dt)
        self._anderson.restart()
        excess = math.inf
        for iteration in range(self._settings.max_iterations):
            self.iterations += 1
            system.mean_tendency(flow, trial, residual)
            residual.values *= dt
            residual.values += start.values - trial.state.values
            norm.clear_halo(residual)
            if not iteration:
                self.waves.correct(residual, 0.0, correction)
                norm.calibrate(flow, correction, dt, tolerance)
            excess = norm.excess(residual)
            if excess <= 1:
                # z₀ + dt F itself keeps mass and circulation to round-off; an iterate does not.
                trial.state.values += residual.values
                system.solve(trial, max(tolerance / 8 / norm.sensitivity, 1e-15))
                return trial
            if not math.isfinite(excess):
                break
            if iteration:
                self.waves.correct(residual, norm.sensitivity - 1, correction)
            trial.state.values += correction.values
            correction.values *= norm.weights.values
            self._anderson.improve(trial.state.values, correction.values)
            system.approach(trial, self.waves.reduction)
        raise RunError(
            f"The conserving step did not converge at time {describe_time(flow.time)}, even at "
            f"{dt:.4g} s: its residual is {excess:.3g} times the tolerance, and largest at "
            f"{norm.where_largest(residual)}. Shorten time.dt, or raise time.max_iterations or "
            "time.tolerance."
        )

    def warm_up(self, flow: Flow) -> None:
        self._system.mean_tendency(flow, flow, self._residual)

    def longest_step(self, rates: Rates) -> float:
        most = self.waves.phases
        slow = math.hypot(rates.advection / most.advection, rates.rotation / most.rotation)
        return self.caution / max(slow + rates.damping / most.damping, rates.fastest / most.waves)

    def parts(self) -> Sequence[Restartable]:
        return self, self.waves

    def save(self, restart: Restart) -> None:
        restart.numbers["conserving"] = [self.caution, self.iterations, self.retries, self.waves.dt]

    def restore(self, restart: Restart) -> None:
        self.caution, self.iterations, self.retries, _ = restart.numbers["conserving"]

    def close(self) -> None:
        self.waves.close()
