"""The triangle energy over shoals and rough bottoms, and the edge energy's warning of them."""

import numpy as np
import pytest

from parswe.config import load_config
from parswe.errors import RunError
from parswe.forcing.term import Forcing
from parswe.model import Model
from tests.domains import LENGTH, TRIANGLES, Named, Rough, rough_model
from tests.forcing.flows import (
    DEPTH,
    EVERY_TERM,
    Formula,
    Sponge,
    forced_tendency,
    formula_model,
    plane,
    unexplained,
)
from tests.scheme import shoals
from tests.scheme.resting import STEPPERS, Lake
from tests.scheme.shoals import flux_tendency, fluxes, shoal_model
from tests.support import assignments, command, difference

TRIANGLE = {"kinetic_energy": "triangle"}
WALLED = ["annulus", "torus with an island"]
SHAKES = [0.0, 0.35]


class Stirred(Lake):
    """White noise in the velocity, over the lake's bottom."""

    def initial(self, domain):
        noise = Rough(speed=0.1).initial(domain)
        return super().initial(domain)._replace(u=noise.u, v=noise.v)


def steep_model(engine, domain, case=None, kernels=None, **tables):
    tables = {"scheme": TRIANGLE | {"kernels": kernels}, "solver": {"rtol": 1e-12}} | tables
    return rough_model(engine, domain, case or Stirred(), **tables)


def worst_shoal(engine, depth, shake, **keys):
    cell = shoals.weakest_cell(shoals.Sea(shake=shake).build(LENGTH))
    return shoal_model(engine, depth, shake, cell, **keys)


@pytest.mark.parametrize("depth", [4000, 400, 40, 10, 2])
@pytest.mark.parametrize("shake", SHAKES)
def test_a_shoal_adds_no_frequency_and_the_automatic_step_knows_the_fastest(engine, shake, depth):
    with worst_shoal(engine, depth, shake) as model:
        eigenvalues, assumed = shoals.frequencies(model), model.rates().fastest
    fastest = np.abs(eigenvalues).max()
    assert assumed == pytest.approx(fastest, rel=0.01)
    assert np.abs(eigenvalues.real).max() < 1e-5 * fastest
    if not shake:
        hexagons = np.sqrt(shoals.CORIOLIS**2 + 9.80616 * shoals.DEEP * 6 / shoals.SPACING**2)
        assert fastest == pytest.approx(hexagons, rel=0.01)


@pytest.mark.parametrize("depth", [4000, 400, 40, 10, 2])
@pytest.mark.parametrize("shake", SHAKES)
def test_a_uniform_wind_adds_its_own_momentum_everywhere(engine, shake, depth):
    with worst_shoal(
        engine, depth, shake, forcing={"wind": {"stress_x": 0.3, "stress_y": 0.4}}
    ) as model:
        assert fluxes(model, flux_tendency(model)) == pytest.approx(3e-4 + 4e-4j, rel=1e-7)


def test_a_uniform_flux_turns_at_the_rate_f_over_a_shoal_in_even_hexagons(engine):
    with shoal_model(engine, 2, flux=1e-6) as model:
        assert fluxes(model, flux_tendency(model)) / 1e-10 == pytest.approx(-1j, rel=1e-4)


@pytest.mark.parametrize("shake", SHAKES)
def test_a_velocity_given_over_a_shoal_comes_back(engine, shake):
    with worst_shoal(engine, 2, shake, flux=1.0) as model:
        velocity = model.field("u") + 1j * model.field("v")
        assert velocity * model.field("thickness") == pytest.approx(1, rel=0.01)


def test_no_corner_drops_out_of_an_obtuse_triangles_mean(engine):
    with shoal_model(engine, 2, shake=0.35) as model:
        assert model.mesh.geometry.kites.min() < 0
        assert model.scheme.metrics.share.min() == pytest.approx(0.25)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_a_hump_falls_beside_a_shoal_at_the_deep_waters_step(engine, stepper):
    hump = {"name": "gravity-wave", "centre": [240e3, 415692.2], "width": 2e5, "height": 0.1}
    tables = {
        "mesh": plane(cells=4) | {"length_x": 960e3, "length_y": 831384.4, "cells_y": 4},
        "topography": {"centre": [480e3, 415692.2], "width": 2e4, "height": 3990, "base": -4000},
        "time": {"stepper": stepper, "tolerance": 1e-8},
    }
    with Model(load_config(tables, {"case": hump, "scheme": TRIANGLE}), engine) as model:
        assert model.field("thickness").min() < 11
        model.advance("2d")
        assert model.steps < 250
        assert model.drift()["energy"] < 1e-6
        assert np.abs(model.field("thickness") + model.field("topography")).max() < 0.2


@pytest.mark.parametrize("domain", ["sphere", *WALLED])
def test_a_hump_over_a_rough_bottom_keeps_all_four_invariants(engine, domain):
    time = {"stepper": "conserving", "dt": 1000}
    with steep_model(engine, domain, Lake(hump=1.0), time=time) as model:
        before = model.field("thickness")
        model.advance(3000)
        assert np.abs(model.field("thickness") - before).max() > 0.3
        assert max(map(abs, model.drift().values())) < 1e-11


@pytest.mark.parametrize("domain", TRIANGLES)
def test_both_forms_of_the_kernels_force_a_rough_bottom_alike(engine, domain):
    rates = []
    for kernels in ("fused", "matrices"):
        with steep_model(engine, domain, kernels=kernels, forcing=EVERY_TERM) as model:
            rates.append(rate := model.dynamics.new_flow().state)
            model.dynamics.tendency(model.flow, rate)
    for name in ("thickness", "vorticity", "divergence", "circulations", "work"):
        assert difference(*(getattr(rate, name) for rate in rates)) < 1e-8, name


