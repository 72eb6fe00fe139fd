"""Each term against a flow whose decay is known."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j1, y1

from tests.domains import DOMAINS, LENGTH, Rough, rough_model
from tests.forcing.flows import (
    DEPTH,
    FRICTION,
    STEPPERS,
    WAVE,
    forced_tendency,
    formula_model,
    plane,
)
from tests.support import difference

RATE = 1e-6
POWERS = {"viscosity": 1, "biharmonic": 2}


def decay_rate(model, settle, span):
    """Of the velocity, once faster modes have had time to die."""
    model.advance(settle)
    before = model.invariants().energy
    model.advance(settle + span)
    return np.log(before / model.invariants().energy) / (2 * span)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
@pytest.mark.parametrize("term", POWERS)
@pytest.mark.parametrize(
    ("periodic", "walls", "shape"),
    [("both", "no-slip", np.sin), ("x", "free-slip", np.cos), ("x", "no-slip", np.sin)],
)
def test_a_shear_flow_decays_at_its_lattices_eigenvalue(
    engine, periodic, walls, shape, term, lattice, stepper
):
    """Half a sine wave has a net flow along the channel, which only a coast's Γ can slow."""
    k = WAVE if periodic == "both" else WAVE / 2
    mesh = plane(periodic, lattice, 6) | {"cells_y": 8}
    eigenvalue = (16 / LENGTH * np.sin(k * LENGTH / 16)) ** 2
    forcing = {term: {"coefficient": RATE / eigenvalue ** POWERS[term], "walls": walls}}

    def fields(x, y):
        return {"u": 1e-4 * shape(k * y)}

    with formula_model(engine, mesh, fields, forcing, time={"stepper": stepper}) as model:
        span = min(model.longest_step(), 0.01 / RATE)
        assert decay_rate(model, 6 * span, span) == pytest.approx(RATE, rel=2e-3)


@pytest.mark.parametrize("term", POWERS)
def test_viscosity_damps_divergence_as_it_does_vorticity_on_the_sphere(engine, term):
    def fields(longitude, latitude):
        harmonic = 1e-6 * np.cos(latitude) ** 2 * np.cos(2 * longitude)
        return {"vorticity": harmonic, "divergence": -2 * harmonic}

    with formula_model(engine, {"level": 3}, fields, {term: {"coefficient": 1.0}}) as model:
        state, integrate = model.flow.state.fields[1:3], model.scheme.metrics.integrate
        found = -integrate(state * forced_tendency(model).fields[1:3]) / integrate(state**2)
        eigenvalue = 6 / model.config.planet.radius**2
        assert found / eigenvalue ** POWERS[term] == pytest.approx([1, 1], rel=0.03)


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_a_box_without_slip_decays_at_the_first_stokes_eigenvalue(engine, lattice):
    """52.3447 on the unit square (Bjørstad and Tjøstheim 1999), against 2π² with slip."""

    def fields(x, y):
        a, b = WAVE * x, WAVE * y
        return {"u": -1e-5 * (1 - np.cos(a)) * np.sin(b), "v": 1e-5 * np.sin(a) * (1 - np.cos(b))}

    forcing = {"viscosity": {"coefficient": 1e4, "walls": "no-slip"}}
    with formula_model(engine, plane("none", lattice, 16), fields, forcing) as model:
        assert decay_rate(model, 1e6, 1e5) * LENGTH**2 / 1e4 == pytest.approx(52.3447, rel=0.02)


@pytest.mark.parametrize("term", POWERS)
def test_flow_round_an_island_without_slip_decays_as_a_bessel_mode(engine, term):
    inner, outer = 2.5e5, 5e5

    def bessel(k, r):
        return j1(k * r) * y1(k * inner) - y1(k * r) * j1(k * inner)

    k = brentq(bessel, 1e-5, 1.5e-5, (outer,), xtol=1e-15)

    def fields(x, y):
        spin = 1e-4 * bessel(k, np.hypot(x, y)) / np.hypot(x, y)
        return {"u": -y * spin, "v": x * spin}

    forcing = {term: {"coefficient": RATE / k ** (2 * POWERS[term]), "walls": "no-slip"}}
    with formula_model(engine, {"kind": "annulus", "spacing": 2.5e4}, fields, forcing) as model:
        span = model.longest_step()
        assert decay_rate(model, 40 * span, 10 * span) == pytest.approx(RATE, rel=0.03)


