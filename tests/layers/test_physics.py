"""A stack against what is known of it without the model."""

import numpy as np
import pytest
import scipy.linalg

import parswe
from parswe.config import load_config
from parswe.scheme.stratification import LayerSettings
from tests.layers.stacks import CHANNEL, LAYERS, stirred, wave
from tests.support import difference

TORUS = CHANNEL | {"periodic": "both", "cells_x": 6}
REST = {"case": {"name": "gravity-wave", "height": 0}, "mesh": TORUS, "layers": LAYERS}


def after(engine, steps, *tables):
    with parswe.Model(load_config(*tables), engine) as model:
        for _ in range(steps):
            model.step()
        return {name: model.field(name) for name in model.field_table}, model.time


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward", "conserving"])
def test_one_layer_over_an_abyss_is_one_layer_under_reduced_gravity(each_engine, stepper):
    case = parswe.InitialState(thickness=wave(20, 300), u=wave(0.2))
    time = {"stepper": stepper, "dt": 2000}
    common = {"case": case, "mesh": CHANNEL, "time": time, "solver": {"rtol": 1e-12}}
    layers = {"density": 1000, "thickness": 300, "abyss_density": 1002}
    stack, _ = after(each_engine, 4, common, {"layers": layers, "planet": {"gravity": 10.02}})
    single, _ = after(each_engine, 4, common, {"planet": {"gravity": 0.02}})
    for name, values in single.items():
        assert stack[name].shape == values.shape
        assert difference(stack[name], values) < 1e-9, name
    assert difference(stack["surface_height"], (single["thickness"] - 300) * 2 / 1002) < 1e-3


def test_wind_friction_and_drag_pass_momentum_down_the_stack(engine):
    forcing = {
        "wind": {"amplitude": 10.2},
        "interface_friction": {"coefficient": 0.5},
        "linear_drag": {"rate": 1e-3},
    }
    fields, time = after(
        engine, 20, REST, {"forcing": forcing, "planet": {"f0": 0}, "time": {"dt": 20}}
    )
    mass = np.multiply(LAYERS["density"], LAYERS["thickness"])
    rates = np.zeros((4, 4))
    rates[:3, :3] = 0.5 * 1020 * np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]]) / mass[:, None]
    rates[2, 2] -= 1e-3
    rates[0, 3] = 10.2 / mass[0]
    expected = scipy.linalg.expm(rates * time)[:3, 3:]
    assert np.abs(fields["u"] / expected - 1).max() < 1e-5


def test_interfaces_relax_and_the_water_that_crosses_takes_its_tracer(engine):
    forcing = {"interface_relaxation": {"timescale": 4000, "depth": [250, 560]}}
    fields, time = after(
        engine, 5, REST, {"forcing": forcing, "tracers": {"dye": [0, 1, 0]}, "time": {"dt": 200}}
    )
    gone = 1 - np.exp(-time / 4000)
    thickness = np.array([[200 + 50 * gone], [400 - 90 * gone], [800 + 40 * gone]])
    assert np.abs(fields["thickness"] - thickness).max() < 1e-5
    assert np.abs(fields["dye"] - [[50 * gone], thickness[1], [40 * gone]] / thickness).max() < 1e-7
    assert np.abs(fields["interface_height"] - (1400 - thickness.cumsum(axis=0))).max() < 1e-5


@pytest.mark.parametrize("stepper", ["forward-backward", "conserving"])
def test_a_stack_rests_under_the_air_and_its_own_loading_over_a_bottom(engine, stepper):
    density = np.array(LAYERS["density"])
    # Each layer's pressure cancels that of the air, and the pull of a tenth of the column's load.
    heads = np.minimum.outer(density, density) / density[:, None] - 0.1 * density / 1020
    dents, pressure = np.linalg.solve(heads, -2000 / (9.80616 * density)), wave(2000)
    thickness = list(map(wave, dents - np.array([0, 0, 300]), LAYERS["thickness"]))
    case = parswe.InitialState(thickness=thickness, topography=wave(300))
    forcing = {
        "air_pressure": {"pressure": pressure},
        "tide": {"constituents": [], "loading_factor": 0.1},
    }
    tables = {"case": case, "mesh": CHANNEL, "layers": LAYERS, "forcing": forcing}
    fields, _ = after(engine, 4, tables, {"time": {"stepper": stepper}})
    assert np.abs([fields["u"], fields["v"]]).max() < 1e-10