@pytest.mark.parametrize("domain", WALLED)
def test_the_budget_closes_over_a_rough_bottom(engine, domain):
    forcing = EVERY_TERM | {"custom": {"sponge": Sponge()}}
    time = {"stepper": "conserving", "dt": 300}
    with steep_model(engine, domain, forcing=forcing, time=time) as model:
        model.advance(600)
        assert abs(unexplained(model)) < 1e-7 * abs(model.work()["wind"])


@pytest.mark.parametrize("domain", ["sphere", *WALLED])
def test_drag_on_triangles_at_an_even_rate_slows_the_whole_state_alike(engine, domain):
    class Even(Forcing):
        def apply(self, now, change):
            change.add_drag(1e-5)

    with steep_model(engine, domain, forcing={"custom": {"even": Even()}}) as model:
        rate, state = forced_tendency(model), model.flow.state
        for name in ("vorticity", "divergence", "circulations"):
            assert difference(getattr(rate, name), -1e-5 * getattr(state, name)) < 1e-8, name


@pytest.mark.parametrize("domain", ["sphere", *WALLED])
def test_quadratic_drag_dissipates_the_cube_of_the_speed(engine, domain):
    with steep_model(engine, domain, forcing={"quadratic_drag": {"coefficient": 0.01}}) as model:
        flow = model.flow
        kinetic = np.zeros_like(flow.state.thickness)
        model.elliptic.kinetic.potential(flow.potentials, flow.state.thickness, kinetic)
        expected = -0.01 * model.scheme.metrics.integrate((2 * kinetic) ** 1.5)
        assert forced_tendency(model).work[0] == pytest.approx(expected, rel=1e-10)


def test_a_stress_that_turns_rigidly_has_its_curl_on_walls_too_and_drives_the_island(engine):
    wind = {"stress_x": lambda x, y: -y / LENGTH, "stress_y": lambda x, y: x / LENGTH}
    mesh, forcing = Named(name="annulus"), {"wind": wind}
    with formula_model(engine, mesh, lambda x, y: {}, forcing, scheme=TRIANGLE) as model:
        rate, curl = forced_tendency(model), 2 / (1000 * DEPTH * LENGTH)
        assert rate.vorticity / curl == pytest.approx(1, rel=1e-10)
        assert rate.circulations / curl == pytest.approx([np.pi * 2.5e5**2], rel=0.02)


@pytest.mark.parametrize(
    "forcing",
    [
        {"viscosity": {"coefficient": 1e8, "walls": "no-slip"}},
        {"biharmonic": {"coefficient": 1e17, "walls": "no-slip"}},
        {"quadratic_drag": {"coefficient": 3.0}},
        {"anticipated_vorticity": {"timescale": 1e8}},
    ],
    ids=lambda forcing: next(iter(forcing)),
)
def test_the_automatic_step_allows_for_strong_friction_over_a_rough_bottom(engine, forcing):
    with steep_model(engine, "annulus", forcing=forcing, solver={"rtol": 1e-7}) as model:
        assert model.rates().damping > 0.5 * model.rates().fastest
        for _ in range(20):
            model.step()
        assert model.drift()["energy"] < 1e-3


def step_in_depth(ratio, lattice="square", **tables):
    def fields(x, y):
        thickness = np.where(y < 0.45 * LENGTH, DEPTH, DEPTH / ratio)
        return {"thickness": thickness, "topography": -thickness, "u": 1e-6 / thickness}

    mesh = plane("x", lattice, 8) | {"cells_y": 8}
    base = {"mesh": mesh, "case": Formula(fields=fields), "solver": {"rtol": 1e-12}}
    return load_config(base, tables)


@pytest.mark.parametrize("force", ["coriolis", "wind"])
@pytest.mark.parametrize("ratio", [1.8, 1.9, 12])
def test_the_edge_energy_warns_of_the_factor_that_a_step_gives_its_forces(engine, ratio, force):
    said, tables = [], {"forcing": {"wind": {}}, "planet": {"f0": 0.0}} if force == "wind" else {}
    with Model(step_in_depth(ratio, **tables), engine, said.append) as model:
        order = np.argsort(model.domain.y)[::8]
        now, rate = model.flow.potentials, flux_tendency(model)
        if force == "wind":
            factors = -np.diff(rate.streamfunction[order]) / (1e-4 * LENGTH / 8)
            factor = factors.max()
        else:
            turned = np.diff(rate.velocity_potential[order]) / np.diff(now.streamfunction[order])
            factor = turned.max() / 1e-4
    assert len(said) == (factor > 1.1) == (ratio > 1.8)
    for line in said:
        assert f"up to {factor:.3g} times" in line
        assert "at 16 of 72 cells" in line
        assert "mesh.triangulate" in line


def test_the_warning_comes_before_a_solve_can_fail(engine):
    said, tables = [], {"mesh": Named(name="torus"), "case": Stirred(contrast=1e8)}
    with pytest.raises(RunError, match="indefinite"):
        Model(load_config(tables), engine, said.append)
    assert 'Set scheme.kinetic_energy = "triangle"' in said[0]


def test_the_triangle_energy_needs_no_warning(engine):
    said = []
    Model(step_in_depth(10, "hexagonal", scheme=TRIANGLE), engine, said.append).close()
    assert not said


@pytest.mark.parametrize("dry", [[], ["--dry-run"]])
def test_the_command_prints_the_warning_once(tmp_path, dry):
    shoal = "{centre=[0,0], width=2e6, height=3900, base=-4000}"
    keys = assignments(mesh__level=2, topography=shoal, time__duration=60)
    printed = command("run", "gravity-wave", *keys, "--output", tmp_path / "out", *dry)
    assert printed.count("times too strong, at ") == 1
