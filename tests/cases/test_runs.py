"""The cases in the model, their run files, and the command that lists them."""

import tomllib

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from parswe.analysis.spectra import measure_spectra
from parswe.cases.catalog import CASES
from parswe.cli.cases import cases
from parswe.config import load_config
from parswe.errors import InputError
from parswe.model import Model
from tests.support import ROOT, difference

RUN_FILES = sorted((ROOT / "runs").glob("*.toml"))
TORUS = {"kind": "rectangle", "periodic": "both", "cells_x": 32}


def errors_after(engine, time, *layers):
    with Model(load_config(*layers), engine) as model:
        model.advance(time)
        return model.errors()


def test_every_run_file_loads_and_every_case_has_one():
    assert {load_config(file=path).case.name for path in RUN_FILES} >= set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_case_runs_from_its_name_alone(engine, name):
    kind = load_config({"case": name}).mesh.kind
    small = {"icosahedral": {"level": 2}, "rectangle": {"cells_x": 40}}.get(kind, {})
    with Model(load_config({"case": name, "mesh": small}), engine) as model:
        model.step()
        assert abs(model.drift()["mass"]) < 1e-14


def test_the_listing_names_every_case_and_prints_each_as_its_run_file(capsys):
    cases()
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[:-2]] == list(CASES)
    for name in CASES:
        cases(name.upper())
        assert load_config(tomllib.loads(capsys.readouterr().out)) == load_config({"case": name})
    with pytest.raises(InputError, match="did you mean kelvin-wave"):
        cases("kelvin")


def test_williamson2_is_as_steady_at_any_tilt(engine):
    tables = {"mesh": {"level": 3}, "scheme": {"kinetic_energy": "triangle"}}
    upright, *tilted = (
        errors_after(engine, 86400, tables, {"case": {"name": "williamson2", "tilt": tilt}})
        for tilt in (0, 45, 90)
    )
    assert upright["thickness"]["l2"] < 2.5e-3
    for errors in tilted:
        for field in ("thickness", "velocity"):
            assert errors[field]["l2"] == pytest.approx(upright[field]["l2"], rel=0.3)


def test_the_surface_error_shows_a_wave_that_the_thickness_error_hides(engine):
    tables = {"case": "inertia-gravity-wave", "mesh": {"cells_x": 16}}
    with Model(load_config(tables), engine) as model:
        model.flow.state.thickness[:] = 100
        errors = model.errors()
    assert errors["thickness"]["max"] == pytest.approx(1e-5, rel=1e-3)
    assert errors["surface"] == pytest.approx({"l1": 1, "l2": 1, "max": 1})
    assert "surface" not in errors_after(engine, 0, tables, {"case": {"amplitude": 0}})


def test_the_model_adjusts_to_geostrophy_as_linear_theory_says(engine):
    tables = {"case": "geostrophic-adjustment", "mesh": {"cells_x": 100, "cells_y": 8}}
    errors = errors_after(engine, 86400, tables)
    assert max(errors[field]["l2"] for field in ("surface", "vorticity", "velocity")) < 0.02


@pytest.mark.parametrize("name", ["kelvin-wave", "steady-basin"])
def test_no_error_is_reported_on_a_beta_plane(engine, name):
    tables = {"case": name, "mesh": {"cells_x": 8}}
    assert errors_after(engine, 0, tables)["surface"]["max"] == 0
    assert errors_after(engine, 0, tables, {"planet": {"beta": 1e-11}}) is None


@pytest.mark.parametrize("mesh", [{"level": 3}, TORUS, TORUS | {"length_y": 5e5}], ids=str)
def test_turbulence_has_its_speed_and_band_and_follows_its_seed(engine, mesh):
    flows = []
    for seed in (3, 3, 4):
        case = {"name": "turbulence", "band": [4, 7], "speed": 2.0, "seed": seed}
        with Model(load_config({"case": case, "mesh": mesh}), engine) as model:
            flows.append(model.field("vorticity"))
    energy = measure_spectra(model.mesh, flows[0], 0 * flows[0]).kinetic_energy
    assert energy[3:7].sum() == pytest.approx(2.0)
    assert energy.sum() == pytest.approx(2.0)
    assert energy[3:7].min() > 0.2
    assert np.array_equal(flows[0], flows[1])
    assert difference(flows[2], flows[0]) > 0.5


@pytest.mark.parametrize(
    ("case", "mesh", "message"),
    [
        ({"name": "kelvin-wave"}, {"periodic": "both"}, 'mesh.periodic = "x"'),
        ({"name": "inertia-gravity-wave"}, {"periodic": "x"}, 'mesh.periodic = "both"'),
        ({"name": "inertia-gravity-wave", "waves": [0, 0]}, {}, "should have a wave"),
        ({"name": "geostrophic-adjustment", "width": 1e7}, {}, "Narrow the ridge"),
        ({"name": "steady-basin"}, {"kind": "disk", "spacing": 1e5}, "would cross the wall"),
        ({"name": "steady-basin"}, {"periodic": "x"}, "even number along x"),
        ({"name": "lauter"}, {"kind": "rectangle"}, "is set on a sphere"),
        ({"name": "galewsky", "south": 70}, {}, "should be less than north"),
        ({"name": "turbulence", "band": [9, 3]}, {}, "the lower first"),
    ],
)
def test_what_a_case_cannot_do_is_refused(engine, case, mesh, message):
    with pytest.raises(InputError, match=message):
        Model(load_config({"case": case, "mesh": mesh}), engine)


@pytest.mark.parametrize(("energy", "most"), [("edge", 1.25e-3), ("quadratic", 4e-4)])
def test_williamson5_meets_an_outside_reference_at_day_15(engine, test_data, energy, most):
    """The reference is Gusto's (firedrakeproject/gusto), on points of its own."""
    places = np.fromfile(test_data / "reference/xref5.dat", "<f8").reshape(-1, 3)
    heights = np.fromfile(test_data / "reference/Dref5.dat", "<f8")
    tables = {"scheme": {"kinetic_energy": energy}}
    with Model(load_config(tables, file=ROOT / "runs/williamson5.toml"), engine) as model:
        model.advance(15 * 86400)
        surface, mesh = model.field("thickness") + model.field("topography"), model.mesh
    up = mesh.surface.up
    reference = RBFInterpolator(up(places), heights, neighbors=12)(up(mesh.points))
    error = np.sqrt(mesh.cell_area @ (surface - reference) ** 2 / (mesh.cell_area @ reference**2))
    print(f"l2 error of h + b on {mesh.cell_count} cells: {error:.2e}")
    assert mesh.cell_count == 10242
    assert error < most
