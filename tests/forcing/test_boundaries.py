"""Open boundaries: their budgets, what each kind imposes, and where they lie."""

import numpy as np
import pytest

import parswe
from parswe.inputs.constituents import CONSTITUENTS, phasors
from tests.domains import LENGTH, WEAK, rough_model
from tests.forcing.flows import EVERY_TERM, TRACERS, openings, unexplained
from tests.forcing.seas import EAST, WEST, WIDTH, channel, open_channel, surface_along
from tests.support import difference, read_diagnostics

M2 = CONSTITUENTS["M2"].frequency
TRIANGLE = {"kinetic_energy": "triangle"}


def total(model, row):
    return float(model.scheme.metrics.integrate(model.flow.state.fields[row]))


@pytest.mark.parametrize("scheme", [{}, TRIANGLE, WEAK, {"kinetic_energy": "quadratic"}])
def test_the_budgets_close_on_a_rough_state(engine, scheme):
    tables = {"scheme": scheme, "tracers": TRACERS, "forcing": EVERY_TERM | {"relaxation": None}}
    tables["time"] = {"stepper": "conserving", "dt": 400}
    with rough_model(engine, "annulus", boundaries=openings(), **tables) as model:
        mass, dye = total(model, 0), total(model, 4)
        model.advance(800)
        assert abs(unexplained(model)) < 1e-10 * abs(model.work()["boundary_sea"])
        assert total(model, 0) - mass == pytest.approx(sum(model.inflow().values()), rel=1e-10)
        assert total(model, 4) - dye == pytest.approx(sum(model.inflow("dye").values()), rel=1e-10)
        assert model.inflow()["river"] == pytest.approx(800 * 1e7, rel=1e-13)
        assert model.field("uniform") == pytest.approx(3, rel=1e-13)


def test_enstrophy_changes_only_by_what_crosses(engine):
    river = {"river": openings()["river"]}
    with rough_model(engine, "annulus", scheme=WEAK, boundaries=river) as model:
        rate, state = model.dynamics.new_state(), model.flow.state
        model.dynamics.tendency(model.flow, rate)
        f, area = model.background.coriolis, model.scheme.metrics.area
        q, brought = (f + state.vorticity) / state.thickness, (f + 1e-5) / state.thickness
        outflow = model.view().boundary_divergence * area * state.thickness
        assert outflow.sum() == pytest.approx(-1e7)
        change = area @ (q * rate.vorticity - q**2 / 2 * rate.thickness)
        assert change == pytest.approx(-outflow @ (q * brought - q**2 / 2), rel=1e-9)


@pytest.mark.parametrize(
    ("stepper", "lattice"),
    [("rk4", "square"), ("forward-backward", "hexagonal"), ("conserving", "square")],
)
def test_the_surface_is_the_given_one_and_a_river_gives_its_volume(engine, stepper, lattice):
    sea = {"kind": "elevation", "between": WEST, "ramp": 1500}
    sea |= {"value": [[0, 0], [1000, 0.1], ["1d", 0.1]]}
    sea |= {"constituents": {"m2": {"amplitude": 0.5, "phase": 30}}}
    river = {"kind": "discharge", "between": EAST, "value": [[0, 0], ["1d", 864]]}
    tables = {"time": {"stepper": stepper, "tolerance": 1e-6}, "mesh": {"lattice": lattice}}
    with open_channel(engine, {"sea": sea, "river": river}, **tables) as model:
        mass = total(model, 0)
        for time, level, ramp in (750, 0.075, 0.5), (3000, 0.1, 1):
            model.advance(time)
            given = ramp * (level + 0.5 * np.cos(M2 * time - np.pi / 6))
            assert surface_along(model, 0) == pytest.approx(given, abs=4e-3)
        assert model.inflow()["river"] == pytest.approx(0.005 * 3000**2, rel=1e-9)
        assert total(model, 0) - mass == pytest.approx(sum(model.inflow().values()), rel=1e-11)


