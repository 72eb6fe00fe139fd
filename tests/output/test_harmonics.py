"""The harmonic analysis: the fit, its window, its file, and resuming it."""

import shutil

import numpy as np
import pytest
import xarray

import parswe
from parswe.inputs.constituents import CONSTITUENTS, phasors
from parswe.inputs.dates import Clock
from parswe.output.harmonics import HarmonicFit
from parswe.output.harmonics_file import phase_lag
from parswe.output.window import Window
from parswe.simulation.plan import announce_harmonics, announce_power
from tests.simulation.runs import run_to_step

HOUR, DEPTH, AMPLITUDE, GRAVITY = 3600.0, 100.0, 0.01, 10.0
LENGTH = np.sqrt(GRAVITY * DEPTH) * 2 * np.pi / CONSTITUENTS["M2"].frequency


def channel(time=None, **output):
    return parswe.configure(
        case={"name": "kelvin-wave", "amplitude": AMPLITUDE, "depth": DEPTH},
        topography=-0.01,
        planet={"f0": 0, "gravity": GRAVITY},
        mesh={"length_x": LENGTH, "length_y": LENGTH / 6, "cells_x": 24, "lattice": "square"},
        time={"duration": "26h", "dt": 1200} | (time or {}),
        output={"every": "13h", "harmonics": ["M2"], "fields": ["thickness"]} | output,
    )


def exact_tide(x):
    """sin(kx − ωt) is highest a quarter of a turn before it would be for cos(kx − ωt)."""
    return AMPLITUDE * np.exp(-1j * (2 * np.pi * x / LENGTH - np.pi / 2))


def harmonics(folder):
    return parswe.Results(folder).harmonics


def assert_same(folder, expected, tolerance=0.0):
    found, wanted = harmonics(folder), harmonics(expected)
    assert found.window == wanted.window
    np.testing.assert_allclose(found.tide("M2"), wanted.tide("M2"), rtol=0, atol=tolerance)
    np.testing.assert_allclose(found["mean"], wanted["mean"], rtol=0, atol=tolerance)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    run_to_step(None, channel(), folder)
    return folder


def fit_of(signal, names, clock, window, times):
    fit = HarmonicFit(names, clock, window, 0.0, signal(0.0))
    for time in times:
        fit.add(time, signal(time))
    return fit.solve()


@pytest.mark.parametrize("clock", [Clock(), Clock("2015-06-01 03:00:00")])
def test_uneven_steps_recover_the_constituents_exactly(clock):
    random, names = np.random.default_rng(0), ["M2", "S2", "K1", "M4"]
    tides = random.normal(size=(4, 5)) + 1j * random.normal(size=(4, 5))
    times = np.cumsum(random.uniform(60, 3 * HOUR, 300))

    def signal(time):
        return 4000 + (phasors(names, clock, time) @ tides).real + 9 * (time < 5 * HOUR)

    mean, found = fit_of(signal, names, clock, Window(9 * HOUR, 400 * HOUR), times)
    np.testing.assert_allclose(mean, 4000, rtol=1e-13)
    np.testing.assert_allclose(found, tides, atol=1e-10)


def test_steps_count_for_their_length():
    """M4 is orthogonal to M2 over a period, but not over samples that crowd into part of it."""
    frequency = CONSTITUENTS["M2"].frequency
    period = 2 * np.pi / frequency
    times = 1.3 * period * np.linspace(0, 1, 400)[1:] ** 2
    window = Window(0.1 * period, 1.1 * period)
    mean, tide = fit_of(lambda t: np.cos([2 * frequency * t]), ["M2"], Clock(), window, times)
    assert max(abs(mean[0]), abs(tide[0, 0])) < 2e-4


def test_a_lag_is_never_360():
    assert phase_lag(np.array([1 + 1e-20j, -1j, 1j])).tolist() == [0, 90, 270]