def test_irrotational_flow_round_a_slippery_island_keeps_its_circulation(engine):
    def fields(x, y):
        spin = 10 / (x**2 + y**2)
        return {"u": -y * spin, "v": x * spin, "vorticity": 0.0, "divergence": 0.0}

    forcing = {name: FRICTION[name] | {"walls": "free-slip"} for name in POWERS}
    with formula_model(engine, {"kind": "annulus", "spacing": 6e4}, fields, forcing) as model:
        before = model.flow.state.circulations.copy()
        model.advance(1e5)
        assert np.abs(before) == pytest.approx([20 * np.pi], rel=0.02)
        assert model.flow.state.circulations == pytest.approx(before, rel=1e-6)


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_both_drags_slow_a_uniform_current_that_rotation_turns(engine, lattice, stepper):
    """d|u|/dt = −r |u| − C |u|²/h, and viscosity does nothing."""
    r, c, f, end = 1e-5, 1e-5, 2e-5, 4e4
    forcing = FRICTION | {"quadratic_drag": {"coefficient": c * DEPTH}}
    tables = {"time": {"stepper": stepper, "dt": 2000}, "planet": {"f0": f}}
    mesh = plane("both", lattice, 4)
    with formula_model(engine, mesh, lambda x, y: {"u": 0.6, "v": 0.8}, forcing, **tables) as model:
        model.advance(end)
        speed = r / ((r + c) * np.exp(r * end) - c)
        expected = (0.6 + 0.8j) * speed * np.exp(-1j * f * end)
        found = model.field("u") + 1j * model.field("v")
        assert difference(found, expected) < (1e-6 if stepper == "rk4" else 1e-3)


@pytest.mark.parametrize("domain", DOMAINS)
def test_linear_drag_slows_every_part_of_any_flow_alike(engine, domain):
    with rough_model(engine, domain, forcing={"linear_drag": {"rate": RATE}}) as model:
        rate, flow = forced_tendency(model), model.flow.copy()
        flow.state.values += rate.values / (2 * RATE)
        model.dynamics.solve(flow)
        assert difference(flow.unknowns, model.flow.unknowns / 2) < 1e-10


@pytest.mark.parametrize("walls", ["free-slip", "no-slip", "no-slip-east-west"])
@pytest.mark.parametrize("domain", DOMAINS)
def test_viscosity_removes_energy_as_a_sum_of_squares(engine, domain, walls):
    """On a flat layer, ν h Σ A (ζ² + γ²). A wall without slip adds to it, and one with does not."""

    class Flat(Rough):
        def initial(self, domain):
            return super().initial(domain)._replace(thickness=DEPTH)

    forcing = {name: {"coefficient": 1.0, "walls": walls} for name in POWERS}
    with rough_model(engine, domain, Flat(), forcing=forcing) as model:
        state, inside = model.flow.state, model.subdomain.topology.coast < 0
        squares = inside * state.vorticity**2 + state.divergence**2
        slipping = -DEPTH * model.scheme.metrics.integrate(squares)
        laplacian, biharmonic = forced_tendency(model).work
        assert biharmonic < 0
        if walls == "free-slip" or inside.all():
            assert laplacian == pytest.approx(slipping, rel=1e-10)
        else:
            assert laplacian < slipping * (1.001 if walls == "no-slip" else 1 - 1e-10)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_diffusion_and_relaxation_take_the_thickness_to_its_target(engine, stepper):
    eigenvalue = (16 / LENGTH * np.sin(WAVE * LENGTH / 16)) ** 2
    forcing = {
        "thickness_diffusion": {"coefficient": 2 * RATE / eigenvalue},
        "relaxation": {"timescale": 1 / RATE, "target": DEPTH + 5},
    }
    tables = {"time": {"stepper": stepper, "dt": 2e4}, "planet": {"gravity": 1e-12}}

    def fields(x, y):
        return {"thickness": DEPTH + np.sin(WAVE * y)}

    with formula_model(engine, plane(cells=6) | {"cells_y": 8}, fields, forcing, **tables) as model:
        model.advance(3e5)
        expected = 5 * (1 - np.exp(-0.3)) + np.exp(-0.9) * np.sin(WAVE * model.domain.y)
        assert difference(model.flow.state.thickness - DEPTH, expected) < 2e-4


