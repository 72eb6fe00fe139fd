"""The tide, its loading and the air's pressure, against the sky and against exact responses."""

import numpy as np
import pytest
from scipy.special import lpmv

import parswe
from parswe.forcing.self_attraction import SelfAttraction, loading_factors
from parswe.forcing.tide import equilibrium_tide
from parswe.inputs.constituents import CONSTITUENTS, phasors
from parswe.inputs.dates import Clock
from tests.domains import WEAK, Named, Rough, rough_model
from tests.forcing.flows import TIDAL, WAVE, formula_model, plane
from tests.inputs.fields import LATITUDE, LONGITUDE, unit, write_grid
from tests.inputs.ponds import SIDE, pond
from tests.mesh.files import RADIUS, refused, write_netcdf
from tests.simulation.runs import assert_same_results, run_to_step
from tests.support import difference

GRAVITY, DAY = 9.80616, 86400.0
SEA = {"mesh": {"level": 2}, "case": {"name": "gravity-wave", "height": 0, "depth": 12000}}


def pull_of_the_sky(days, longitude, latitude):
    """The tide on a rigid Earth, from the places of the Moon and the Sun; days are from J2000."""

    def angle(start, rate):
        return np.radians(start + rate * days)

    sin, cos = np.sin, np.cos
    m, s = angle(134.9634, 13.06499295), angle(357.5291, 0.98560028)
    d, f = angle(297.8502, 12.19074912), angle(93.2721, 13.22935024)
    lead = 6.289 * sin(m) + 1.274 * sin(2 * d - m) + 0.658 * sin(2 * d) + 0.214 * sin(2 * m)
    north = 5.128 * sin(f) + 0.281 * sin(m + f) + 0.278 * sin(m - f) + 0.173 * sin(2 * d - f)
    far = 385001 - 20905 * cos(m) - 3699 * cos(2 * d - m) - 2956 * cos(2 * d) - 570 * cos(2 * m)
    moon = unit(218.3164 + 13.17639648 * days + lead - 0.186 * sin(s), north), 1e3 * far, 0.0123
    sun_far = 1.495979e11 * (1 - 0.01671 * cos(s))
    sun = unit(280.4665 + 0.98564736 * days + 1.915 * sin(s), 0), sun_far, 332946
    tilt = np.radians(23.44)
    up = unit(longitude + 280.4606 + 360.98564737 * days, latitude)
    up = up @ [[1, 0, 0], [0, cos(tilt), -sin(tilt)], [0, sin(tilt), cos(tilt)]]
    return sum(
        mass * 6378137.0**4 / distance**3 * (1.5 * (up * way).sum(axis=1) ** 2 - 0.5)
        for way, distance, mass in (moon, sun)
    )


def test_each_constituent_has_the_size_and_phase_that_the_moon_and_the_sun_give_it():
    names = [name for name, each in CONSTITUENTS.items() if each.amplitude]
    days, *place = np.random.default_rng(0).uniform([0, 0, -90], [6798, 360, 90], (6000, 3)).T
    turns = np.array([phasors(names, Clock("2000-01-01 12:00"), DAY * day) for day in days])
    shapes = [equilibrium_tide(n, *np.radians(place)) / CONSTITUENTS[n].love_factor for n in names]
    tides, sky = np.transpose(shapes) * turns, pull_of_the_sky(days, *place)
    permanent = 1 - 3 * np.sin(np.radians(place[1])) ** 2
    fit = np.linalg.lstsq(np.column_stack([tides.real, -tides.imag, permanent]), sky, None)[0]
    for name, real, imaginary in zip(names, *fit[:-1].reshape(2, -1), strict=True):
        assert abs(real + 1j * imaginary - 1) * CONSTITUENTS[name].amplitude < 8e-4, name


