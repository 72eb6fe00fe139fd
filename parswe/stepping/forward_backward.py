"""A multistep method with one elliptic solve a step.

It is the AB3-AM4 forward-backward step of Shchepetkin and McWilliams (2005).
"""

import math

import numpy as np

from parswe.arrays import Floats
from parswe.compiled import compiled
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.memory import Memory
from parswe.scheme.state import Flow, State
from parswe.stepping.guess import Guesser
from parswe.stepping.rates import Rates
from parswe.stepping.rk4 import RungeKutta4

_BETA, _GAMMA, _EPSILON = 0.281105, 0.088, 0.013
_NEW = 0.5 + _GAMMA + 2 * _EPSILON
# Weights of the last three steps, newest first: for the tendencies, and for h in the pressure.
_FORWARD = np.array([1.5 + _BETA, -0.5 - 2 * _BETA, _BETA])
_BACKWARD = np.array([1 - _NEW - _GAMMA - _EPSILON, _GAMMA, _EPSILON])
# The largest stable rate times dt, of a gravity wave, any other oscillation, and a decay.
_WAVES, _OSCILLATION, _DAMPING = 1.78, 0.7, 0.6


@compiled
def _combine(factor: float, start: Floats, weights: Floats, past: Floats, out: Floats) -> None:
    """factor start + Σ weights past."""
    a, b, c = weights
    for i in range(len(out)):
        out[i] = factor * start[i] + (a * past[0, i] + b * past[1, i] + c * past[2, i])


class ForwardBackward:
    """Everything goes forward by Adams-Bashforth, but the pressure then sees the new thickness.

    RK4 takes the first two steps, and the first two after any change of dt.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics, metrics = dynamics, dynamics.metrics
        self._starter, self._guesser = RungeKutta4(dynamics), Guesser(dynamics, 1)
        self._spare = dynamics.new_flow()
        self._rates = np.zeros((3, len(self._spare.state.values)))
        self._thicknesses, self._geopotentials = np.zeros((2, 3, dynamics.layout.cells))
        self._lead, self._impulse = np.zeros((2, dynamics.layout.cells))
        self._minus_laplacian = metrics.stiffness(metrics.weight)
        self._minus_laplacian.data /= np.repeat(metrics.area, np.diff(self._minus_laplacian.indptr))
        self._count, self._dt = 0, 0.0

    def _rate(self, slot: int) -> State:
        return State(self._dynamics.layout, self._rates[slot])

    def step(self, flow: Flow, dt: float) -> Flow:
        if not math.isclose(dt, self._dt, rel_tol=1e-6):
            self._dt = dt
            self.forget()
        slot = self._count % 3
        self._geopotentials[slot] = self._dynamics.tendency(flow, self._rate(slot)).geopotential
        self._thicknesses[slot] = flow.state.thickness
        result = self._starter.step(flow, dt) if self._count < 2 else self._leap(flow, dt)
        self._count += 1
        return result

    def _leap(self, flow: Flow, dt: float) -> Flow:
        trial, lead, gravity = self._spare, self._lead, self._dynamics.background.gravity
        ages = (self._count - np.arange(3)) % 3
        forward = dt * _FORWARD[ages]
        _combine(1.0, flow.state.values, forward, self._rates, trial.state.values)
        # The tendencies hold the pressure of the extrapolated thickness; this corrects it.
        weights = gravity * (dt * _BACKWARD[ages] - forward)
        _combine(gravity * dt * _NEW, trial.state.thickness, weights, self._thicknesses, lead)
        self._dynamics.subdomain.cells.exchange(lead)
        trial.state.divergence += self._minus_laplacian @ lead
        _combine(1.0, lead, forward, self._geopotentials, self._impulse)
        trial.time, trial.unknowns[:] = flow.time + dt, flow.unknowns
        self._guesser.solve(trial, 0, self._impulse)
        self._spare = flow
        return trial

    def forget(self) -> None:
        self._count = 0
        self._guesser.forget()
        self._starter.forget()

    def warm_up(self, flow: Flow) -> None:
        self._starter.warm_up(flow)
        _combine(0.0, self._lead, _FORWARD, self._thicknesses, self._impulse)

    def longest_step(self, rates: Rates) -> float:
        slow = (rates.advection + rates.rotation) / _OSCILLATION + rates.damping / _DAMPING
        return 1 / max(rates.fastest / _WAVES + rates.damping / _DAMPING, slow)

    def _past(self) -> list[int]:
        """The slots that the next step reads."""
        return [(self._count - age) % 3 for age in (1, 2) if age <= self._count]

    def remember(self, memory: Memory) -> None:
        memory.numbers["multistep"] = [self._count, self._dt]
        for slot in self._past():
            self._dynamics.remember(memory, f"multistep/rate_{slot}", self._rate(slot))
            memory.put(f"multistep/thickness_{slot}", self._thicknesses[slot])
            memory.put(f"multistep/geopotential_{slot}", self._geopotentials[slot])
        self._guesser.remember(memory, "multistep/guesses")
        if self._count < 2:
            self._starter.remember(memory)

    def recall(self, memory: Memory) -> None:
        self._count, self._dt = memory.numbers["multistep"]
        for slot in self._past():
            self._dynamics.recall(memory, f"multistep/rate_{slot}", self._rate(slot))
            self._thicknesses[slot] = memory.get(f"multistep/thickness_{slot}")
            self._geopotentials[slot] = memory.get(f"multistep/geopotential_{slot}")
        self._guesser.recall(memory, "multistep/guesses")
        if self._count < 2:
            self._starter.recall(memory)

    def close(self) -> None:
        """An explicit method has no solver of its own."""
