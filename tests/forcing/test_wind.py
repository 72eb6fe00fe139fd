"""Wind from patterns and files, the steady flows that it drives, and the same on several ranks."""

import netCDF4
import numpy as np
import pytest

from parswe.cases.linear_gyre import Basin, steady_gyre
from parswe.config import load_config
from parswe.errors import InputError
from parswe.inputs.meshes import choose_recipe
from parswe.model import Model
from tests.domains import LENGTH, domain_mesh
from tests.forcing import on_ranks
from tests.forcing.flows import DEPTH, STEPPERS, forced_tendency, formula_model, plane
from tests.support import ROOT, difference, run_python

MESH = plane(cells=4)
# The speed that a stress of 1 N/m² gives in an hour.
HOURLY = 3600 / (1000 * DEPTH)


def write_wind(path, records, hours=None):
    """Each record has a value for every cell."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("nCells", np.shape(records)[-1])
        if hours is not None:
            file.createDimension("time", len(hours))
            time = file.createVariable("time", "f8", "time")
            time.units, time[:] = "hours since 2000-01-01", hours
        dimensions = ("nCells",) if hours is None else ("time", "nCells")
        file.createVariable("tau", "f8", dimensions)[:] = records
    return str(path)


def uniform_file(tmp_path, stresses, hours=None):
    cells = choose_recipe(MESH).build(LENGTH).cell_count
    path = write_wind(tmp_path / "wind.nc", np.multiply.outer(stresses, np.ones(cells)), hours)
    return {"file": path, "variable": "tau"}


def blown(engine, wind, hours, stepper="rk4"):
    """u + iv of still water after some hours, over HOURLY."""
    time = {"duration": 3600 * hours, "dt": 1800, "stepper": stepper}
    with formula_model(engine, MESH, lambda x, y: {}, {"wind": wind}, time=time) as model:
        model.advance(3600 * hours)
        return (model.field("u") + 1j * model.field("v")) / HOURLY


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_file_is_linear_between_uneven_records(engine, tmp_path, stepper):
    source = uniform_file(tmp_path, [0.0, 2.0, -1.0, 5.0], [100, 101, 103, 104])
    found = blown(engine, {"stress_x": source, "stress_y": 0.5}, 4, stepper)
    assert found == pytest.approx(1 + 1 + 2 + 2j, rel=1e-9)


def test_a_file_can_be_entered_late_and_repeated(engine, tmp_path):
    source = uniform_file(tmp_path, [0.0, 2.0, 4.0], [0, 1, 2])
    assert blown(engine, {"stress_y": source, "offset": "1h"}, 1) == pytest.approx(3j)
    cycle = {"stress_y": source, "offset": "1h", "repeat": "4h"}
    assert blown(engine, cycle, 9) == pytest.approx((2 * 8 + 3) * 1j)
    with pytest.raises(InputError, match=r"spans 2 h, which is more than the 1 h"):
        blown(engine, cycle | {"repeat": "1h"}, 1)


@pytest.mark.parametrize(("stresses", "hours"), [(2.0, None), ([2.0], [7])])
def test_a_file_with_one_record_is_steady(engine, tmp_path, stresses, hours):
    source = uniform_file(tmp_path, stresses, hours) | {"scale": -1}
    assert blown(engine, {"stress_x": source, "density": 2000}, 3) == pytest.approx(-3)


def test_a_pattern_can_ramp_up_and_oscillate(engine):
    assert blown(engine, {"amplitude": 1, "ramp": "4h"}, 5) == pytest.approx(3)
    assert blown(engine, {"amplitude": 1, "period": "24h"}, 6) == pytest.approx(12 / np.pi)


@pytest.mark.parametrize(
    ("keys", "speed", "stress"),
    [
        ({}, 5, 0.03675),
        ({"drag_law": "large-pond"}, 20, 0.8771),
        ({"drag_law": "large-pond"}, 40, 4.1454),
        ({"drag_law": "garratt"}, 10, 0.17395),
        ({"drag_law": "garratt"}, 50, 10.71875),
        ({"drag_coefficient": 2e-3, "air_density": 1.0}, 10, 0.2),
    ],
)
def test_a_wind_at_ten_metres_has_its_laws_stress(engine, tmp_path, keys, speed, stress):
    wind = {"velocity_x": uniform_file(tmp_path, -0.6 * speed), "velocity_y": 0.8 * speed}
    assert blown(engine, wind | keys, 1) == pytest.approx(stress * (-0.6 + 0.8j))


def test_a_file_that_ends_early_is_refused_before_the_run_and_in_it(engine, tmp_path):
    forcing = {"wind": {"stress_x": uniform_file(tmp_path, [1.0, 2.0], [0, 2])}}
    words = r"wind.nc does not cover the run: its last record is at time 2 h, .* goes on to time "
    with pytest.raises(InputError, match=words + "3 d"):
        formula_model(engine, MESH, lambda x, y: {}, forcing, time={"duration": "3d"})
    with formula_model(engine, MESH, lambda x, y: {}, forcing, time={"duration": "2h"}) as model:
        model.advance(7200)
        with pytest.raises(InputError, match=words):
            model.advance(9000)
        assert model.time == 7200


def test_a_stress_that_is_not_finite_is_refused_with_its_place(engine):
    wind = {"stress_x": lambda x, y: np.where((x == 5e5) & (y == 0), np.nan, 0)}
    with pytest.raises(InputError, match=r"stress_x is NaN or infinite at x = 500000 m, y = 0 m"):
        blown(engine, wind, 1)


def test_a_wind_on_the_sphere_has_its_curl(engine):
    """The pattern "jet" is cos θ there, whose curl is 2 sin θ/a."""
    forcing = {"wind": {"pattern": "jet", "amplitude": 1000 * DEPTH}}
    with formula_model(engine, {"level": 3}, lambda x, y: {}, forcing) as model:
        curl = forced_tendency(model).vorticity * model.config.planet.radius
        assert difference(curl, 2 * np.sin(model.domain.y)) < 0.02


@pytest.mark.parametrize("stepper", STEPPERS)
def test_the_channel_settles_into_its_balance(engine, stepper):
    tables = {
        "mesh": {"cells_x": 4, "cells_y": 16, "length_x": 2.5e5, "lattice": "square"},
        "case": {"depth": 400.0},
        "planet": {"gravity": 0.5},
        "forcing": {"wind": {"ramp": "6h", "amplitude": 0.01}, "linear_drag": {"rate": 1e-4}},
        "time": {"stepper": stepper},
    }
    tables["planet"] |= {"f0": -2e-5}
    with Model(load_config(tables, file=ROOT / "runs/wind-channel.toml"), engine) as model:
        model.advance(3e5)
        errors = model.errors()
    assert errors["velocity"]["l2"] < 0.05
    assert errors["surface"]["l2"] < 0.01


@pytest.mark.parametrize(
    ("drag", "viscosity", "walls", "beta"),
    [
        (1.5e-6, 0, "free-slip", 2e-11),
        (0, 2e4, "free-slip", 2e-11),
        (0, 2e4, "free-slip", 0),
        (0, 2e4, "no-slip-east-west", -2e-11),
        (1e-6, 1e4, "no-slip", 2e-11),
    ],
)
def test_the_exact_gyres_solve_their_equation_and_meet_their_walls(drag, viscosity, walls, beta):
    basin = Basin((1.5e6, 1e6), beta, drag, viscosity, walls, "single-gyre", 1e-9)
    d, k = 2500, np.pi / 1e6
    x, y = np.meshgrid(3e5 + d * np.arange(-2, 3), 4e5 + d * np.arange(-2, 3), indexing="ij")
    p, p_x, p_y = steady_gyre(basin, x.ravel(), y.ravel()).reshape(3, 5, 5)

    def laplacian(a):
        return (np.diff(a, 2, 0)[:, 1:-1] + np.diff(a, 2, 1)[1:-1]) / d**2

    slopes = np.array(np.gradient(p, d))[:, 2, 2]
    assert slopes == pytest.approx([p_x[2, 2], p_y[2, 2]], rel=1e-3)
    friction = drag * laplacian(p)[1, 1] - viscosity * laplacian(laplacian(p))[0, 0]
    assert (beta * p_x[2, 2] + friction) / (-1e-9 * k * np.sin(k * 4e5)) == pytest.approx(
        1, abs=0.01
    )

    on_walls = steady_gyre(basin, np.array([0, 1.5e6, 3e5, 3e5]), np.array([4e5, 4e5, 0, 1e6]))
    assert np.abs(on_walls[0]).max() < 1e-7 * p[2, 2]
    is_held = np.hypot(*on_walls[1:]) < 1e-7 * k * p[2, 2]
    assert list(is_held) == [walls != "free-slip"] * 2 + [walls == "no-slip"] * 2


@pytest.mark.parametrize("name", ["stommel", "munk", "double-gyre", "wind-channel"])
def test_a_run_file_spells_out_its_cases_defaults(name):
    length = {"time": {"duration": "1d"}}
    assert load_config(length, file=ROOT / f"runs/{name}.toml") == load_config(
        {"case": name}, length
    )


@pytest.mark.parametrize(
    "tables",
    [
        {"forcing": {"biharmonic": {"coefficient": 1e10}}},
        {"forcing": {"wind": {"stress_x": 0.1}}},
        {"forcing": {"linear_drag": {"rate": 0}}},
        {"mesh": {"kind": "disk", "spacing": 2e5}},
    ],
)
def test_no_error_is_claimed_where_the_solution_is_not_known(engine, tables):
    with Model(load_config({"case": "stommel", "mesh": {"cells_x": 4}}, tables), engine) as model:
        assert model.errors() is None


def test_three_ranks_give_what_one_does(engine, tmp_path):
    noise = np.random.default_rng(0).normal(size=(2, domain_mesh("annulus").cell_count))
    wind = write_wind(tmp_path / "wind.nc", noise, [0, 3])
    launch = run_python(on_ranks.__file__, wind, tmp_path / "three.npz", ranks=3)
    assert launch.returncode == 0, launch.stderr
    with np.load(tmp_path / "three.npz") as three:
        for name, expected in on_ranks.results(engine, wind).items():
            assert difference(three[name], expected) < 1e-9, name
        assert "does not cover the run" in str(three["refusal"])
        assert np.abs(three["drift"]).max() < 1e-12