@pytest.mark.parametrize(
    ("stepper", "energy", "name", "loading"),
    [
        ("rk4", "edge", "K1", "loading_factor"),
        ("forward-backward", "triangle", "M2", "loading_degree"),
        ("conserving", "triangle", "M2", "loading"),
        ("forward-backward", "quadratic", "M2", "loading_factor"),
    ],
)
def test_a_still_planets_tide_and_its_power_are_a_damped_oscillators(
    engine, tmp_path, stepper, energy, name, loading
):
    """η″ + r η′ = ω₀² (η_eq + η_load + β η − η), with ω₀² = 6 g H/a²."""
    rate, speed, load = 2e-4, CONSTITUENTS[name].frequency, 0.2 * np.exp(0.7j)
    # 3/5 × 1025/5514 × (1 + k′ − h′) of degree 2.
    beta = {"loading_factor": 0.1, "loading_degree": 0.188, "loading": 0}[loading]
    given = {"loading_factor": 0.1, "loading_degree": 6}.get(loading)
    if loading == "loading":
        tide = load * equilibrium_tide(name, *np.radians(np.meshgrid(LONGITUDE, LATITUDE)))
        fields = {"amplitude": abs(tide), "phase": -np.angle(tide, deg=True) % 360}
        grid = write_grid(tmp_path / "m2.nc", **{k: ("lat lon", v) for k, v in fields.items()})
        given = {"file": grid}
    period = 2 * np.pi / speed
    end = 0.8 * DAY + period / 2
    config = parswe.configure(
        **SEA,
        planet={"rotation_rate": 0},
        scheme={"kinetic_energy": energy},
        forcing={
            "tide": {"constituents": [name], loading: given},
            "internal_tide_drag": {"xx": rate, "yy": rate},
        },
        time={"start": "2015-06-07 08:00", "duration": end, "stepper": stepper, "tolerance": 1e-7},
    )
    with parswe.Model(config, engine) as model:
        model.advance(end - period / 2)
        before = model.work()
        model.advance(end)
        natural = 6 * GRAVITY * 12000 / RADIUS**2
        forced = equilibrium_tide(name, *model.coordinates()) * (1 + load * (loading == "loading"))
        tide = forced * natural / ((1 - beta) * natural - speed**2 + 1j * rate * speed)
        [turn] = phasors([name], config.time.clock, end)
        assert difference(model.field("thickness") - 12000, (tide * turn).real) < 0.06
        squares = model.subdomain.gather(model.scheme.metrics.area) @ abs(tide) ** 2
        work = GRAVITY * rate * speed**2 / natural * squares * abs(turn) ** 2 * period / 4
        gained = [(model.work()[term] - before[term]) / work for term in before]
        assert gained == pytest.approx([1, -1], rel=0.06)


def test_a_tide_resumes_bit_for_bit_and_gives_its_budget_in_terawatts(engine, tmp_path, capsys):
    config = parswe.configure(
        **SEA,
        topography={"centre": [0, 20], "width": 3e6, "height": 9000},
        scheme={"kinetic_energy": "triangle"},
        forcing=TIDAL,
        time={"start": "2020-01-01", "duration": "2h", "dt": 360, "stepper": "forward-backward"},
        output={"every": "1h"},
    )
    summary = run_to_step(None, config, tmp_path / "whole", engine=engine, quiet=False)
    for step in 13, None:
        run_to_step(step, config, tmp_path / "cut", engine=engine)
    assert_same_results(tmp_path / "cut", tmp_path / "whole")
    power, run = summary["terawatts"], parswe.Results(tmp_path / "cut")
    assert power == run.summary["terawatts"] == run.terawatts("1h", "2020-01-01 02:00")
    assert run.terawatts()["tide"] == pytest.approx(1025e-12 * summary["budget"]["tide"] / 7200)
    assert power["internal_tide_drag"] < power["quadratic_drag"] < 0 < power["stored"]
    assert abs(power["unexplained"]) < 0.01 * power["tide"]
    assert "mean power, 1 h to 2 h" in capsys.readouterr().out
    with refused("needs an end after its start"):
        run.terawatts("last")


