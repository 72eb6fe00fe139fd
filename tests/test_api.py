"""The public API, and the example scripts in runs/."""

import re
import runpy

import netCDF4
import numpy as np
import pytest
from scipy.spatial import Delaunay

import parswe
from parswe.mesh.formats.writer import write_mesh
from tests.mesh.files import box
from tests.support import ROOT, difference, read_summary, run_python


def test_a_state_from_functions_matches_the_built_in_case(each_engine):
    planet = parswe.configure().planet
    fall = (planet.radius * planet.rotation_rate * 30 + 450) / planet.gravity
    own = parswe.InitialState(
        thickness=lambda lon, lat: 2.94e4 / planet.gravity - fall * np.sin(lat) ** 2,
        vorticity=lambda lon, lat: 60 * np.sin(lat) / planet.radius,
    )
    found = []
    for case in (own, {"name": "williamson2", "speed": 30}):
        with parswe.Model(parswe.configure(case=case, mesh={"level": 2}), each_engine) as model:
            model.advance("6h")
            found.append(model.field("v"))
    assert difference(*found) < 1e-9


def test_callbacks_follow_their_intervals_and_results_match_the_model(tmp_path):
    config = parswe.configure("williamson5", mesh={"level": 2}, time={"duration": "4h", "dt": "1h"})
    steps, times = [], []
    with parswe.Model(config) as model:
        simulation = parswe.Simulation(model, tmp_path)
        simulation.add_callback(lambda model: steps.append(model.steps))
        simulation.add_callback(lambda model: times.append(model.time), every="2h")
        assert simulation.run() == parswe.Results(tmp_path).summary
        np.testing.assert_array_equal(model.field("U"), parswe.Results(tmp_path).field("u"))
    assert (steps, times) == ([1, 2, 3, 4], [7200, 14400])


def test_the_operators_by_themselves():
    operators = parswe.make_operators({"level": 4}, radius=1.0)
    harmonic = np.sin(operators.y)
    error = operators.laplacian @ harmonic + 2 * harmonic
    assert np.sqrt(np.average(error**2, weights=operators.cell_area)) < 0.01


def test_a_mesh_from_arrays():
    angles = np.pi / 3 * np.arange(6)
    points = 1e4 * np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)])])
    mesh = parswe.MeshArrays(points=points, polygons=Delaunay(points).simplices)
    assert parswe.make_operators(mesh).cell_area.sum() == pytest.approx(1.5 * 3**0.5 * 1e8)


def test_a_written_mesh_s_arrays_make_a_mesh(tmp_path):
    write_mesh(tmp_path / "mesh.nc", written := box(cells_x=4))
    with netCDF4.Dataset(tmp_path / "mesh.nc") as file:
        points, polygons = written.points, file["cellsOnVertex"][:] - 1
    assert len(polygons) > len(written.polygons)
    mesh = parswe.MeshArrays(points=points, polygons=polygons).build(1.0)
    assert np.array_equal(mesh.polygons, written.polygons)
    with pytest.raises(parswe.InputError, match="point -1"):
        parswe.MeshArrays(points=points, polygons=written.polygons - 1).build(1.0)


def test_the_example_that_steps_by_hand(capsys):
    runpy.run_path(ROOT / "runs/by_hand.py")
    drifts = re.findall(r"energy (\S+)", capsys.readouterr().out)
    assert len(drifts) == 4
    assert all(0 < -float(drift) < 1e-5 for drift in drifts)


def test_the_example_with_its_own_state_is_the_same_without_petsc(tmp_path, monkeypatch):
    launch = run_python(ROOT / "runs/own_state.py", ranks=2, cwd=tmp_path)
    assert launch.returncode == 0, launch.stderr
    parallel = read_summary(tmp_path / "output/own_state")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PARSWE_ENGINE", "serial")
    runpy.run_path(ROOT / "runs/own_state.py")
    serial = read_summary(tmp_path / "output/own_state")
    assert (parallel["ranks"], serial["engine"]) == (2, "serial")
    assert 0 < serial["budget"]["wind"] == pytest.approx(parallel["budget"]["wind"], rel=1e-4)


def test_an_ensemble_shares_one_job(tmp_path):
    launch = run_python(ROOT / "runs/ensemble.py", ranks=3, cwd=tmp_path)
    assert launch.returncode == 0, launch.stderr
    low, high = (parswe.Results(tmp_path / "output/ensemble" / name) for name in ("1000", "2000"))
    assert (low.summary["ranks"], high.summary["ranks"]) == (2, 1)
    assert high.field("topography").max() == pytest.approx(2 * low.field("topography").max())
    assert high.field("speed").max() > low.field("speed").max() > 20
