"""What a run takes from a history and from its mesh, and how a resume knows its files."""

import shutil
import tomllib

import numpy as np
import pytest
import tomli_w
from pytest import approx

import parswe
from parswe.simulation import identity
from parswe.simulation.identity import changed_keys
from tests.domains import Rough, rough_model
from tests.inputs.ponds import MESH, pond, write_fields, write_series
from tests.mesh.files import refused, sphere, write_mpas, write_netcdf
from tests.simulation.runs import assert_same_results
from tests.support import assignments, command, difference, read_history, run_python

MARS = {"radius": 3.39e6, "gravity": 3.71, "rotation_rate": 7.088e-5}
BASIN = MESH | {"periodic": "none"}
BRIEF = {"duration": 60}
FILES = ("forcing.wind.stress_x", "forcing.relaxation.target", "tracers.dye", "topography")


def history_of(engine, folder, **tables):
    parswe.run(parswe.configure(**{"time": BRIEF} | tables), folder, engine=engine, quiet=True)
    return {"file": folder / "history.nc"}


def start(engine, name, **tables):
    with parswe.Model(parswe.configure(**tables), engine) as model:
        return model.field(name)


def test_a_run_from_before_ties_were_ordered_keeps_its_fields(engine, tmp_path, monkeypatch):
    def save(model, restart, whole=identity.save_identity):
        whole(model, restart)
        del restart.numbers["orders_ties"]

    cells = np.arange(144.0)
    file = write_netcdf(tmp_path / "a.nc", {"a": ("nCells", np.where(cells % 2, np.nan, cells))})
    mesh = {"kind": "rectangle", "lattice": "square", "cells_x": 12, "periodic": "both"}
    dye = {"dye": {"file": file, "extend": "nearest"}}
    tables = {"mesh": mesh, "case": "gravity-wave", "tracers": dye}
    with parswe.Model(parswe.configure(**tables, time=BRIEF), engine, orders_ties=False) as model:
        assert (model.field("dye") != start(engine, "dye", **tables)).any()
        with monkeypatch.context() as patch:
            patch.setattr(identity, "save_identity", save)
            parswe.Simulation(model, tmp_path / "out").run()
    for duration in (120, 180):
        config = parswe.configure(**tables, time={"duration": duration})
        parswe.run(config, tmp_path / "out", resume=True, engine=engine, quiet=True)
    assert read_history(tmp_path / "out")["time"][[0, -1]].tolist() == [0, 180]


def test_a_history_brings_its_sphere(engine, tmp_path):
    history = history_of(engine, tmp_path, mesh={"level": 1}, case="williamson2", planet=MARS)
    old, again = read_history(tmp_path), {"mesh": history, "case": history}
    assert difference(start(engine, "u", **again), old["u"][-1]) < 1e-4
    assert not start(engine, "coriolis", **again, planet={"rotation_rate": 0}).any()
    said = []
    with parswe.Model(parswe.configure(**again, planet={"gravity": 9}), engine, said.append) as m:
        assert dict(m.config.planet).items() >= (MARS | {"gravity": 9}).items()
    assert any("planet.gravity was 3.71 and is now 9" in line for line in said)


def test_a_history_brings_its_plane(engine, tmp_path):
    planet = {"f0": -5e-5, "beta": 1e-11}
    history = history_of(engine, tmp_path, mesh=BASIN, case="gravity-wave", planet=planet)
    old, again = read_history(tmp_path)["coriolis"], {"mesh": history, "case": history}
    assert start(engine, "coriolis", **again) == approx(old)
    assert start(engine, "coriolis", **again, planet={"f0": 0}) == approx(old + 5e-5)
    kept = {"mesh": history, "case": history | {"coriolis": "file"}, "planet": {"beta": 0}}
    assert start(engine, "coriolis", **kept) == approx(old)


@pytest.mark.parametrize("planet", [{"f0": -1e-4}, {"f0": 0}, {"beta": 1e-12}])
def test_a_files_coriolis_must_be_the_planets_or_be_chosen(engine, tmp_path, planet):
    state = write_fields(tmp_path / "a.nc", {"h": 100.0, "u": 0.0, "v": 0.0, "coriolis": 1e-4})
    tables = {"mesh": MESH | {"periodic": "x", "length_y": 3e6}, "planet": planet}
    with refused("coriolis of up to 0.0001", "case.coriolis"):
        start(engine, "coriolis", case=state, **tables)
    assert start(engine, "coriolis", case=state | {"coriolis": "file"}, **tables) == approx(1e-4)
    own = start(engine, "coriolis", case=state | {"coriolis": "planet"}, **tables)
    assert own.mean() == approx(planet.get("f0", 1e-4), rel=1e-2)


