import re

import numpy as np
import pytest

from parswe.config import load_config
from parswe.errors import RunError
from parswe.model import Model
from parswe.stepping.rk4 import STABLE_FREQUENCY
from tests.domains import DOMAINS, TRIANGLES, rough_model
from tests.scheme.resting import Lake
from tests.support import difference

CONSERVING = {"stepper": "conserving"}


def take(model, steps):
    for _ in range(steps):
        model.step()
    return model.drift()


def largest(drift):
    return max(map(abs, drift.values()))


def rk4_limit(model):
    return STABLE_FREQUENCY / model.rates().fastest


def mountain(engine, say=lambda line: None, **time):
    tables = {"mesh": {"level": 2}, "time": CONSERVING | time, "solver": {"rtol": 1e-12}}
    return Model(load_config(tables), engine, say)


@pytest.mark.parametrize(
    ("domain", "kinetic_energy"),
    [(name, "edge") for name in DOMAINS]
    + [(name, energy) for name in TRIANGLES for energy in ("triangle", "quadratic")],
)
def test_all_four_invariants_hold_on_every_topology(engine, domain, kinetic_energy):
    scheme = {"kinetic_energy": kinetic_energy}
    with rough_model(engine, domain, scheme=scheme, time=CONSERVING) as model:
        before = model.field("vorticity")
        assert largest(take(model, 2)) < 1e-12
        assert difference(model.field("vorticity"), before) > 0.1


@pytest.mark.parametrize("kernels", ["fused", "matrices"])
@pytest.mark.parametrize("kinetic_energy", ["edge", "triangle"])
def test_the_energy_bracket_keeps_all_but_enstrophy(each_engine, kinetic_energy, kernels):
    scheme = {"bracket": "energy", "kinetic_energy": kinetic_energy, "kernels": kernels}
    with rough_model(each_engine, "torus with an island", scheme=scheme, time=CONSERVING) as model:
        drift = take(model, 2)
    assert abs(drift.pop("enstrophy")) > 1e-6
    assert largest(drift) < 1e-12


def test_each_engine_keeps_all_four(each_engine):
    with rough_model(each_engine, "periodic squares with an island", time=CONSERVING) as model:
        assert largest(take(model, 2)) < 1e-12


@pytest.mark.parametrize("domain", ["annulus", "torus"])
def test_a_hundred_long_steps_drift_by_less_than_1e_11(engine, domain):
    with rough_model(
        engine, domain, time=CONSERVING | {"dt": 4400}, planet={"gravity": 80}
    ) as model:
        assert 4 * rk4_limit(model) < 4400
        assert largest(take(model, 100)) < 1e-11
        assert model.stepper.retries == 0


def test_it_is_of_second_order_and_tends_to_rk4s_answer(engine):
    def thickness(**time):
        with mountain(engine, **time) as model:
            model.advance(14400)
            return model.field("thickness")

    exact = thickness(stepper="rk4", dt=300)
    errors = [difference(thickness(dt=dt, tolerance=1e-9), exact) for dt in (1800, 900, 450)]
    assert -np.diff(np.log2(errors)) == pytest.approx([2, 2], abs=0.1)


@pytest.mark.parametrize("domain", ["sphere", "torus with an island", "squares with an island"])
def test_a_step_forward_and_back_returns_to_its_start(engine, domain):
    with rough_model(engine, domain, time=CONSERVING, tracers={"dye": lambda x, y: x}) as model:
        start, dt = model.flow.copy(), model.longest_step()
        there = model.stepper.step(model.flow, dt)
        back = model.stepper.step(there, -dt)
        assert back.time == 0
        for first, middle, last in zip(
            *(f.state.fields for f in (start, there, back)), strict=True
        ):
            assert difference(last, first) < 1e-10 * difference(middle, first)
        assert difference(back.unknowns, start.unknowns) < 1e-10