@pytest.mark.parametrize("dates", [{}, {"start": "2020-01-01"}])
def test_a_tide_goes_on_from_a_history_with_dates_and_no_ramp_or_else_warns(
    engine, tmp_path, dates
):
    def thickness(lines, duration, tables, **keys):
        forcing = {"tide": {"constituents": "M2"} | keys}
        config = parswe.configure(**tables, forcing=forcing, time=duration | {"dt": 1200})
        with parswe.Model(config, engine, lines.append) as model:
            if tables is SEA:
                parswe.Simulation(model, tmp_path).run()
            model.advance(model.time + 2400)
            return model.field("thickness") - 12000

    history = {key: {"file": tmp_path / "history.nc"} for key in ("mesh", "case")}
    expected = thickness([], dates | {"duration": 3600}, SEA)
    for keys in {}, {"ramp": "1h"}:
        is_same = difference(thickness(lines := [], {}, history, **keys), expected) < 1e-3
        assert is_same == bool(dates and not keys) != any("spin up anew" in x for x in lines)


def test_each_degree_of_the_surface_attracts_by_its_own_factor(engine):
    with parswe.Model(parswe.configure(**SEA | {"mesh": {"level": 4}}), engine) as model:
        domain, area, factors = model.domain, model.scheme.metrics.area, loading_factors(12, 1025)
        attraction = SelfAttraction(domain, area, 12, 1025)
        for degree, order in (1, 1), (3, 0), (7, 5):
            wave = lpmv(order, degree, np.sin(domain.y)) * np.sin(order * domain.x + 1)
            excess = factors[degree] - factors[-1]
            assert difference(attraction.height(wave), excess * wave) < 0.03
        a, b = np.random.default_rng(0).normal(size=(2, len(area)))
        assert area * a @ attraction.height(b) == pytest.approx(area * b @ attraction.height(a))


@pytest.mark.parametrize(
    ("domain", "scheme"),
    [
        ("squares with an island", {}),
        ("box", {"kinetic_energy": "triangle"}),
        ("two basins", WEAK),
        ("annulus", {"kinetic_energy": "quadratic"}),
    ],
)
def test_an_inverse_barometer_rests_over_any_bottom(engine, domain, scheme):
    def pressure(x, y):
        return 101325 + 3000 * np.sin(1e3 * x + 777 * y)

    forcing = {
        "air_pressure": {"pressure": pressure, "density": 1030},
        "tide": {"constituents": [], "loading_factor": 0.1},
    }
    with rough_model(engine, domain, Rough(speed=0), forcing=forcing, scheme=scheme) as model:
        rate, pushes = model.dynamics.new_state(), []
        sunk = (pressure(model.domain.x, model.domain.y) - 101325) / (1030 * GRAVITY * 0.9)
        for part in 0, 1:
            model.flow.state.thickness[:] = model.background.rest_thickness - part * sunk
            model.dynamics.tendency(model.flow, rate)
            pushes.append([np.linalg.norm(x) for x in (rate.divergence, rate.wall_circulations)])
        assert all(np.less_equal(pushes[1], 1e-10 * np.array(pushes[0])))
        assert pushes[0][0] > 0