def test_a_wave_of_the_tide_s_period_has_its_amplitude_and_lag(whole):
    with xarray.open_dataset(whole / "harmonics.nc") as file:
        assert file.M2_phase.dims == ("nCells",)
        assert set(file.coords) == {"x", "y", "tileTopology"}
        assert (file.window_start, file.window_end) == (13 * HOUR, 26 * HOUR)
        tide = file.M2_amplitude.values * np.exp(-1j * np.radians(file.M2_phase.values))
        exact = exact_tide(file.x.values)
        assert 0 <= file.M2_phase.min() <= file.M2_phase.max() < 360
        np.testing.assert_allclose(file["mean"], DEPTH, atol=1e-3)
    # The mesh slows the wave by 0.3 %, for a turn and a half.
    assert np.abs(tide - exact).max() < 0.04 * np.abs(exact).max()
    np.testing.assert_array_equal(harmonics(whole).tide("m2"), tide)
    assert "harmonics_from = 46800.0" in (whole / "run.toml").read_text()


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward", "conserving"])
def test_stops_change_no_bit_and_write_what_is_resolved(stepper, tmp_path):
    config = channel(
        {"stepper": stepper, "duration": "16h", "tolerance": 1e-6}, harmonics_from="1.1h"
    )
    steps = run_to_step(None, config, tmp_path / "whole")["steps"]
    for step in 1, steps // 2, steps - 1:
        run_to_step(step, config, tmp_path / "cut")
        assert bool(found := harmonics(tmp_path / "cut")) == (step == steps - 1)
    assert found.window.end < found.planned_end == 16 * HOUR
    run_to_step(None, config, tmp_path / "cut")
    assert_same(tmp_path / "cut", tmp_path / "whole")


def ocean(time, tide, **output):
    """All water, not rotating, and so damped that it soon forgets its start."""
    return parswe.configure(
        case={"name": "gravity-wave", "height": 0, "depth": 2e4},
        mesh={"level": 3},
        planet={"rotation_rate": 0},
        forcing={"tide": tide, "linear_drag": {"rate": 2e-4}},
        time=time,
        output={"every": "100d", "fields": ["thickness"], "harmonics": ["M2"]} | output,
    )


@pytest.mark.parametrize(
    ("stepper", "start"),
    [("rk4", None), ("forward-backward", "2015-06-01 03:00"), ("conserving", "2006-02-11")],
)
def test_a_forced_tide_has_the_same_constants_on_any_date(stepper, start, tmp_path):
    """The nodal factors of those years are 1.04 and 0.96."""
    time = {"stepper": stepper, "duration": "28h", "dt": 1200, "tolerance": 1e-4}
    config = ocean(time | ({"start": start} if start else {}), {"constituents": ["M2"]})
    parswe.run(config, tmp_path, quiet=True)
    run, frequency = parswe.Results(tmp_path), CONSTITUENTS["M2"].frequency
    x, y, _ = run.mesh.points.T / (radius := run.mesh.surface.radius)
    equilibrium, free = 0.693 * 0.244 * (x + 1j * y) ** 2, 6 * 9.806 * 2e4 / radius**2
    exact = equilibrium * free / (free - frequency**2 + 2e-4j * frequency)
    ratio = np.vdot(exact, run.harmonics.tide("M2")) / np.vdot(exact, exact)
    assert abs(ratio - 1) < 0.015


def test_the_window_must_suit_the_forcing_too():
    tide = {"constituents": ["M2", "S2"], "ramp": "20d"}
    with pytest.raises(parswe.InputError, match=r"M2 from forcing.tide's S2, which takes 14.77 d"):
        ocean({"duration": "20d"}, tide)
    _, ramp, leak = announce_harmonics(ocean({"duration": "30d"}, tide))
    assert "well after 20 d" in ramp and "Add S2 to" in leak
    assert len(announce_harmonics(ocean({"duration": "40d"}, tide, harmonics="S2 M2"))) == 1


