"""What is the quadratic form's own. Its invariants are tested with the other forms'."""

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.spatial import ConvexHull

import parswe
from parswe.errors import InputError
from parswe.forcing.term import Forcing
from parswe.inputs.meshes import choose_recipe
from parswe.scheme.operators import rows_of
from parswe.scheme.quadratic.bracket import jacobian
from parswe.scheme.quadratic.centring import Centring
from parswe.scheme.steepness import force_factors
from tests.domains import LENGTH, rough_model
from tests.forcing.flows import DEPTH, WAVE, forced_tendency, formula_model, plane
from tests.scheme.identities import tendency
from tests.scheme.resting import Lake
from tests.scheme.shoals import CORIOLIS, DEEP, flux_tendency, fluxes, shoal_model
from tests.support import difference, read_history

QUADRATIC = {"kinetic_energy": "quadratic"}


class Drag(Forcing):
    def apply(self, now, change):
        change.add_drag(1e-5)


def test_the_jacobian_is_the_integral_of_the_quadratics():
    nodes, weights = leggauss(4)
    s, t = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    x, y, weights = s.ravel(), (t * (1 - s)).ravel(), (np.outer(weights, weights) * (1 - s)).ravel()

    def basis(x, y):
        corners = np.array([1 - x - y, x, y])
        return np.vstack([corners, 4 * corners * np.roll(corners, -1, axis=0)])

    # A centred difference of a quadratic is exact.
    along_x, along_y = basis(x + 0.5, y) - basis(x - 0.5, y), basis(x, y + 0.5) - basis(x, y - 0.5)
    q, a = np.random.default_rng(0).normal(size=(2, 5, 6))
    load = weights / 4 * (q @ basis(x, y))
    exact = (load * (a @ along_x)) @ along_y.T - (load * (a @ along_y)) @ along_x.T
    assert difference(jacobian(q, a), exact) < 1e-13


def test_midpoints_are_exact_for_quadratics_and_the_areas_fill_the_domain(engine):
    def quadratic(points):
        x, y = points[:, :2].T / LENGTH
        return 1 + x - 2 * y + 3 * x**2 + 5 * x * y - 7 * y**2

    with rough_model(engine, "box", scheme=QUADRATIC) as model:
        metrics, mesh = model.scheme.metrics, model.subdomain.mesh
    ends, values = metrics.elements.ends, quadratic(mesh.points)
    found = values[ends].mean(axis=1) + metrics.elements.midpoints @ values
    is_inner = (mesh.topology.coast[ends] < 0).any(axis=1)
    assert difference(found[is_inner], quadratic(mesh.points[ends].mean(axis=1))[is_inner]) < 1e-10
    assert metrics.area.sum() == pytest.approx(LENGTH**2, rel=1e-13)


def test_a_period_of_three_cells_holds_the_same_flow_as_one_of_nine(engine):
    def fields(x, y):
        wave = np.sin(WAVE * x) + np.cos(WAVE * (x + y))
        return {"thickness": DEPTH + 9 * wave, "u": 1 + np.sin(WAVE * y), "v": 2 + wave}

    found = []
    for repeats in (1, 3):
        mesh = plane(cells=3 * repeats) | {"cells_y": 4 * repeats}
        mesh |= dict.fromkeys(("length_x", "length_y"), repeats * LENGTH)
        with formula_model(engine, mesh, fields, {}, scheme=QUADRATIC) as model:
            rates = [*tendency(model).fields, model.field("u")]
            found.append(np.sort(rates, axis=1)[:, :: repeats**2])
    for narrow, wide in zip(*found, strict=True):
        assert difference(narrow, wide) < 1e-8


