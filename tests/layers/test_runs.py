"""What a run of several layers writes, reads and refuses, on one rank and on three."""

import pickle
import shutil

import netCDF4
import numpy as np
import pytest

import parswe
from parswe.analysis.plots.series import probe_curves
from parswe.config import load_config
from tests.layers import stacks
from tests.layers.stacks import CHANNEL, LAYERS, SCHEMES, stirred, thinning, wave
from tests.support import command, difference, read_history, run_python

STATE = ("thickness", "vorticity", "divergence", "dye", "u")


@pytest.fixture(scope="module")
def runs(engine, tmp_path_factory):
    """Each stepper's whole run, and a copy that has its checkpoint of two thirds of the way."""
    folder = tmp_path_factory.mktemp("layers")
    for stepper in SCHEMES:
        both = whole, _ = folder / "whole" / stepper, folder / "part" / stepper
        copy = [lambda model, both=both: model.steps == 5 and shutil.copytree(*both)]
        parswe.run(stirred(stepper), whole, callbacks=copy, engine=engine, quiet=True)
    return folder


@pytest.mark.parametrize("stepper", SCHEMES)
def test_a_resumed_run_is_the_same_to_the_bit(engine, runs, stepper, tmp_path):
    folder = shutil.copytree(runs / "part" / stepper, tmp_path / "run")
    if stepper == "forward-backward":
        other = {"layers": {"density": [1020, 1025, 1028]}}
        with pytest.raises(parswe.InputError, match=r"layers\.density was"):
            parswe.run(stirred(stepper, other), folder, resume=True, engine=engine, quiet=True)
    steps = []
    count = [lambda model: steps.append(model.steps)]
    parswe.run(stirred(stepper), folder, resume=True, callbacks=count, engine=engine, quiet=True)
    assert steps == [5, 6]
    found, expected = read_history(folder), read_history(runs / "whole" / stepper)
    for name in (*STATE, "u_mean"):
        assert np.array_equal(found[name], expected[name]), name


def test_three_ranks_go_on_from_one_and_send_one_layers_messages(runs, tmp_path):
    shutil.copytree(runs / "part", tmp_path, dirs_exist_ok=True)
    y = parswe.Results(runs / "whole/rk4").mesh.points[:, 1]
    np.savetxt(tmp_path / "middle-empty", 2 * (y > 2e5), "%d")
    launch = run_python(stacks.__file__, tmp_path, ranks=3)
    assert launch.returncode == 0, launch.stderr
    for stepper in SCHEMES:
        found, expected = read_history(tmp_path / stepper), read_history(runs / "whole" / stepper)
        for name in (*STATE, "u_mean"):
            assert difference(found[name], expected[name]) < 1e-8, (stepper, name)
    found = pickle.loads((tmp_path / "found").read_bytes())
    assert "ayer 1 has thinned" in found.pop("thin")
    for (one_tendency, one_step), (tendency, step) in found.values():
        assert tendency == one_tendency > (0, 0)
        # A step's also follow the iterations of the slowest layer's solves.
        assert np.divide(step, one_step).max() < 1.25


def test_results_probes_and_tables_take_a_layer(runs):
    run = parswe.Results(runs / "whole/rk4")
    with netCDF4.Dataset(run.folder / "history.nc") as file:
        assert file["u"].dimensions == ("Time", "nCells", "nVertLevels")
        assert file["surface_height"].dimensions == ("Time", "nCells")
        u = file["u"][-1]
    x, y, _ = run.mesh.points.T
    assert np.allclose(run.field("thickness", "first", 2), wave(-10, 400)(x, y))
    assert np.allclose(run.field("interface_height", layer=3), run.field("topography"))
    assert np.array_equal(run.field("u"), u.T)
    assert np.array_equal(run.to_xarray("u")["u"].sel(layer=3)[-1], u[:, 2])
    lowest = parswe.Results(run.folder, layer=3)
    assert np.array_equal(lowest.field("speed"), np.hypot(u[:, 2], run.field("v")[2]))
    assert (
        lowest.probes["a_u"][-1]
        == run.probes["a_u_layer3"][-1]
        == u[np.hypot(x - 3e5, y - 2e5).argmin(), 2]
    )
    assert {curve.label for curve in probe_curves(run)} == {f"a, layer {k}" for k in (1, 2, 3)}
    assert run.diagnostics["mass_layer2"][-1] == pytest.approx(run.area @ run.field("thickness")[1])
    for layer in (0, 4, 1.5):
        with pytest.raises(parswe.InputError, match="the run has layers 1 to 3"):
            run.field("u", layer=layer)