def test_a_tide_follows_its_date_on_a_sphere_with_long_steps(engine):
    turn = [[0, 60], [120, 60], [-120, 60], [0, 60]]
    sea = {"kind": "elevation", "between": turn, "ramp": "3h"}
    sea["constituents"] = {"K1": {"amplitude": 0.3, "phase": 70}}
    tables = {"mesh": {"kind": "cap", "spacing": 4e5}, "scheme": TRIANGLE, "topography": -4e4}
    tables["time"] = {"start": "2020-03-01", "stepper": "conserving", "tolerance": 1e-6}
    config = parswe.configure(case={"name": "gravity-wave", "height": 0}, **tables)
    config = parswe.configure(**dict(config) | {"boundaries": {"sea": sea}})
    with parswe.Model(config, engine) as model:
        model.advance("6h")
        assert model.courant() > 2
        assert model.stepper.iterations < 8 * model.steps
        [turned] = phasors(["K1"], config.time.clock, model.time)
        surface = (model.field("thickness") - 4e4)[model.coordinates()[1] < np.radians(60.01)]
        assert surface == pytest.approx(0.3 * (turned * np.exp(-7j * np.pi / 18)).real, abs=2e-3)


def test_radiation_lets_in_the_outside_seas_wave_whole(engine):
    speed = np.sqrt(9.81 * 10)
    west = {"kind": "radiation", "between": WEST, "value": 1e-3, "transport": 1e-3 * speed}
    ends = {"west": west | {"ramp": 2000}, "east": {"kind": "radiation", "between": EAST}}
    with open_channel(engine, ends) as model:
        model.advance(8000)
        assert model.field("thickness") - 10 == pytest.approx(1e-3, rel=0.01)
        assert model.field("u") == pytest.approx(1e-3 * speed / 10, rel=0.01)


@pytest.mark.parametrize("scheme", [TRIANGLE, WEAK])
def test_a_uniform_current_crosses_unchanged_and_brings_its_dye(engine, scheme):
    """Viscosity must see no divergence at the ends, and the inflow no drop of the surface."""
    west = {"kind": "elevation", "between": WEST, "inflow_speed": 0.5, "tracers": {"dye": 2}}
    east = {"kind": "discharge", "between": EAST, "value": -5 * WIDTH}
    tables = {"case": parswe.InitialState(thickness=10, topography=-10, u=0.5), "scheme": scheme}
    tables |= {"tracers": {"dye": 0}, "solver": {"rtol": 1e-10}}
    tables["forcing"] = {"viscosity": {"coefficient": 500}}
    with open_channel(engine, {"west": west, "east": east}, **tables) as model:
        model.advance(600)
        assert model.field("thickness") == pytest.approx(10, abs=1e-8)
        assert np.abs(model.field("divergence")).max() < 1e-11
        assert total(model, 3) == pytest.approx(2 * 5 * WIDTH * 600, rel=1e-6)


def test_a_run_writes_its_budgets_repeats_and_starts_another(engine, tmp_path):
    river = {"kind": "discharge", "between": WEST, "value": [[0, 0], ["1h", 2e4]]}
    sea = {"kind": "radiation", "between": EAST, "constituents": {"M2": {"amplitude": 0.1}}}
    tables = {"time": {"duration": 1200, "dt": 60}, "solver": {"rtol": 1e-10}}
    tables["output"] = {"every": 600, "fields": ["thickness", "vorticity", "divergence"]}
    config = channel({"river": river, "sea": sea}, **tables)
    with parswe.Model(config, engine) as model:
        summary, u = parswe.Simulation(model, tmp_path).run(), model.field("u")
    rows = read_diagnostics(tmp_path)
    gain = {name: rows[name] - rows[name][0] for name in ("mass", "energy")}
    assert difference(rows["inflow_river"] + rows["inflow_sea"], gain["mass"]) < 1e-11
    assert (
        difference(rows["work_boundary_river"] + rows["work_boundary_sea"], gain["energy"]) < 1e-2
    )
    assert summary["inflow"]["river"] == rows["inflow_river"][-1]
    assert parswe.configure(tmp_path / "run.toml").boundaries == config.boundaries
    tables["case"] = {"file": tmp_path / "history.nc"}
    said = []
    with open_channel(engine, {"river": river, "sea": sea}, said.append, **tables) as model:
        assert difference(model.field("u"), u) < 1e-7
    [warning] = (line for line in said if line.startswith("Warning"))
    assert "its phases are lost" in warning
    with pytest.raises(parswe.InputError, match=r"boundaries\.sea\.ramp was 'not set'"):
        changed = channel({"river": river, "sea": sea | {"ramp": 9}}, time={"duration": 1800})
        parswe.run(changed, tmp_path, resume=True, engine=engine, quiet=True)