def test_a_looser_tolerance_takes_fewer_iterations_and_still_keeps_mass(engine):
    iterations, energy = [], []
    for tolerance in (1e-3, 1e-6, 1e-9, 1e-14):
        with rough_model(engine, "channel", time=CONSERVING | {"tolerance": tolerance}) as model:
            drift = take(model, 3)
            iterations.append(model.stepper.iterations)
            energy.append(abs(drift["energy"]))
            assert largest(drift) < 3 * tolerance
            assert max(abs(drift["mass"]), abs(drift["circulation"])) < 1e-15
            assert model.stepper.retries == 0
    assert (np.diff(iterations) > 0).all()
    assert (np.diff(energy) < 0).all()


def test_the_automatic_step_follows_flow_and_rotation_but_not_gravity(engine):
    def step(speed=1.0, **planet):
        case = {"name": "basin-vortex", "speed": speed, "width": 2e5}
        planet = {"gravity": 9.8, "beta": 0} | planet
        tables = {"case": case, "mesh": {"cells_x": 16}, "planet": planet, "time": CONSERVING}
        with Model(load_config(tables), engine) as model:
            return model.dt

    assert step(gravity=980) == pytest.approx(step(), rel=0.01)
    assert step(0.01, f0=2e-4) == pytest.approx(step(0.01) / 2, rel=0.01)
    assert step(2.0, f0=0) == pytest.approx(step(f0=0) / 2, rel=0.01)


def test_a_step_that_does_not_converge_is_logged_and_halved(engine):
    lines = []
    with mountain(engine, lines.append, dt=20000, max_iterations=22) as model:
        assert largest(take(model, 1)) < 1e-12
        assert model.time == 20000
        assert model.stepper.retries == len(lines) == 1
        assert re.match("The step of 20000 s from time 0 s did not converge", lines[0])
        assert model.stepper.caution < 1
        halved = model.field("thickness")
    with mountain(engine, dt=10000) as model:
        take(model, 2)
        assert difference(halved, model.field("thickness")) < 1e-12


def test_a_step_that_never_converges_is_never_accepted(engine):
    with mountain(engine, max_iterations=2) as model:
        before = model.flow.state.values.copy()
        with pytest.raises(RunError, match=r"did not converge at time 0 s.* at longitude"):
            model.step()
        assert model.time == 0
        assert (model.flow.state.values == before).all()


@pytest.mark.parametrize("case", ["stommel", "munk", "double-gyre"])
def test_round_off_under_a_deep_quiet_layer_does_not_stall_it(engine, case):
    """The first steps move the surface by a few units in the last place of the thickness."""
    tables = {"case": case, "mesh": {"cells_x": 24}, "time": {"tolerance": 1e-12}}
    with Model(load_config(tables), engine) as model:
        take(model, 3)
        assert model.stepper.retries == 0
        assert model.invariants().energy > 0


def test_the_helmholtz_solver_is_built_once_for_a_steady_step(engine, monkeypatch):
    with mountain(engine, dt=5000) as model:
        prefixes, make = [], engine.solver
        monkeypatch.setattr(engine, "solver", lambda s: prefixes.append(s.prefix) or make(s))
        take(model, 4)
    assert prefixes == ["helmholtz_"]


@pytest.mark.parametrize("domain", ["two basins", "torus with an island", "annulus"])
def test_over_a_rough_bottom_a_long_step_takes_few_iterations(each_engine, domain):
    tables = {"scheme": {"kinetic_energy": "triangle"}, "planet": {"radius": 1e6, "f0": 1e-4}}
    time = CONSERVING | {"tolerance": 1e-10}
    with rough_model(each_engine, domain, Lake(hump=1e-3), time=time, **tables) as model:
        assert model.dt * model.rates().rotation > 3
        assert largest(take(model, 3)) < 1e-9
        assert model.stepper.iterations < 3 * 10
        assert model.stepper.retries == 0
