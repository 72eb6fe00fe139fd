"""The steppers on a system that is not shallow water: x' = v, v' = −Φ, with Φ = k x + c x³."""

from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ellipj

from parswe.parallel.team import Team
from parswe.stepping.conserving import Conserving
from parswe.stepping.forward_backward import ForwardBackward
from parswe.stepping.protocols import Rates
from parswe.stepping.rk4 import RungeKutta4
from parswe.stepping.settings import TimeSettings

ORDERS = {"rk4": 4, "forward-backward": 2, "conserving": 2}


class State:
    def __init__(self, values=None):
        self.values = np.zeros(2) if values is None else values

    def save(self, restart, name):
        restart.put(name, self.values)

    def restore(self, restart, name):
        self.values[:] = restart.get(name)


class Flow(SimpleNamespace):
    copy = deepcopy


class Oscillator:
    """Duffing's. It is also its own pressure gradient."""

    size, gravity, new_state = 1, 4.0, State

    def __init__(self, cubic):
        self.cubic = cubic

    def new_flow(self):
        return Flow(time=0.0, state=State())

    def solve(self, flow, rtol=None):
        """The state holds all that a tendency needs."""

    approach = solve

    def tendency(self, flow, out):
        self.mean_tendency(flow, flow, out)
        return -out.values[1:]

    def mean_tendency(self, early, late, out):
        (x_0, v_0), (x_1, v_1) = early.state.values, late.state.values
        force = (x_0 + x_1) / 2 * (self.gravity + self.cubic * (x_0**2 + x_1**2) / 2)
        out.values[:] = (v_0 + v_1) / 2, -force

    def height(self, state):
        return state.values[:1]

    def push(self, state, impulse):
        state.values[1:] -= impulse

    def energy(self, flow):
        x, v = flow.state.values
        return v**2 / 2 + self.gravity * x**2 / 2 + self.cubic * x**4 / 4

    def exact(self, time):
        """x and v, from rest at 1."""
        rate = np.sqrt(self.gravity + self.cubic)
        sn, cn, dn, _ = ellipj(rate * time, self.cubic / (2 * rate**2))
        return np.array([cn, -rate * sn * dn])


class Plain:
    """A stage solver with nothing to solve, no preconditioner, and an absolute norm."""

    dt, sensitivity, reduction, phases = 0.0, 1.0, 0.1, None

    def __init__(self, *_):
        self.weights = State(np.full(2, 1e14))

    def _nothing(self, *_):
        pass

    solve = forget = refresh = clear_halo = calibrate = save = restore = _nothing

    def correct(self, residual, stiffness, out):
        out.values[:] = residual.values

    def excess(self, residual):
        return np.linalg.norm(self.weights.values * residual.values)


def make(name, system):
    if name == "conserving":
        return Conserving(system, Plain(), Plain(), TimeSettings(), Team(), print)
    return RungeKutta4(system, Plain) if name == "rk4" else ForwardBackward(system, Plain, system)


def advance(stepper, dt, steps, flow=None):
    flow = flow or Flow(time=0.0, state=State(np.array([1.0, 0.0])))
    for _ in range(steps):
        flow = stepper.step(flow, dt)
    return flow


@pytest.mark.parametrize("name", ORDERS)
def test_each_stepper_has_its_order(name):
    system = Oscillator(cubic=1.0)
    coarse, fine = (
        np.linalg.norm(advance(make(name, system), 3 / steps, steps).state.values - system.exact(3))
        for steps in (400, 800)
    )
    assert np.log2(coarse / fine) == pytest.approx(ORDERS[name], abs=0.15)


def test_only_the_conserving_step_keeps_the_energy():
    system = Oscillator(cubic=3.0)
    drift = {name: system.energy(advance(make(name, system), 0.2, 200)) - 2.75 for name in ORDERS}
    assert abs(drift.pop("conserving")) < 1e-12
    assert min(map(abs, drift.values())) > 1e-2


@pytest.mark.parametrize("name", ["rk4", "forward-backward"])
def test_the_longest_step_is_the_limit_of_stability(name):
    system = Oscillator(cubic=0.0)
    longest = make(name, system).longest_step(Rates(2.0, 0.0, 0.0, 0.0))
    within, beyond = (
        system.energy(advance(make(name, system), part * longest, 400)) for part in (0.98, 1.02)
    )
    assert within < 2 < 1e3 < beyond


@pytest.mark.parametrize("name", ORDERS)
def test_its_parts_carry_a_stepper_on_bit_for_bit(name):
    system, fields = Oscillator(cubic=1.0), {}
    restart = SimpleNamespace(
        numbers={}, put=lambda key, values: fields.update({key: values.copy()}), get=fields.get
    )
    first, second = make(name, system), make(name, system)
    halfway = advance(first, 0.1, 5)
    for saved, restored in zip(first.parts(), second.parts(), strict=True):
        saved.save(restart)
        restored.restore(restart)
    expected, found = (advance(each, 0.1, 5, halfway.copy()) for each in (first, second))
    assert found.state.values.tolist() == expected.state.values.tolist()
