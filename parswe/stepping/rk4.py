"""The classical fourth-order Runge-Kutta method."""

import math

import numpy as np

from parswe.arrays import Floats
from parswe.compiled import compiled
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.memory import Memory
from parswe.scheme.state import Flow, State
from parswe.stepping.guess import Extrapolation
from parswe.stepping.rates import Rates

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


class RungeKutta4:
    """A step ends by solving its last state, which checks it and serves the next first stage."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._spare = dynamics.new_flow()
        self._rate, self._total = State(dynamics.layout), State(dynamics.layout)
        self._unknowns = np.zeros_like(self._spare.unknowns)
        self.guesses = [Extrapolation(dynamics.elliptic.unknowns) for _ in _TABLEAU]
        self.last_dt = 0.0

    def step(self, flow: Flow, dt: float) -> Flow:
        if not math.isclose(dt, self.last_dt, rel_tol=1e-6):
            for guess in self.guesses:
                guess.forget()
        self.last_dt = dt
        latest, trial = flow, self._spare
        for stage, ((weight, reach), guess) in enumerate(zip(_TABLEAU, self.guesses, strict=True)):
            self._dynamics.tendency(latest, self._rate)
            factors, start = (weight * dt, reach * dt), flow.state.values
            _advance(
                start, self._rate.values, factors, self._total.values, stage, trial.state.values
            )
            trial.time = flow.time + reach * dt
            before = latest.unknowns
            trial.unknowns, self._unknowns = self._unknowns, trial.unknowns
            guess.guess(before, trial.unknowns)
            self._dynamics.solve(trial)
            guess.record(before, trial.unknowns)
            latest = trial
        self._spare = flow
        return trial

    def warm_up(self, flow: Flow) -> None:
        rate, total, out = self._rate.values, self._total.values, self._spare.state.values
        self._dynamics.tendency(flow, self._rate)
        _advance(flow.state.values, rate, (0.0, 0.0), total, 0, out)
        self.guesses[0].guess(flow.unknowns, self._unknowns)

    def longest_step(self, rates: Rates) -> float:
        return STABLE_FREQUENCY / rates.fastest

    def remember(self, memory: Memory) -> None:
        memory.numbers["rk4/dt"] = self.last_dt
        for stage, guess in enumerate(self.guesses):
            guess.remember(memory, f"rk4/guess_{stage}")

    def recall(self, memory: Memory) -> None:
        self.last_dt = memory.numbers["rk4/dt"]
        for stage, guess in enumerate(self.guesses):
            guess.recall(memory, f"rk4/guess_{stage}")

    def close(self) -> None:
        """An explicit method has no solver of its own."""