def flow_errors(engine, folder, domain):
    """Of ψ and of the circulations, on starting from a history over a rough bottom."""
    tables = {"scheme": {"kinetic_energy": "triangle"}, "solver": {"rtol": 1e-9}}
    more = {"time": BRIEF, "output": {"precision": "float32"}}
    with rough_model(engine, domain, Rough(roughness=0.98, speed=0.1), **tables, **more) as model:
        parswe.Simulation(model, folder).run()
        psi, circulations = model.field("streamfunction"), model.flow.state.circulations.copy()
    history = {"file": folder / "history.nc"}
    with parswe.Model(parswe.configure(mesh=history, case=history, **tables), engine) as model:
        found = model.field("streamfunction"), model.flow.state.circulations
        return difference(found[0], psi), difference(found[1], circulations)


@pytest.mark.parametrize("domain", ["annulus", "torus with an island"])
def test_a_history_keeps_the_flow_round_islands_and_periods(engine, tmp_path, domain):
    assert max(flow_errors(engine, tmp_path, domain)) < 1e-4


def write_inputs(folder, prefix="", days=3, changed=None):
    """A run of two days that reads every kind of file, one of which may have other values."""
    folder.mkdir(exist_ok=True)

    def series(key, values, is_steady=False):
        times = None if is_steady else np.arange(days) * (1.5 if changed == "times" else 1)
        return write_series(folder / f"{prefix}{key}.nc", values + 0.01 * (key == changed), times)

    wind, target, dye, bottom = FILES
    state = {"h": 100.0, "u": 0.1 + 0.01 * (changed == "case.file"), "v": 0.0}
    return {
        "case": write_fields(folder / f"{prefix}state.nc", state),
        "topography": series(bottom, -50.0, True),
        "tracers": {"dye": series(dye, 1.0, True)},
        "forcing": {
            "wind": {"stress_x": series(wind, 0.1 * np.arange(days))},
            "relaxation": {"timescale": "2d", "target": series(target, 100.0 + np.arange(days))},
        },
        "output": {"every": "1d"},
    }


def run_for(engine, days, tables, folder):
    config = pond(**tables, time={"duration": f"{days}d"})
    return parswe.run(config, folder, engine=engine, quiet=True, resume=True)


def test_a_resume_knows_files_by_their_contents(engine, tmp_path):
    out, whole = tmp_path / "out", tmp_path / "whole"
    run_for(engine, 1, write_inputs(tmp_path / "a", days=2), out)
    for key in (*FILES, "case.file", "times"):
        with refused("Cannot resume", FILES[0] if key == "times" else key, "other contents"):
            run_for(engine, 2, write_inputs(tmp_path / "a", changed=key), out)
    shutil.rmtree(tmp_path / "a")
    moved = write_inputs(tmp_path / "b", "longer-")
    for folder in out, whole:
        run_for(engine, 2, moved, folder)
    assert_same_results(out, whole)


def test_keys_that_a_release_lacked_are_no_change(tmp_path):
    config = pond(**write_inputs(tmp_path))
    tables = tomllib.loads(config.to_toml())
    wind = tables["forcing"]["wind"]
    del wind["air_density"], wind["stress_x"]["average"], tables["case"]["average"]
    assert not changed_keys(tomli_w.dumps(tables), config)
    del wind["stress_x"]["file"]
    assert list(changed_keys(tomli_w.dumps(tables), config)) == ["forcing.wind.stress_x.file"]


def write_ocean(folder):
    """North of 30° S, with a bottom at −3000 (sin(latitude) + 0.5) m."""
    latitude, longitude = np.arange(-90.0, 91), np.arange(0.0, 360, 10)
    depth = np.outer(3000 * (np.sin(np.radians(latitude)) + 0.5), np.ones(36))
    axes = {"lat": ("lat", latitude), "lon": ("lon", longitude)}
    path = write_netcdf(folder / "depth.nc", axes | {"d": ("lat lon", depth, {"positive": "down"})})
    return {"kind": "ocean", "level": 2, "depth": str(path)}


