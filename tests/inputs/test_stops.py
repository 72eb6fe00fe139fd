"""Runs that must stop, and runs that must not."""

import numpy as np
import pytest
from pytest import approx

import parswe
from tests.inputs.ponds import DAY, DEPTH, MESH, SIDE, STEPPERS, pond, write_series
from tests.mesh.files import refused, sphere, write_mpas
from tests.support import read_history, read_summary

DRAG = {"quadratic_drag": {"coefficient": 2.5e-3}}


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_draining_layer_stops_and_can_go_on(engine, tmp_path, stepper):
    def run(**time):
        forcing = DRAG | {
            "wind": {"amplitude": 1e-3},
            "relaxation": {"timescale": "1d", "target": 0},
        }
        config = pond(forcing=forcing, time={"stepper": stepper, "duration": "30d"} | time)
        return parswe.run(config, tmp_path, engine=engine, quiet=True, resume=True)

    with pytest.raises(parswe.RunError, match=r"shrunk .* at x = .* m thick.*time\.min_dt"):
        run()
    stopped = read_summary(tmp_path)
    assert stopped["status"] == "failed"
    resumed = run(min_dt=1, duration=stopped["time"] + 1000)
    assert resumed["status"] == "finished"
    assert 0 < resumed["steps"] - stopped["steps"] < 20


def test_a_storm_on_a_calm_pond_is_no_stall(engine, tmp_path):
    storm = write_series(tmp_path / "a.nc", [0.0, 0.0, 1.0, 1.0], [0, 1, 2, 6], "hours")
    case = {"name": "gravity-wave", "depth": 1, "height": 0}
    config = pond(case=case, forcing=DRAG | {"wind": {"stress_x": storm}}, time={"duration": "6h"})
    with parswe.Model(config, engine) as model:
        model.advance("6h")
        assert model.pace.limit < DAY / 100
        assert model.field("u") == approx(np.sqrt(1e-3 / 2.5e-3), rel=1e-3)


def test_a_bad_record_in_mid_run_leaves_a_checkpoint(engine, tmp_path):
    def write(third):
        values = [1.0, 1.0, third, 1.0]
        return engine.team.on_root(write_series, tmp_path / "wind.nc", values, [0, 1, 2, 3])

    config = pond(forcing={"wind": {"stress_x": write(1.0)}}, time={"duration": "3d"})
    folder = tmp_path / "spoiled"
    with parswe.Model(config, engine) as model:
        write(np.nan)
        with refused("wind.nc", "record 2"):
            parswe.Simulation(model, folder).run()
    assert read_summary(folder).items() >= {"status": "failed", "time": DAY}.items()
    write(1.0)
    parswe.run(config, folder, engine=engine, quiet=True, resume=True)
    assert read_history(folder)["u"][-1] == approx(3 * DAY / (1000 * DEPTH))


def over(engine, bottom, **case):
    """The height of the resting surface over a bottom that is a function of x, from 0 to 1."""
    mesh, case = MESH | {"cells_x": 12}, {"name": "gravity-wave", "height": 0} | case
    config = pond(mesh=mesh, case=case, topography=lambda x, y: bottom(x / SIDE))
    with parswe.Model(config, engine) as model:
        return model.field("thickness") + model.field("topography")


@pytest.mark.parametrize(
    "shore",
    [lambda x: 500 * x - 400, lambda x: 10 * x - 5, lambda x: (500 * x - 400).clip(max=0)],
)
def test_land_is_not_flooded_unasked(engine, shore):
    with refused("rises to the surface", "case.depth"):
        over(engine, shore)
    assert over(engine, shore, depth=600) == approx(600)


def test_relief_lies_under_the_usual_surface(engine):
    assert over(engine, lambda x: 800 * np.sin(2 * np.pi * x)) == approx(1000)
    assert over(engine, lambda x: 300 * np.exp(-50 * x**2)) == approx(1000)
    assert over(engine, lambda x: -10 - 300 * x) == approx(0)
    assert over(engine, lambda x: 200 + 360 * np.sin(2 * np.pi * x)) == approx(1000)


@pytest.mark.parametrize(
    ("said", "is_sea"),
    [
        ({"positive": "down"}, True),
        ({"long_name": "depth"}, True),
        ({"long_name": "height above mean sea level"}, True),
        ({"long_name": "bottom height above reference depth"}, False),
        ({}, False),
    ],
)
def test_a_bottom_that_says_where_the_sea_is_is_not_flooded(engine, path, said, is_sea):
    write_mpas(path, sphere(), b=("nCells", np.where(np.arange(42) < 3, 50.0, 0), said))
    config = parswe.configure("gravity-wave", mesh={"file": path}, topography={"file": path})
    if is_sea:
        with refused("rises to the surface", "case.depth"):
            parswe.Model(config, engine)
    else:
        with parswe.Model(config, engine) as model:
            assert model.field("thickness").min() == approx(950, abs=10)