def test_a_mean_power_needs_records_at_the_window_s_ends(tmp_path):
    time, tide = {"duration": "3d"}, {"constituents": ["M2"]}
    assert "too far apart" in announce_power(ocean(time, tide, harmonics_from="2d"))[0]
    assert not announce_power(config := ocean(time, tide, harmonics_from="2d", every="1d"))
    assert "terawatts" not in run_to_step(1, config, tmp_path)


def test_a_longer_run_keeps_the_window_s_start(whole, tmp_path, capsys):
    shutil.copytree(whole, tmp_path / "longer")
    run_to_step(None, channel({"duration": "28h"}), tmp_path / "longer", quiet=False)
    assert "M2 will be fitted to the surface from 13 h to 1.16667 d" in capsys.readouterr().out
    run_to_step(None, channel({"duration": "28h"}, harmonics_from="13h"), tmp_path / "straight")
    assert_same(tmp_path / "longer", tmp_path / "straight")


def test_a_resume_may_begin_a_new_analysis_but_not_alter_the_old(whole, tmp_path):
    folder, longer = shutil.copytree(whole, tmp_path / "run"), {"duration": "40h"}
    for change in {"harmonics": ["M4"]}, {"harmonics": []}, {"harmonics_from": "1h"}:
        with pytest.raises(parswe.InputError, match="has analysed M2 from 13 h"):
            run_to_step(None, channel(longer, **change), folder)
    assert_same(folder, whole)
    run_to_step(None, channel(longer, harmonics=["M4", "M2"], harmonics_from="26h"), folder)
    assert harmonics(folder).constituents == ("M4", "M2")


def test_an_analysis_may_join_a_run_late_and_end_early(whole, tmp_path):
    run_to_step(None, channel({"duration": "12h"}, harmonics=[]), tmp_path)
    with pytest.raises(parswe.InputError, match="already at 12 h"):
        run_to_step(None, channel(harmonics_from=0), tmp_path)
    with pytest.raises(parswe.InputError, match=r"from 12 h to 20 h, is too short"):
        config = channel({"duration": "20h"}, harmonics_from=0)
        output = config.output.model_copy(update={"harmonics_from": None})
        run_to_step(None, config.model_copy(update={"output": output}), tmp_path)
    run_to_step(None, channel({"duration": "28h"}, harmonics_until="26h"), tmp_path)
    assert_same(tmp_path, whole, 1e-15)


def test_the_folder_s_rules_hold(whole, tmp_path):
    folder = shutil.copytree(whole, tmp_path / "run")
    (folder / ".harmonics.nc.part").write_text("left by a kill")
    parswe.run(channel({"duration": 60}, harmonics=[]), folder, overwrite=True, quiet=True)
    assert not list(folder.glob("*harmonics*")) and harmonics(folder) == {}


def test_an_automatic_step_resolves_the_fastest_constituent(tmp_path):
    config = channel({"dt": "auto", "duration": "4h"}, harmonics=["M8"], harmonics_from=0)
    longest = 2 * np.pi / CONSTITUENTS["M8"].frequency / 12
    with parswe.Model(config) as model:
        assert model.pace.limit > longest
        assert 0.8 * longest < parswe.Simulation(model, tmp_path).run()["dt"] <= longest


@pytest.mark.parametrize(
    ("time", "output", "words"),
    [
        ({"duration": "20d"}, {"harmonics": "m2, s2, k1"}, "M2 from S2, which takes 14.77 d"),
        ({"duration": "1d"}, {}, "M2 from the mean, which takes 12.43 h"),
        ({}, {"harmonics_from": "2d"}, "is empty"),
        ({"dt": "4h"}, {"every": "1d"}, "too long to resolve the harmonic M2; set it to 11178 s"),
        ({}, {"harmonics": ["M22"]}, "did you mean M2"),
        ({}, {"harmonics": [], "harmonics_from": 0}, "needs constituents"),
    ],
)
def test_what_cannot_be_resolved_is_refused_before_the_run(time, output, words):
    with pytest.raises(parswe.InputError, match=words):
        channel(time, **output)