def test_a_flow_faster_than_its_waves_is_reported(engine, tmp_path, capsys):
    river = {"kind": "discharge", "between": WEST, "value": 2e6}
    parswe.run(channel({"river": river}, time={"duration": 1}), tmp_path, engine=engine)
    assert "at 2.02 times the speed of its waves" in " ".join(capsys.readouterr().out.split())


def test_the_datum_over_a_raised_bottom_is_the_resting_surface(engine):
    sea = {"sea": {"kind": "elevation", "between": WEST}}
    with open_channel(engine, sea, topography=0, case={"depth": 25}) as model:
        model.step()
        assert model.field("thickness") == pytest.approx(25, abs=1e-12)
    with pytest.raises(parswe.InputError, match=r"Set boundaries\.sea\.datum"):
        open_channel(engine, sea, topography=0, case={"depth": 25, "height": 1, "width": 2e4})
    with pytest.raises(parswe.InputError, match="drain or flood"):
        open_channel(engine, sea, case={"depth": 1000})


@pytest.mark.parametrize(("datum", "warnings"), [(None, 1), (3, 0)])
def test_a_boundary_that_starts_off_the_surface_is_reported(engine, datum, warnings):
    sea = {"kind": "elevation", "between": WEST, "value": 1, "ramp": "1h", "datum": datum}
    said = []
    with open_channel(engine, {"sea": sea}, said.append, case={"depth": 3}):
        assert sum("starts 3 m from the water's surface" in line for line in said) == warnings
        assert sum("Warning" in line for line in said) == warnings


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"between": None}, "no boundary named sea; it names none"),
        ({"between": [[0, 0], [1, 1]]}, "nearest to one cell"),
        ({"between": [[0, 0], [2e4, 1e4]]}, "equally long"),
        ({"between": [[0, 0], [-9e4, 1e4]]}, r"9e\+04 m from the nearest coast"),
        ({"between": [[0, 0], [0, 1e4], [0, 0]]}, "overlaps itself"),
        ({"between": [[1.5e4, 0], [2e4, 5e3]]}, "overlaps east"),
        ({"between": [[0, 0]]}, "two or more different places"),
        ({"value": [[0, 0], ["1h", 1]]}, "runs from 0 s to 1 h, and the run needs it at 1 d"),
        ({"value": [[0, 0], ["2d", 1], ["1d", 1]]}, "row 3's does not"),
        ({"value": [["2020-01-01", 0], ["2020-01-03", 1]]}, r"Set time\.start"),
        ({"value": [0.1, 0.2]}, "rows of a time and a number"),
        ({"constituents": {"M3": {"amplitude": 1}}}, "M3 is no known constituent"),
        ({"constituents": {"M2": {"amplitude": 1, "lag": 2}}}, "in M2, lag unknown key"),
        ({"constituents": {"M2": {"amplitude": [1, 2]}}}, "2 values, and the boundary has 5"),
        ({"transport": 1}, "for the kind radiation"),
        ({"kind": "discharge"}, "has no discharge"),
        ({"tracers": {"salt": 35}}, r"'salt', which is not in \[tracers\]"),
    ],
)
def test_mistakes_are_named(engine, keys, words):
    sea = {"kind": "elevation", "between": WEST} | keys
    with pytest.raises(parswe.InputError, match=words):
        open_channel(engine, {"sea": sea, "east": {"kind": "radiation", "between": EAST}})


def test_a_boundary_needs_one_coast(engine):
    across = {"sea": {"kind": "radiation", "between": [[LENGTH / 2, 0], [LENGTH / 4, 0]]}}
    for domain, words in ("annulus", "on different coasts"), ("torus", "this mesh has none"):
        with pytest.raises(parswe.InputError, match=words):
            rough_model(engine, domain, boundaries=across)


def test_an_analysis_must_separate_the_boundaries_constituents(engine, tmp_path):
    tide = {"M2": {"amplitude": 0.1}, "S2": {"amplitude": 0.1}}
    sea = {"sea": {"kind": "elevation", "between": WEST, "constituents": tide}}
    config = channel(sea, time={"duration": "2d"}, output={"harmonics": ["M2"]})
    with pytest.raises(parswe.InputError, match="M2 from the boundaries' S2"):
        parswe.run(config, tmp_path, engine=engine, quiet=True)