def test_plots_and_exports_take_a_layer(runs, tmp_path):
    folder = runs / "whole/rk4"
    fields = "--field", "interface_height", "--field", "surface_height"
    command("plot", folder, *fields, "--layer", 2, "--output", tmp_path)
    assert {p.stem for p in tmp_path.glob("*.png")} == {"interface_height-layer2", "surface_height"}
    command("export", folder, "--output", tmp_path / "all.nc")
    command("export", folder, "--layer", 3, "--output", tmp_path / "one.nc")
    with netCDF4.Dataset(tmp_path / "all.nc") as every, netCDF4.Dataset(tmp_path / "one.nc") as one:
        assert np.array_equal(every["u"][:, 2], one["u"][:])
        assert np.allclose(every["thickness"][0].mean(axis=(1, 2)), LAYERS["thickness"], rtol=1e-3)


@pytest.mark.parametrize("stepper", ["forward-backward", "conserving"])
def test_a_history_starts_a_run_and_gives_fields(engine, runs, stepper):
    history, earlier = (folder := runs / "whole" / stepper) / "history.nc", parswe.Results(folder)
    dye = {"file": history, "variable": "dye", "record": -1}
    tables = {"case": {"file": history}, "mesh": CHANNEL, "scheme": SCHEMES[stepper]}
    tracers = {"tracers": {"dye": dye, "middle": dye | {"layer": 2}}}
    with parswe.Model(load_config(tables, tracers, {"layers": LAYERS}), engine) as model:
        # A weak wall's weight follows the mean thickness at the start, which has changed.
        for name in (*STATE, "topography"):
            assert difference(model.field(name), earlier.field(name)) < (
                1e-4 if name == "u" else 1e-8
            ), name
        assert difference(model.field("middle", 3), earlier.field("dye", layer=2)) < 1e-14
    with pytest.raises(parswe.InputError, match="3 levels along nVertLevels, and the run has 1"):
        parswe.Model(load_config(tables), engine)


@pytest.mark.parametrize("stepper", ["rk4", "conserving"])
def test_a_layer_that_thins_out_stops_the_run_with_a_checkpoint(engine, tmp_path, stepper):
    with pytest.raises(parswe.RunError, match=r"ayer 1 has thinned .* at x = .*, y = "):
        parswe.run(thinning(stepper), tmp_path, engine=engine, quiet=True)
    assert (tmp_path / "checkpoint.h5").exists()
    assert 0 < parswe.Results(tmp_path).field("thickness", layer=1).min() < 2.5


ABYSS = {"abyss_density": 1030}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"layers": {"density": [1020, 1028, 1026]}}, "1026 in layer 3, under 1028 in layer 2"),
        ({"layers": {"abyss_density": 1028}}, "1028 in the abyss"),
        ({"layers": {"thickness": [1, 2]}}, "3 of density and 2 of thickness"),
        ({"topography": wave(900)}, r"cuts the interface under layer 2, .* at x = .*, y = "),
        ({"topography": wave(9), "layers": ABYSS}, "over an abyss feel no bottom"),
        ({"layers": ABYSS, "forcing": {"air_pressure": {"pressure": 0}}}, "air_pressure cannot"),
        (
            {"boundaries": {"sea": {"between": [[0, 0], [1e5, 0]], "kind": "radiation"}}},
            r"open boundaries cannot be used with \[layers\]",
        ),
        ({"layers": None, "forcing": {"interface_friction": {}}}, "needs an interface"),
        ({"forcing": {"relaxation": {"timescale": 1, "target": 9}}}, "one field for each layer"),
        ({"forcing": {"interface_relaxation": {"timescale": 1, "depth": [9, 5]}}}, "layer 2 -4 m"),
        ({"tracers": {"dye": [1, 2]}}, "given for 2 layers, and the run has 3"),
        ({"case": {"name": "phillips"}}, "has 2 speeds"),
    ],
)
def test_what_cannot_work_is_refused(engine, tables, message):
    usual = {"case": {"name": "gravity-wave"}, "mesh": CHANNEL, "layers": LAYERS}
    with pytest.raises(parswe.InputError, match=message):
        parswe.Model(load_config(usual, tables), engine)