@pytest.mark.parametrize(
    ("forcing", "rate"),
    [
        ({"custom": {"drag": Drag()}}, -1e-5),
        ({"viscosity": {"coefficient": 1e4}}, -2e4 * WAVE**2),
        ({"biharmonic": {"coefficient": 1e13}}, -4e13 * WAVE**4),
    ],
    ids=["drag", "viscosity", "biharmonic"],
)
def test_friction_damps_a_wave_at_its_rate_to_fourth_order(engine, forcing, rate):
    def fields(x, y):
        return {"thickness": DEPTH * (1 + np.sin(WAVE * x) / 4), "vorticity": wave(x, y)}

    def wave(x, y):
        return 1e-6 * np.sin(WAVE * (x + y))

    errors = []
    for cells in (14, 28):
        mesh = plane(cells=cells) | {"cells_y": cells * 8 // 7}
        with formula_model(engine, mesh, fields, forcing, scheme=QUADRATIC) as model:
            exact = rate * wave(model.domain.x, model.domain.y)
            errors.append(difference(forced_tendency(model).vorticity, exact))
    assert errors[1] < max(errors[0] / 14, 1e-9)


def test_the_history_s_areas_are_those_that_conserve_mass(engine, tmp_path):
    tables = {"mesh": {"level": 2}, "scheme": QUADRATIC, "output": {"every": "6h"}}
    parswe.run(parswe.configure("williamson5", time={"duration": "6h"}, **tables), tmp_path)
    history = read_history(tmp_path)
    first, last = history["thickness"] @ history["areaCell"]
    assert difference(*history["thickness"]) > 1e-3
    assert last == pytest.approx(first, rel=1e-14)


def sphere_of(points):
    points = points / np.linalg.norm(points, axis=1, keepdims=True)
    return parswe.MeshArrays(points=points, polygons=ConvexHull(points).simplices)


def shaken_sphere(shake):
    mesh = choose_recipe({"level": 3}).build(1.0)
    noise = np.random.default_rng(0).uniform(-shake, shake, mesh.points.shape)
    return sphere_of(mesh.points + noise * mesh.cell_distance.mean())


def test_a_mesh_that_it_cannot_use_is_refused_with_the_place(engine):
    ring = np.exp(2j * np.pi * np.arange(30) / 30)
    fan = np.vstack([np.column_stack([ring.real, ring.imag, 0 * ring.real]), [0, 0, 1], [0, 0, -1]])
    # The least area on the shaken sphere is positive, but a hundredth of the usual.
    for mesh, reason in ((shaken_sphere(0.282), "no area"), (sphere_of(fan), "30 neighbours")):
        with pytest.raises(InputError, match=r'longitude .* Use "triangle"') as refusal:
            parswe.Model(parswe.configure("williamson2", mesh=mesh, scheme=QUADRATIC), engine)
        assert reason in str(refusal.value)


@pytest.mark.parametrize(("shake", "most"), [(0.03, 0.35), (0.15, 1)])
def test_centring_moves_areas_onto_their_cells_and_takes_at_most_a_quarter(
    engine, monkeypatch, shake, most
):
    def areas_and_offset():
        config = parswe.configure("williamson2", mesh=shaken_sphere(shake), scheme=QUADRATIC)
        with parswe.Model(config, engine) as model:
            elements, points = model.scheme.metrics.elements, model.subdomain.mesh.points
        up, u, v = elements.sides(slice(None))
        edge_area = elements.sum_sides((np.cross(u, v) * up).sum(axis=2) / 6)
        parts = (rows_of(elements.ends, 0.5, len(points)) + elements.midpoints).T
        moments = parts @ (edge_area[:, None] * points[elements.ends].mean(axis=1))
        return elements.area, np.linalg.norm(np.cross(moments, points))

    centred, offset = areas_and_offset()
    monkeypatch.setattr(Centring, "change", lambda *_: 0.0)
    plain, plain_offset = areas_and_offset()
    assert offset < most * plain_offset
    assert (centred / plain).min() >= 0.75


@pytest.mark.parametrize(
    ("contrast", "wind", "coriolis"),
    [(1.5, 0.03, 0.03), (2, 0.09, 0.06), (4, 0.41, 0.34), (10, 1.49, 1.37)],
)
def test_the_forces_round_a_shoal_err_by_less_than_the_warning_s_factor(
    engine, contrast, wind, coriolis
):
    stress = {"wind": {"stress_x": 0.3, "stress_y": 0.4}}
    with shoal_model(engine, DEEP / contrast, scheme=QUADRATIC, forcing=stress) as model:
        pushed = fluxes(model, flux_tendency(model)) / (3e-4 + 4e-4j)
        factor = force_factors(model.scheme.metrics, model.flow.state.thickness).max()
    with shoal_model(engine, DEEP / contrast, flux=1e-6, scheme=QUADRATIC) as model:
        exact = -1j * CORIOLIS * fluxes(model, model.flow.potentials)
        turned = fluxes(model, flux_tendency(model)) / exact
    errors = [np.abs(ratio - 1).max() for ratio in (pushed, turned)]
    assert errors == pytest.approx([wind, coriolis], abs=0.006)
    assert max(errors) < factor - 1


def test_a_steep_bottom_is_warned_of(engine):
    tables = {"mesh": plane(), "case": Lake(contrast=4), "scheme": QUADRATIC}
    parswe.Model(parswe.configure(**tables), engine, (lines := []).append).close()
    assert "the quadratic energy makes the Coriolis" in (text := "\n".join(lines))
    assert 'kinetic_energy = "triangle"' in text


def test_quadrilaterals_are_refused(engine):
    with pytest.raises(InputError, match=r'"quadratic" is defined on triangles only'):
        rough_model(engine, "squares", scheme=QUADRATIC)
