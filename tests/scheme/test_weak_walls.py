"""Weak walls. Their invariants and budgets are also among those of the other schemes' tests."""

import numpy as np
import pytest

import parswe
from parswe.cases.case import Fields
from parswe.forcing.term import Forcing
from tests.domains import LENGTH, WEAK, Rough, rough_model
from tests.forcing.flows import (
    EVERY_TERM,
    TRACERS,
    forced_tendency,
    formula_model,
    plane,
    unexplained,
)
from tests.scheme.identities import tendency
from tests.scheme.resting import Lake, speed
from tests.scheme.shoals import frequencies
from tests.support import difference

STRONG = {"kinetic_energy": "triangle"}


class Shelves(Rough):
    """Still water, 10 m deep at three cells in ten and 4000 m at the rest."""

    def initial(self, domain):
        depth = np.where(super().initial(domain).thickness > 112, 10.0, 4000.0)
        return Fields(depth, topography=-depth)


class Slope(Forcing):
    def apply(self, now, change):
        change.add_potential(np.sin(3 * now.x / LENGTH + 5 * now.y / LENGTH))


def coast_circulations(model):
    coast = model.subdomain.topology.coast[model.scheme.walls.cells]
    return np.bincount(coast, model.flow.state.wall_circulations)


def tracer_variances(model):
    return model.scheme.metrics.integrate(model.flow.state.tracers**2 / model.flow.state.thickness)


@pytest.mark.parametrize("energy", ["edge", "quadratic"])
def test_other_energies_are_refused_by_name(energy):
    with pytest.raises(parswe.InputError, match=f'"weak" with kinetic_energy = "{energy}"'):
        parswe.configure("kelvin-wave", scheme=WEAK | {"kinetic_energy": energy})


@pytest.mark.parametrize(
    ("domain", "case", "method"),
    [
        ("torus with an island", Rough(), "auto"),
        ("two basins", Lake(hump=3.0), "auto"),
        ("annulus", Rough(roughness=0.1), "joint"),
        ("beaded torus", Rough(roughness=0.6), "fieldsplit"),
    ],
)
def test_the_conserving_step_keeps_every_invariant(engine, domain, case, method):
    tables = {"time": {"stepper": "conserving"}, "solver": {"preconditioner": method}}
    with rough_model(engine, domain, case, scheme=WEAK, tracers=TRACERS, **tables) as model:
        assert model.solver.method == method.replace("auto", "cholesky")
        coasts, before = coast_circulations(model), model.field("wall_circulation")
        variances = tracer_variances(model)
        for _ in range(3):
            model.step()
        assert max(map(abs, model.drift().values())) < 1e-11
        moved = np.abs(model.field("wall_circulation") - before).max()
        assert np.abs(coast_circulations(model) - coasts).max() < 1e-11 * moved
        assert tracer_variances(model) == pytest.approx(variances, rel=1e-11)
        assert model.field("uniform") == pytest.approx(3, rel=1e-11)
        assert model.stepper.iterations < 3 * 30


def test_the_budget_closes_with_every_term(engine):
    tensor = {"internal_tide_drag": {"xx": 2e-5, "yy": 1e-5, "xy": 1e-5}}
    forcing = EVERY_TERM | tensor | {"custom": {"slope": Slope()}}
    tables = {"scheme": WEAK, "forcing": forcing, "time": {"stepper": "conserving"}}
    with rough_model(engine, "torus with an island", **tables) as model:
        model.step()
        work = model.work()
        assert abs(unexplained(model)) < 1e-8 * abs(work["wind"])
        assert abs(work["anticipated_vorticity"]) < 1e-12 * abs(work["wind"])


def test_a_potential_is_balanced_by_the_surface_over_any_bottom(engine):
    with rough_model(
        engine, "annulus", Lake(), scheme=WEAK, forcing={"custom": {"slope": Slope()}}
    ) as model:
        pushed, x, y = tendency(model), model.domain.x, model.domain.y
        model.flow.state.thickness -= np.sin(3 * x / LENGTH + 5 * y / LENGTH) / 9.80616
        balanced = tendency(model)
        for name in ("divergence", "wall_circulations"):
            left, push = (np.abs(getattr(each, name)).max() for each in (balanced, pushed))
            assert left < 1e-9 * push


def test_a_drag_is_the_same_as_a_number_and_as_a_field(engine):
    rates = []
    for rate in (1e-5, lambda x, y: 1e-5 + 0 * x):
        forcing = {"linear_drag": {"rate": rate}}
        with rough_model(engine, "annulus", scheme=WEAK, forcing=forcing) as model:
            rates.append(forced_tendency(model))
    for name in ("vorticity", "divergence", "wall_circulations", "work"):
        assert difference(*(getattr(each, name) for each in rates)) < 1e-9


