"""RK4 and the forward-backward step."""

import numpy as np
import pytest

import parswe
from tests.domains import rough_model
from tests.forcing.flows import formula_model, plane
from tests.support import difference


def thickness_after(engine, stepper, dt):
    time = {"stepper": stepper, "dt": dt}
    config = parswe.configure(mesh={"level": 2}, time=time, solver={"rtol": 1e-12})
    with parswe.Model(config, engine) as model:
        model.advance("4h")
        return model.field("thickness")


@pytest.mark.parametrize(("stepper", "order"), [("rk4", 4), ("forward-backward", 2)])
def test_the_order_in_time(engine, stepper, order):
    exact = thickness_after(engine, "rk4", 150)
    coarse, fine = (difference(thickness_after(engine, stepper, dt), exact) for dt in (900, 450))
    assert np.log2(coarse / fine) > order - 0.2


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward"])
@pytest.mark.parametrize(
    ("domain", "tables"),
    [
        ("sphere", {}),
        ("torus with an island", {"planet": {"gravity": 0.5}}),
        ("annulus", {"forcing": {"viscosity": {"coefficient": 1e6}}}),
    ],
)
def test_the_automatic_step_is_stable_on_white_noise(engine, stepper, domain, tables):
    solver, time = {"rtol": 1e-6}, {"stepper": stepper}
    with rough_model(engine, domain, time=time, solver=solver, **tables) as model:
        for _ in range(100):
            model.step()
        drift = model.drift()
    assert drift["energy"] < 0
    assert abs(drift["mass"]) < 1e-14


@pytest.mark.parametrize(
    ("energy", "froude"), [("edge", 0.75), ("quadratic", 0.25), ("quadratic", 0.5)]
)
def test_the_forward_backward_step_allows_for_waves_on_a_fast_current(engine, energy, froude):
    def fields(x, y):
        noise = np.random.default_rng(0).normal(size=x.shape)
        return {"thickness": 1000 + 1e-3 * noise, "u": froude + 0 * x, "v": 0 * x}

    tables = {"scheme": {"kinetic_energy": energy}, "time": {"stepper": "forward-backward"}}
    with formula_model(engine, plane(cells=12) | {"cells_y": 14}, fields, {}, **tables) as model:
        for _ in range(100):
            model.step()
        assert model.field("thickness").std() < 1e-3


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward"])
def test_the_automatic_step_is_near_the_limit(engine, stepper):
    tables = {"mesh": {"level": 3}, "time": {"stepper": stepper}}
    with parswe.Model(parswe.configure("gravity-wave", **tables), engine) as model:
        tables["time"]["dt"] = 1.3 * model.dt
    with (
        parswe.Model(parswe.configure("gravity-wave", **tables), engine) as model,
        pytest.raises(parswe.RunError, match=r"horten time\.dt"),
    ):
        model.advance(300 * model.dt)


def test_the_forward_backward_step_has_one_solve(engine):
    config = parswe.configure(mesh={"level": 2}, time={"stepper": "forward-backward", "dt": 600})
    with parswe.Model(config, engine) as model:
        model.advance(1200)
        before = model.solver.solves
        model.advance(7200)
        assert model.solver.solves - before == 10
