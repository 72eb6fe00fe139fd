"""The energy budget, users' own terms, and tracers."""

import json

import numpy as np
import pytest

from parswe.config import load_config
from parswe.errors import InputError, RunError
from parswe.forcing.term import Forcing
from parswe.model import Model
from parswe.simulation.simulation import Simulation
from tests.domains import DOMAINS, LENGTH, rough_model
from tests.forcing.flows import (
    DEPTH,
    EVERY_TERM,
    STEPPERS,
    TRACERS,
    WAVE,
    Sponge,
    formula_model,
    plane,
    unexplained,
)
from tests.support import ROOT, difference, read_diagnostics, read_history, read_summary


@pytest.mark.parametrize(
    ("domain", "energy"),
    [(name, "edge") for name in DOMAINS] + [("torus with an island", "quadratic")],
)
def test_the_conserving_steps_budget_closes_with_every_term(engine, domain, energy):
    forcing = EVERY_TERM | {"custom": {"sponge": Sponge()}}
    tables = {"scheme": {"kinetic_energy": energy}, "time": {"stepper": "conserving"}}
    with rough_model(engine, domain, forcing=forcing, **tables) as model:
        model.step()
        model.step()
        work = model.work()
        assert abs(unexplained(model)) < 1e-8 * abs(work["wind"])
        del work["anticipated_vorticity"]
        assert min(map(abs, work.values())) > 1e-5 * model.initial_invariants.energy


@pytest.mark.parametrize("stepper", STEPPERS)
def test_the_budget_in_the_diagnostics_closes(engine, tmp_path, stepper):
    tables = {
        "case": {"name": "double-gyre", "depth": 500.0},
        "mesh": {"cells_x": 12},
        "planet": {"gravity": 0.02},
        "forcing": {
            "wind": {"amplitude": 0.1, "ramp": "2d"},
            "quadratic_drag": {"coefficient": 0.01},
        },
        "time": {"duration": "4d", "dt": "2h", "stepper": stepper, "tolerance": 1e-8},
        "output": {"every": "2d"},
    }
    with Model(load_config(tables), engine) as model:
        Simulation(model, tmp_path / "out").run()
    rows, budget = read_diagnostics(tmp_path / "out"), read_summary(tmp_path / "out")["budget"]
    works = {name: rows[name] for name in rows if name.startswith("work_")}
    wind = works.pop("work_wind")
    assert len(works) == 3
    assert all(each[-1] < -1e-4 * wind[-1] for each in works.values())
    gain = rows["energy"] - rows["energy"][0]
    assert np.abs(gain - wind - sum(works.values())).max() < 1e-6 * wind[-1]
    assert abs(budget["unexplained"]) < 1e-6 * budget["wind"]


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_users_own_term_acts_and_reports_its_work(engine, stepper):
    class Tide(Forcing):
        def apply(self, now, change):
            change.accelerate(0.0, 1e-4 * np.cos(now.time / 1e4))

    forcing, time = {"custom": {"tide": Tide()}}, {"stepper": stepper, "dt": 500}
    with formula_model(engine, plane(cells=4), lambda x, y: {}, forcing, time=time) as model:
        model.advance(1e4)
        assert model.field("v") == pytest.approx(np.sin(1), rel=2e-4)
        kinetic = DEPTH * LENGTH**2 * np.sin(1) ** 2 / 2
        assert model.work() == {"tide": pytest.approx(kinetic, rel=4e-4)}


def test_a_users_term_cannot_take_a_built_in_name():
    with pytest.raises(InputError, match="'wind' is a built-in term's"):
        load_config({"forcing": {"custom": {"wind": Sponge()}}})


@pytest.mark.parametrize("term", ["viscosity", "biharmonic", "thickness_diffusion"])
def test_a_negative_coefficient_is_refused_before_the_run(term):
    with pytest.raises(
        InputError, match=rf"forcing.{term}.coefficient = -1.*greater than or equal"
    ):
        load_config({"forcing": {term: {"coefficient": -1}}})