def test_a_balanced_case_stays_as_steady_in_layers_as_in_one(engine):
    tables = {"case": "williamson2", "mesh": {"level": 2}, "time": {"dt": 3000}}
    single, _ = after(engine, 8, tables)
    layers = {"density": [1000, 1100], "thickness": [500, 1863]}
    stack, _ = after(engine, 8, tables, {"layers": layers})
    assert np.abs(stack["v"]).max() < 1.5 * np.abs(single["v"]).max() < 2
    assert difference(stack["surface_height"], single["thickness"]) < 0.01


def test_the_budget_closes_under_every_term_and_tracers_are_kept(each_engine):
    with parswe.Model(stirred("conserving"), each_engine) as model:
        area = model.subdomain.gather(model.scheme.metrics.area)
        before = (model.field("dye") * model.field("thickness")).sum(axis=0) @ area
        model.advance(6000)
        work, gain = model.work(), model.invariants().energy - model.initial_invariants.energy
        now = (model.field("dye") * model.field("thickness")).sum(axis=0) @ area
    assert abs(gain - sum(work.values())) < 1e-9 * min(map(abs, work.values()))
    assert max(work[name] for name in ("interface_friction", "quadratic_drag", "viscosity")) < 0
    assert now == pytest.approx(before, rel=1e-13)


@pytest.mark.parametrize("abyss", [None, 1029])
def test_given_thicknesses_keep_their_depth_over_the_runs_own_sea_bed(engine, abyss):
    bump = wave(0 if abyss else 300, -1400)
    case = parswe.InitialState(thickness=[wave(1, 200), 400, 800])
    tables = {"case": case, "topography": bump, "layers": LAYERS | {"abyss_density": abyss}}
    with parswe.Model(load_config(tables, {"mesh": CHANNEL}), engine) as model:
        x, y = model.coordinates()
        expected = [wave(1, 200)(x, y), 400 + 0 * x, -600 - bump(x, y)]
        assert np.abs(model.field("thickness") - expected).max() < 1e-9


def test_a_cases_reduced_gravity_gives_way_to_the_layers():
    tables = {"case": "basin-vortex", "layers": LAYERS}
    assert load_config(tables).planet.gravity == 9.80616
    assert load_config(tables, {"planet": {"gravity": 3}}).planet.gravity == 3
    assert load_config(tables, {"layers": None}).planet.gravity == 0.02


def test_a_current_that_outruns_the_internal_waves_adds_few_iterations(engine):
    def noise(base, size):
        return lambda x, y: base + size * np.random.default_rng(0).normal(size=len(x))

    counts, time = [], {"stepper": "conserving", "dt": 8000}
    common = {"mesh": CHANNEL | {"periodic": "both"}, "planet": {"f0": 0}, "time": time}
    for layers, thickness in (None, 1400), (LAYERS, [noise(200, 1), noise(400, -1), 800]):
        case = parswe.InitialState(thickness=thickness, u=5, v=noise(0, 0.01))
        with parswe.Model(load_config(common, {"case": case, "layers": layers}), engine) as model:
            model.step()
            counts.append(model.stepper.iterations)
    # A preconditioner of waves at rest takes 1.9 times as many.
    assert counts[1] <= 1.4 * counts[0]


@pytest.mark.parametrize("abyss", [None, 1029])
def test_the_modes_are_eigenvectors_and_the_step_allows_for_the_fastest(abyss):
    layers = LayerSettings(**LAYERS, abyss_density=abyss)
    thickness = np.random.default_rng(0).uniform(10, 1000, (3, 20))
    depths, shapes, inverse = layers.modes(thickness)
    pushed = np.einsum("kj,ji,jmi->kmi", layers.coupling, thickness, shapes)
    assert np.allclose(pushed, shapes * depths)
    assert np.allclose(np.einsum("mki,kni->imn", inverse, shapes), np.eye(3))
    ratio = layers.fastest_depth(thickness) / depths[0]
    assert ratio.min() > 1 - 1e-12
    assert ratio.max() < 1.2
