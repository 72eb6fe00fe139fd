"""The classical fourth-order Runge-Kutta method."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from parswe.stepping.protocols import Flow, Rates, StageSolver, Stepper, System
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled
from parswe.support.restart import Restart, Restartable

STABLE_FREQUENCY = 2 * math.sqrt(2)
"""The largest stable ω dt of an oscillation."""

# For each stage: its tendency's weight in the step, and how far it carries the next stage.
_TABLEAU = ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 1.0))


@compiled
def _advance(
    start: Floats,
    rate: Floats,
    factors: tuple[float, float],
    total: Floats,
    stage: int,
    out: Floats,
) -> None:
    """Add a stage's rate to the step's total, and make the next stage's state, or the last."""
    weight, reach = factors
    if stage == 0:
        for i in range(len(out)):
            total[i] = weight * rate[i]
            out[i] = start[i] + reach * rate[i]
    elif stage < 3:
        for i in range(len(out)):
            total[i] += weight * rate[i]
            out[i] = start[i] + reach * rate[i]
    else:
        for i in range(len(out)):
            total[i] += weight * rate[i]
        for i in range(len(out)):
            out[i] = start[i] + total[i]


@compiled
def _impulse(
    geopotential: Floats, factors: tuple[float, float], sums: Floats, stage: int, out: Floats
) -> None:
    """The change of ∫Φ dt from one stage to the next, by the same rule."""
    weight, reach = factors
    for i in range(len(out)):
        total, last = (sums[0, i], sums[1, i]) if stage else (0.0, 0.0)
        sums[0, i] = total = total + weight * geopotential[i]
        sums[1, i] = reach * geopotential[i] if stage < 3 else total
        out[i] = sums[1, i] - last


class RungeKutta4(Stepper):
    """A step ends by solving its last state, which checks it and serves the next first stage."""

    def __init__(self, system: System, new_solver: Callable[[int, str], StageSolver]) -> None:
        self._system, self._solver = system, new_solver(len(_TABLEAU), "rk4/guesses")
        self._spare = system.new_flow()
        self._rate, self._total = system.new_state(), system.new_state()
        self._sums, self._impulse = np.zeros((2, system.size)), np.zeros(system.size)
        self._dt = 0.0

    def step(self, flow: Flow, dt: float) -> Flow:
        if not math.isclose(dt, self._dt, rel_tol=1e-6):
            self.forget()
        self._dt = dt
        trial = self._spare
        for stage in range(len(_TABLEAU)):
            latest = trial if stage else flow
            self._carry(flow, latest, stage, dt)
            self._solver.solve(trial, latest, stage, self._impulse)
        self._spare = flow
        return trial

    def _carry(self, start: Flow, latest: Flow, stage: int, dt: float) -> None:
        """Make the next stage's state from the latest one's tendency."""
        (weight, reach), trial = _TABLEAU[stage], self._spare
        geopotential = self._system.tendency(latest, self._rate)
        factors, rate, total = (weight * dt, reach * dt), self._rate.values, self._total.values
        _advance(start.state.values, rate, factors, total, stage, trial.state.values)
        _impulse(geopotential, factors, self._sums, stage, self._impulse)
        trial.time = start.time + reach * dt

    def forget(self) -> None:
        self._solver.forget()

    def warm_up(self, flow: Flow) -> None:
        self._carry(flow, flow, 0, 0.0)
        self._solver.warm_up()

    def longest_step(self, rates: Rates) -> float:
        return STABLE_FREQUENCY / rates.fastest

    def parts(self) -> Sequence[Restartable]:
        return self, self._solver

    def save(self, restart: Restart) -> None:
        restart.numbers["rk4/dt"] = self._dt

    def restore(self, restart: Restart) -> None:
        self._dt = restart.numbers.get("rk4/dt", 0.0)
