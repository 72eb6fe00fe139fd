"""A multistep method with one elliptic solve a step.

It is the AB3-AM4 forward-backward step of Shchepetkin and McWilliams (2005).
"""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from parswe.stepping.protocols import Flow, Rates, StageSolver, State, Stepper, System
from parswe.stepping.rk4 import RungeKutta4
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled
from parswe.support.restart import Restart, Restartable, get_rows, put_rows

_BETA, _GAMMA, _EPSILON = 0.281105, 0.088, 0.013
_NEW = 0.5 + _GAMMA + 2 * _EPSILON
# Weights of the last three steps, newest first: for the tendencies, and for h in the pressure.
_FORWARD = np.array([1.5 + _BETA, -0.5 - 2 * _BETA, _BETA])
_BACKWARD = np.array([1 - _NEW - _GAMMA - _EPSILON, _GAMMA, _EPSILON])
# The largest stable rate times dt, of a gravity wave, any other oscillation, and a decay.
_WAVES, _OSCILLATION, _DAMPING = 1.78, 0.7, 0.6
# A current turns a wave by Adams-Bashforth, which costs more of the step than its frequency does:
# by this many times its share of that frequency, as found on hexagons up to a Froude number of 1.
_CARRIED, _MOST_CARRIED = 11.0, 6.0


@compiled
def _combine(factor: float, start: Floats, weights: Floats, past: Floats, out: Floats) -> None:
    """factor start + Σ weights past."""
    a, b, c = weights
    for i in range(len(out)):
        out[i] = factor * start[i] + (a * past[0, i] + b * past[1, i] + c * past[2, i])


class Pressure(Protocol):
    """The part of Φ that restores a wave: gravity times a height."""

    gravity: float

    def height(self, state: State) -> Floats:
        """A field on cells, or rows of them, as many numbers as Φ."""

    def push(self, state: State, impulse: Floats) -> None:
        """Accelerate a state down the gradient of ∫Φ dt."""


class ForwardBackward(Stepper):
    """Everything goes forward by Adams-Bashforth, but the pressure then sees the new thickness.

    RK4 takes the first two steps, and the first two after any change of dt.
    """

    def __init__(
        self,
        system: System,
        new_solver: Callable[[int, str], StageSolver],
        pressure: Pressure,
        doppler: float = 1.0,
    ) -> None:
        """``doppler`` is the least factor by which advection counts against the waves' limit."""
        self._system, self._pressure, self._doppler = system, pressure, doppler
        self._starter, self._solver = (
            RungeKutta4(system, new_solver),
            new_solver(1, "multistep/guesses"),
        )
        self._spare = system.new_flow()
        self._rates = np.zeros((3, len(self._spare.state.values)))
        self._thicknesses, self._geopotentials = np.zeros((2, 3, system.size))
        self._lead, self._impulse = np.zeros((2, system.size))
        self._count, self._dt = 0, 0.0

    def _rate(self, slot: int) -> State:
        return self._system.new_state(self._rates[slot])

    def step(self, flow: Flow, dt: float) -> Flow:
        if not math.isclose(dt, self._dt, rel_tol=1e-6):
            self._dt = dt
            self.forget()
        slot = self._count % 3
        self._geopotentials[slot] = self._system.tendency(flow, self._rate(slot))
        self._thicknesses[slot] = self._pressure.height(flow.state).ravel()
        result = self._starter.step(flow, dt) if self._count < 2 else self._leap(flow, dt)
        self._count += 1
        if self._count == 2:
            self._starter.forget()
        return result

    def _leap(self, flow: Flow, dt: float) -> Flow:
        trial, lead, gravity = self._spare, self._lead, self._pressure.gravity
        ages = (self._count - np.arange(3)) % 3
        forward = dt * _FORWARD[ages]
        _combine(1.0, flow.state.values, forward, self._rates, trial.state.values)
        # The tendencies hold the pressure of the extrapolated thickness; this corrects it.
        weights = gravity * (dt * _BACKWARD[ages] - forward)
        height = self._pressure.height(trial.state).ravel()
        _combine(gravity * dt * _NEW, height, weights, self._thicknesses, lead)
        self._pressure.push(trial.state, lead)
        _combine(1.0, lead, forward, self._geopotentials, self._impulse)
        trial.time = flow.time + dt
        self._solver.solve(trial, flow, 0, self._impulse)
        self._spare = flow
        return trial

    def forget(self) -> None:
        self._count = 0
        self._solver.forget()
        self._starter.forget()

    def warm_up(self, flow: Flow) -> None:
        self._starter.warm_up(flow)
        _combine(0.0, self._lead, _FORWARD, self._thicknesses, self._impulse)
        self._pressure.push(self._spare.state, self._impulse)

    def longest_step(self, rates: Rates) -> float:
        decay = (rates.damping + rates.radiation) / _DAMPING
        slow = (rates.advection + rates.rotation) / _OSCILLATION + decay
        share = rates.advection / (rates.fastest - rates.advection)
        factor = max(self._doppler, min(_CARRIED * share, _MOST_CARRIED))
        fastest = rates.fastest + (factor - 1) * rates.advection
        return 1 / max(fastest / _WAVES + decay, slow)

    def _past(self) -> list[int]:
        """The slots that the next step reads."""
        return [(self._count - age) % 3 for age in (1, 2) if age <= self._count]

    def _fields(self, slot: int) -> dict[str, Floats]:
        shape = self._pressure.height(self._spare.state).shape
        return {
            f"multistep/thickness_{slot}": self._thicknesses[slot].reshape(shape),
            f"multistep/geopotential_{slot}": self._geopotentials[slot].reshape(shape),
        }

    def parts(self) -> Sequence[Restartable]:
        return self, self._solver, *self._starter.parts()

    def save(self, restart: Restart) -> None:
        restart.numbers["multistep"] = [self._count, self._dt]
        for slot in self._past():
            self._rate(slot).save(restart, f"multistep/rate_{slot}")
            for name, values in self._fields(slot).items():
                put_rows(restart, name, values)

    def restore(self, restart: Restart) -> None:
        self._count, self._dt = restart.numbers["multistep"]
        for slot in self._past():
            self._rate(slot).restore(restart, f"multistep/rate_{slot}")
            for name, values in self._fields(slot).items():
                get_rows(restart, name, values)