def test_a_negative_target_is_refused_with_its_place(engine):
    forcing = {"relaxation": {"timescale": "1d", "target": lambda x, y: 9e5 - x}}
    with pytest.raises(InputError, match=r"target is negative at x = .* m, y = "):
        formula_model(engine, plane("none"), lambda x, y: {}, forcing)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_layer_that_dries_stops_with_the_time_and_place(engine, tmp_path, stepper):
    class Drain(Forcing):
        def apply(self, now, change):
            change.add_water(-0.1 * np.exp(-((np.hypot(now.x - 5e5, now.y - 2.5e5) / 2e5) ** 2)))

    time = {"stepper": stepper, "dt": 300, "duration": 3000, "tolerance": 1e-6}
    mesh, forcing = plane("none", "square", 8), {"custom": {"drain": Drain()}}
    with formula_model(engine, mesh, lambda x, y: {}, forcing, time=time) as model:
        words = r"Thickness is not positive at time 10\d\d.* s: .* at x = 500000 m, y = 250000 m"
        with pytest.raises(RunError, match=words):
            Simulation(model, tmp_path / "out").run()
    assert json.loads((tmp_path / "out/summary.json").read_text())["status"] == "failed"
    assert read_history(tmp_path / "out")["thickness"].min() > 0


def moments(model):
    amounts, integrate = model.flow.state.tracers, model.scheme.metrics.integrate
    return integrate(amounts), integrate(amounts**2 / model.flow.state.thickness)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("domain", ["sphere", "torus with an island", "squares with an island"])
def test_a_tracer_keeps_its_total_and_variance_as_potential_vorticity_does(engine, domain, stepper):
    with rough_model(
        engine, domain, tracers=TRACERS | {"pv": 0}, time={"stepper": stepper}
    ) as model:
        state = model.flow.state
        state.tracers[2] = model.background.coriolis + state.vorticity
        (totals, variances), dye = moments(model), model.field("dye")
        for _ in range(5):
            model.step()
        assert difference(model.field("dye"), dye) > 1e-3
        assert model.field("uniform") == pytest.approx(3, rel=1e-12)
        assert difference(model.field("pv"), model.field("potential_vorticity")) < 1e-11
        assert moments(model)[0] / totals == pytest.approx(1, rel=1e-14)
        drift = moments(model)[1] / variances - 1
        assert drift[2] == pytest.approx(model.drift()["enstrophy"], abs=1e-13)
        assert np.abs(drift).max() < (1e-12 if stepper == "conserving" else 1e-4)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_forcing_keeps_a_uniform_tracer_uniform(engine, stepper):
    tables = {"tracers": TRACERS, "time": {"stepper": stepper}}
    with rough_model(engine, "annulus", forcing=EVERY_TERM, **tables) as model:
        model.advance(3000)
        assert model.field("uniform") == pytest.approx(3, rel=1e-12)
    forcing = EVERY_TERM | {"relaxation": None}
    with rough_model(engine, "annulus", forcing=forcing, **tables) as model:
        totals, _ = moments(model)
        model.advance(3000)
        assert moments(model)[0] == pytest.approx(totals, rel=1e-14)


def test_a_current_carries_a_tracer_at_its_speed(engine):
    tracers = {"wave": lambda x, y: np.sin(WAVE * (x + y))}
    fields = {"u": 3.0, "v": -1.0}
    with formula_model(engine, plane(cells=24), lambda x, y: fields, {}, tracers=tracers) as model:
        model.advance(1e5)
        expected = np.sin(WAVE * (model.domain.x + model.domain.y - 2e5))
        assert difference(model.flow.state.tracers[0] / DEPTH, expected) < 0.03


def test_the_tracers_run_file_writes_them_and_repeats(engine, tmp_path):
    short = {"mesh": {"level": 3}, "time": {"duration": "6h"}}
    config = load_config(short, file=ROOT / "runs/tracers.toml")
    with Model(config, engine) as model:
        Simulation(model, tmp_path / "out").run()
    history, rows = read_history(tmp_path / "out"), read_diagnostics(tmp_path / "out")
    assert history["uniform"] == pytest.approx(1, rel=1e-12)
    peak = history["dye"][0].argmax()
    place = np.degrees([history["lonCell"][peak] % (2 * np.pi), history["latCell"][peak]])
    assert place == pytest.approx([230, 30], abs=5)
    assert difference(*history["dye"][[0, -1]]) > 0.05
    for column in ("dye_total", "dye_variance"):
        assert rows[column] == pytest.approx(rows[column][0], rel=1e-12)
    assert load_config(file=tmp_path / "out/run.toml").tracers == config.tracers