def assert_ocean_bottom(engine, mesh):
    with parswe.Model(parswe.configure("gravity-wave", mesh=mesh), engine) as model:
        expected = -3000 * (np.sin(model.coordinates()[1]) + 0.5)
        assert model.field("topography") == approx(expected, abs=1)
        assert model.field("thickness") == approx(-expected, abs=10)


def test_a_mesh_brings_its_bottom(engine, tmp_path):
    assert_ocean_bottom(engine, write_ocean(tmp_path))
    depths = 100.0 + np.arange(42)
    mesh = {"file": write_mpas(tmp_path / "mesh.nc", sphere(), bottomDepth=("nCells", depths))}
    assert start(engine, "topography", mesh=mesh, case="gravity-wave") == approx(-depths)


def test_a_state_lies_on_its_own_bottom_or_else_on_the_meshs(engine, tmp_path):
    depths, zeros = 100.0 + np.arange(42), ("nCells", np.zeros(42))
    mesh = {"file": write_mpas(tmp_path / "mesh.nc", sphere(), bottomDepth=("nCells", 2 * depths))}

    def bottom(topography=None, **more):
        state = {"h": ("nCells", depths), "u": zeros, "v": zeros} | more
        case = {"file": write_netcdf(tmp_path / "state.nc", state)}
        return start(engine, "topography", mesh=mesh, case=case, topography=topography)

    assert bottom() == approx(-2 * depths)
    assert bottom(depth=("Time nCells", [depths])) == approx(-2 * depths)
    assert bottom(depth=("nCells", depths)) == approx(-depths)
    assert bottom(bathymetry=("nCells", depths, {"positive": "down"})) == approx(-depths)
    with refused("bathymetry", "positive"):
        bottom(bathymetry=("nCells", depths))
    assert bottom(-7, bathymetry=("nCells", depths)) == approx(-7)
    assert bottom(orog=("nCells", depths)) == approx(depths)
    assert bottom(hs=("nCells", depths)) == approx(depths)
    assert bottom(hs=("nCells", depths, {"long_name": "wave height"})) == approx(-2 * depths)
    assert bottom(b=("nCells", depths, {"long_name": "Bottom topography"})) == approx(depths)
    assert bottom(b=("nCells", depths, {"long_name": "dynamic topography"})) == approx(-2 * depths)
    column = {"standard_name": "sea_floor_depth_below_sea_surface"}
    assert bottom(h=("nCells", depths, column)) == approx(-2 * depths)
    with refused("h is a bathymetry"):
        bottom(h=("nCells", depths, {"standard_name": "sea_floor_depth_below_geoid"}))
    with refused("height of the surface", "h_s"):
        bottom(h=("nCells", depths, {"long_name": "free surface height"}), h_s=zeros)


@pytest.mark.parametrize("case", ["williamson2", "williamson5"])
def test_a_case_that_passes_over_the_meshs_bottom_says_so(engine, tmp_path, case):
    said = []
    with parswe.Model(parswe.configure(case, mesh=write_ocean(tmp_path)), engine, said.append):
        assert any("the mesh comes with a bottom" in line for line in said)


def test_a_flat_ocean_is_told_how_to_resume(engine, tmp_path):
    tables = {"mesh": write_ocean(tmp_path), "case": "gravity-wave"}
    history_of(engine, tmp_path / "out", **tables, topography=0)
    with refused("Cannot resume", "topography = 0"):
        parswe.run(parswe.configure(**tables), tmp_path / "out", engine=engine, resume=True)


def test_two_ranks_read_resume_and_stop_as_one_does(engine, tmp_path):
    run_for(engine, 1, write_inputs(tmp_path / "a"), tmp_path / "out")
    run_for(engine, 2, write_inputs(tmp_path / "a"), tmp_path / "whole")
    keys = {"level": 2, "depth": write_ocean(tmp_path)["depth"]}
    command("mesh", "make", "ocean", tmp_path / "sea.nc", *assignments(**keys))
    parts = ("--output", tmp_path, "--decomposed", tmp_path / "parts.nc")
    command("partition", tmp_path / "sea.nc", 2, *parts)
    launch = run_python("-m", "tests.inputs.on_ranks", tmp_path, ranks=2, timeout=200)
    assert launch.returncode == 0, launch.stderr
    found, expected = read_history(tmp_path / "out"), read_history(tmp_path / "whole")
    for name in "time", "u", "thickness", "dye":
        assert difference(found[name], expected[name]) < 1e-6