def test_viscosity_holds_the_streamfunction_on_a_wall_in_a_steady_flow(engine):
    tables = {"mesh": {"cells_x": 8}, "time": {"tolerance": 1e-4}, "scheme": WEAK}
    with parswe.Model(parswe.configure("munk", **tables), engine) as model:
        model.advance("80d")
        assert model.scheme.walls.energy(model.flow.potentials) < 0.01 * model.invariants().energy


def test_a_forward_backward_seiche_without_rotation_is_the_same_with_both_walls(engine):
    def fields(x, y):
        return {"thickness": 100 + 1e-4 * np.cos(5 * x / LENGTH + 7 * y / LENGTH)}

    flows, time = [], {"stepper": "forward-backward", "dt": 5e4}
    for scheme in (STRONG, WEAK):
        with formula_model(engine, plane("none"), fields, {}, scheme=scheme, time=time) as model:
            model.advance(5e5)
            flows.append(model.field("u"))
    assert difference(*flows) < 1e-5


def test_the_forward_backward_step_is_stable_and_a_lake_stays_still(engine):
    tables = {"scheme": WEAK, "time": {"stepper": "forward-backward"}, "solver": {"rtol": 1e-5}}
    with rough_model(engine, "box", Lake(hump=0.1), **tables) as model:
        for _ in range(100):
            model.step()
        assert -0.5 < model.drift()["energy"] < 0
    with rough_model(engine, "box", Lake(), **tables) as model:
        model.advance(5 * model.dt)
        assert speed(model) < 1e-11


def test_the_automatic_step_knows_the_false_frequency_where_it_is_the_fastest(engine):
    tables = {"scheme": WEAK, "planet": {"gravity": 1e-3}, "solver": {"rtol": 1e-8}}
    with rough_model(engine, "box", Shelves(), **tables) as model:
        fastest = np.abs(frequencies(model)).max()
        assert fastest > 5 * np.abs(model.background.coriolis).max()
        assert fastest == pytest.approx(model.rates().fastest, rel=0.02)


@pytest.mark.parametrize("domain", ["annulus", "torus with an island", "two basins"])
def test_the_written_potentials_are_the_flux_s_own_parts(engine, domain):
    with rough_model(engine, domain, scheme=WEAK) as model:
        metrics, topology, own = (
            model.scheme.metrics,
            model.subdomain.topology,
            model.flow.potentials,
        )
        psi, chi, _ = written = model.view().potentials
        assert difference(psi, own.streamfunction) > 0.01
        for coast in range(topology.coast_count):
            values = psi[topology.coast == coast]
            assert (values == (values[0] if coast in topology.free_coasts else 0)).all()
        layer = model.scheme.new_kinetic_energy()
        layer.set_thickness(np.ones_like(psi))
        rows, expected, inner = layer.product(written), layer.product(own), topology.coast < 0
        assert difference(rows.streamfunction[inner], expected.streamfunction[inner]) < 1e-8
        # On a sphere, the bracket's weights are not quite the flat triangles'.
        inflow = metrics.stiffness(metrics.weight) @ chi / metrics.area
        assert difference(inflow, tendency(model).thickness) < (
            0.01 if "basins" in domain else 1e-8
        )


@pytest.mark.parametrize("given", [{}, {"u": 0.5}])
def test_a_start_from_vorticity_and_divergence_is_the_same_with_both_walls(engine, given):
    def fields(x, y):
        wave = np.sin(2 * np.pi * x / LENGTH + 3 * y / LENGTH)
        return given | {
            "thickness": 100 + 50 * wave,
            "vorticity": 1e-5 * (1 + wave),
            "divergence": 1e-6 * wave,
        }

    flows = []
    for scheme in (STRONG, WEAK):
        with formula_model(engine, plane("x"), fields, {}, scheme=scheme) as model:
            flows.append([model.field(name) for name in ("u", "v", "streamfunction")])
    for strong, weak in zip(*flows, strict=True):
        assert difference(weak, strong) < 1e-8


def test_a_run_from_a_history_goes_on_with_its_flow(engine, tmp_path):
    tables = {"scheme": WEAK, "solver": {"rtol": 1e-10}, "time": {"duration": 600}}
    with rough_model(engine, "annulus", Lake(hump=3.0), **tables) as model:
        parswe.Simulation(model, tmp_path).run()
        before = [model.field(name) for name in ("u", "streamfunction")]
    history = {"file": tmp_path / "history.nc"}
    with parswe.Model(parswe.configure(mesh=history, case=history, **tables), engine) as model:
        assert difference(model.field("u"), before[0]) < 1e-6
        assert difference(model.field("streamfunction"), before[1]) < 1e-6