def test_friction_leaves_a_lake_at_rest_over_a_rough_bottom(engine):
    class Lake(Rough):
        def initial(self, domain):
            fields = super().initial(domain)
            return fields._replace(u=None, v=None, topography=-fields.thickness)

    with rough_model(engine, "annulus", Lake(), forcing=FRICTION) as model:
        before = model.field("thickness")
        model.advance(5000)
        assert difference(model.field("thickness"), before) < 1e-13


@pytest.mark.parametrize("domain", DOMAINS)
def test_anticipation_keeps_energy_and_removes_enstrophy_at_its_rate(engine, domain):
    with rough_model(engine, domain, forcing={"anticipated_vorticity": {"timescale": 50}}) as model:
        dynamics, h = model.dynamics, model.flow.state.thickness
        q, forced = model.field("potential_vorticity"), forced_tendency(model)
        q = q[model.subdomain.mesh.cell_ids - 1]
        whole = dynamics.new_flow().state
        dynamics.tendency(model.flow, whole)
        q_rate = (whole.vorticity - forced.vorticity - q * whole.thickness) / h
        loss = 50 * model.scheme.metrics.integrate(h * q_rate**2)
        assert model.scheme.metrics.integrate(q * forced.vorticity) / loss == pytest.approx(
            -1, rel=1e-9
        )
        size = model.scheme.metrics.integrate(np.abs(model.flow.potentials[0] * forced.vorticity))
        assert abs(forced.work[0]) < 1e-13 * size


def test_a_run_with_anticipation_loses_enstrophy_alone(engine):
    tables = {"forcing": {"anticipated_vorticity": {}}, "time": {"stepper": "conserving"}}
    with rough_model(engine, "torus with an island", **tables) as model:
        model.advance(5e4)
        drift = model.drift()
        assert drift.pop("enstrophy") < -1e-3
        assert max(map(abs, drift.values())) < 1e-11


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("term", FRICTION)
def test_each_term_alone_lowers_the_energy_of_turbulence(engine, term, stepper):
    keys = FRICTION[term] | ({"target": 5000.0} if term == "relaxation" else {})
    case = {"name": "turbulence", "band": [2, 4], "speed": 5.0}
    tables = {"planet": {"gravity": 0.5}, "time": {"stepper": stepper, "courant": 0.25}}
    energies = []
    with rough_model(engine, "channel", case, forcing={term: keys}, **tables) as model:
        for _ in range(6):
            energies.append(model.invariants().energy)
            model.step()
        # The work says that the term did it, and not the stepper.
        assert model.work()[term] == pytest.approx(
            model.invariants().energy - energies[0], rel=0.05
        )
    assert (np.diff(energies) < 0).all()


STRONG = {
    "linear_drag": {"rate": 0.1},
    "quadratic_drag": {"coefficient": 3.0},
    "viscosity": {"coefficient": 1e8, "walls": "no-slip"},
    "biharmonic": {"coefficient": 1e17, "walls": "no-slip"},
    "thickness_diffusion": {"coefficient": 1e8},
    "relaxation": {"timescale": 10.0},
    "anticipated_vorticity": {"timescale": 1e8},
}


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("term", STRONG)
def test_the_automatic_step_allows_for_strong_friction(engine, term, stepper):
    domain = "squares with an island" if stepper == "rk4" else "annulus"
    tables = {"time": {"stepper": stepper, "tolerance": 1e-6}, "solver": {"rtol": 1e-6}}
    with rough_model(engine, domain, forcing={term: STRONG[term]}, **tables) as model:
        assert model.rates().damping > 0.9 * model.rates().fastest
        for _ in range(12):
            model.step()
        assert model.drift()["energy"] < 1e-3
        assert getattr(model.stepper, "retries", 0) == 0


@pytest.mark.parametrize("stepper", STEPPERS)
def test_the_automatic_step_foresees_the_drag_that_a_gale_will_meet(engine, stepper):
    forcing = {"wind": {"amplitude": 1.0}, "quadratic_drag": {"coefficient": 0.0025}}
    tables = {"time": {"stepper": stepper}, "planet": {"gravity": 9.8}}
    mesh = plane(cells=6)
    with formula_model(engine, mesh, lambda x, y: {"thickness": 1.0}, forcing, **tables) as model:
        model.advance(2e4)
        assert model.field("u") == pytest.approx(np.sqrt(1.0 / (1000 * 0.0025)), rel=1e-6)
        assert getattr(model.stepper, "retries", 0) == 0