def write_pressure(path, values, units, hours=(0, 12)):
    axes = {name: (name, np.arange(4) * SIDE / 4, {"units": "m"}) for name in "xy"}
    time = ("time", np.array(hours, float), {"units": "hours since 2020-01-01"})
    field = ("time y x", np.broadcast_to(values, (2, 4, 4)), {"units": units} if units else {})
    return {"file": write_netcdf(path, axes | {"time": time, "msl": field})}


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward", "conserving"])
def test_a_rising_pressure_from_a_file_presses_the_sea_down(engine, tmp_path, stepper):
    """On squares of side d, this wave has ω² = 2 g H/d², and lags by sin(ωt)/ω."""
    shape = np.array([1.0, 0, -1, 0])
    file = write_pressure(tmp_path / "p.nc", 1013 + np.array([[0 * shape], [shape]]), "mb")
    config = pond(
        mesh={"kind": "rectangle", "length_x": SIDE, "length_y": SIDE, "cells_x": 4}
        | {"periodic": "both", "lattice": "square"},
        planet={"f0": 0},
        forcing={"air_pressure": {"pressure": file}},
        time={"start": "2020-01-01", "duration": "12h", "dt": 1800, "stepper": stepper},
    )
    with parswe.Model(config, engine) as model:
        model.advance("12h")
        turn = np.sqrt(2 * GRAVITY * 100) / (SIDE / 4) * DAY / 2
        wave = np.cos(2 * np.pi * model.coordinates()[0] / SIDE)
        expected = -100 / (1025 * GRAVITY) * (1 - np.sin(turn) / turn) * wave
        assert difference(model.field("thickness") - 100, expected) < 3e-3


def test_a_pressure_in_the_wrong_units_or_with_holes_is_refused(engine, tmp_path):
    for pressure, words in [
        (write_pressure(tmp_path / "a.nc", 1013.0, None), 'looks like hPa. Set units = "hPa"'),
        (lambda x, y: 1000 + np.sin(WAVE * x), "looks like hPa. Give it in Pa"),
        (write_pressure(tmp_path / "b.nc", [1e5, 1e5, 0, 1e5], "Pa"), "missing = 0 if"),
        (write_pressure(tmp_path / "k.nc", 101.3, None), "looks like kPa"),
        (write_pressure(tmp_path / "s.nc", [1e5, 1e5, 7e4, 1e5], "Pa"), "not that on the ground"),
        (write_pressure(tmp_path / "c.nc", 10.0, "m s-1"), "a pressure"),
    ]:
        config = pond(forcing={"air_pressure": {"pressure": pressure}}, time={"duration": "1h"})
        with refused(words):
            parswe.Model(config, engine)


def test_a_tide_without_a_date_is_refused_beside_files_that_have_them(engine, tmp_path):
    time = ("time", [0.0, 2.0], {"units": "days since 2020-03-01 06:00"})
    file = write_grid(tmp_path / "p.nc", time=time, p=("time lat lon", np.zeros((2, 90, 180))))
    forcing = {"tide": {"constituents": "M2"}, "air_pressure": {"pressure": {"file": file}}}
    with refused("out of step", 'time.start = "2020-03-01 06:00'):
        parswe.Model(parswe.configure(**SEA, forcing=forcing, time={"duration": "1d"}), engine)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"constituents": []}, "has no constituents"),
        ({"constituents": ["M2", "m2"]}, "M2 twice"),
        ({"constituents": ["M4"]}, "which shallow water makes"),
        ({"loading_factor": 0.9}, "loading_factor = 0.9"),
        ({"loading_factor": 0.1, "loading_degree": 9}, "both loading_factor and loading_degree"),
        ({"loading_degree": 40}, "resolves no degree above 11"),
    ],
)
def test_what_is_no_tide_is_refused(engine, keys, words):
    with refused(words):
        parswe.Model(
            parswe.configure(**SEA, forcing={"tide": {"constituents": "M2"} | keys}), engine
        )


@pytest.mark.parametrize("walls", ["strong", "weak"])
def test_a_tide_over_shelves_is_warned_of_strong_walls(engine, walls):
    tables, lines = {"mesh": Named(name="two basins"), "scheme": WEAK | {"walls": walls}}, []
    config = parswe.configure(
        Rough(roughness=0.9, speed=0), forcing={"tide": TIDAL["tide"]}, **tables
    )
    parswe.Model(config, engine, lines.append).close()
    assert any("strong walls lock" in line for line in lines) == (walls == "strong")


def test_a_plane_has_no_place_under_the_moon(engine):
    with refused("forcing.tide.constituents", "this mesh is a plane"):
        formula_model(engine, plane(cells=4), lambda x, y: {}, {"tide": {"constituents": ["M2"]}})
