"""Drags that vary in space, follow Manning's law, or are tensors."""

import numpy as np
import pytest
from scipy.linalg import expm

from parswe.forcing.conversion import conversion_rates
from tests.domains import LENGTH, Rough, rough_model
from tests.forcing.flows import DEPTH, WAVE, forced_tendency, formula_model, plane
from tests.inputs.fields import LATITUDE, LONGITUDE, write_grid
from tests.mesh.files import RADIUS, refused
from tests.support import difference

ENERGIES = ("edge", "triangle", "quadratic")
TENSOR = {"xx": 3e-5, "yy": 1e-5, "xy": -1.5e-5}


def current_after(engine, forcing, end, energy="triangle", stepper="rk4"):
    tables = {"scheme": {"kinetic_energy": energy}, "time": {"stepper": stepper, "dt": end / 10}}
    start = {"u": 0.6, "v": 0.8}
    with formula_model(engine, plane(cells=6), lambda x, y: start, forcing, **tables) as model:
        model.advance(end)
        return np.array([model.field("u"), model.field("v")]).T


@pytest.mark.parametrize(
    ("energy", "stepper"),
    list(zip(ENERGIES, ("conserving", "forward-backward", "rk4"), strict=True)),
)
def test_a_tensor_slows_and_turns_a_current_by_its_exponential(engine, energy, stepper):
    expected = expm(-2e4 * np.array([[3e-5, -1.5e-5], [-1.5e-5, 1e-5]])) @ [0.6, 0.8]
    found = current_after(engine, {"internal_tide_drag": TENSOR}, 2e4, energy, stepper)
    assert difference(found, expected) < 1e-3


@pytest.mark.parametrize(
    ("least", "coefficient"), [(0, 1e-3 * 0.5**2 / DEPTH ** (1 / 3)), (1e-4, 1e-4)]
)
def test_mannings_law_holds_above_the_least_coefficient(engine, least, coefficient):
    found = current_after(engine, {"quadratic_drag": {"manning": 0.5, "coefficient": least}}, 4e5)
    assert difference(found, np.array([0.6, 0.8]) / (1 + coefficient * 4e5 / DEPTH)) < 1e-5


@pytest.mark.parametrize(
    ("term", "key", "per_rate"),
    [
        ("linear_drag", "rate", 1),
        ("internal_tide_drag", "rate", 1),
        ("quadratic_drag", "coefficient", DEPTH),
    ],
)
def test_a_field_slows_each_lane_at_its_own_rate(engine, term, key, per_rate):
    forcing = {term: {key: lambda x, y: per_rate * 1e-5 * (2 + np.sin(WAVE * y))}}
    with formula_model(engine, plane(cells=24), lambda x, y: {"u": 1.0}, forcing) as model:
        curl = 1e-5 * WAVE * np.cos(WAVE * model.domain.y)
        assert difference(forced_tendency(model).vorticity, curl) < 0.02


@pytest.mark.parametrize("energy", ENERGIES)
def test_a_tensors_axes_are_east_and_north_all_over_the_sphere(engine, energy):
    def flow(longitude, latitude):
        return {"u": 1e-3 * np.cos(latitude), "v": 2e-3 * np.cos(latitude)}

    tables = {"scheme": {"kinetic_energy": energy}}
    with formula_model(
        engine, {"level": 3}, flow, {"internal_tide_drag": TENSOR}, **tables
    ) as model:
        loss = (TENSOR["xx"] + 4 * TENSOR["yy"] + 4 * TENSOR["xy"]) * 1e-6
        expected = -DEPTH * loss * 8 * np.pi / 3 * RADIUS**2
        assert forced_tendency(model).work[0] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("energy", ENERGIES)
@pytest.mark.parametrize("domain", ["torus with an island", "two basins"])
def test_a_tensor_with_no_direction_is_a_rate_over_any_bottom(engine, domain, energy):
    def rate(x, y):
        # The quadratic energy interpolates a rate to a higher order than a tensor.
        return 1e-5 * (1 + np.sin(1e3 * x) * (energy != "quadratic"))

    forcing = {"linear_drag": {"rate": rate}, "internal_tide_drag": {"xx": rate, "yy": rate}}
    tables = {"forcing": forcing, "scheme": {"kinetic_energy": energy}}
    with rough_model(engine, domain, Rough(roughness=0.5), **tables) as model:
        by_rate, by_tensor = forced_tendency(model).work
        assert by_tensor == pytest.approx(by_rate, rel=1e-9)


def conversion(depth):
    """N_b N̄/(8π² ω), by quadrature."""
    buoyancy = 5.24e-3 * np.exp(-np.multiply.outer(depth, np.linspace(0, 1, 2001)) / 1300)
    return buoyancy[..., -1] * buoyancy.mean(axis=-1) / (8 * np.pi**2 * 1.405189e-4)


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_the_drag_of_a_slope_acts_across_it_and_not_on_a_shelf(engine, lattice):
    def slope(x, y):
        depth = 50 + (3000 * x + 1000 * y) / LENGTH
        return {"thickness": depth, "topography": -depth}

    with formula_model(engine, plane("none", lattice, 6), slope, {}) as model:
        depth = model.background.rest_thickness
        expected = np.outer([9e-6, 1e-6, 3e-6], conversion(depth) * (depth > 100))
        assert difference(conversion_rates(model.forces.context, 9, None), 9 * expected) < 1e-3
        held = np.outer([0.9, 0.1, 0.3], 1.405189e-4 * (depth > 100))
        assert difference(conversion_rates(model.forces.context, 1e9, None), held) < 1e-6


def test_a_finer_bathymetry_gives_the_drag_of_ridges_that_the_mesh_misses(engine, tmp_path):
    """Ridges run north and south, and rise 100 m in each 2°."""
    depth = 3000 + 50 * (-1) ** np.arange(len(LONGITUDE)) * np.ones((len(LATITUDE), 1))
    bottom = {"file": write_grid(tmp_path / "b.nc", depth=("lat lon", depth))}
    forcing = {"internal_tide_drag": {"coefficient": 1, "bottom": bottom}}
    with formula_model(engine, {"level": 3}, lambda x, y: {}, forcing) as model:
        source = model.config.forcing.internal_tide_drag.bottom
        is_low = np.abs(model.domain.y) < 0.8
        found = conversion_rates(model.forces.context, 1, source)[:, is_low]
        squared = (100 / (RADIUS * np.radians(2) * np.cos(model.domain.y[is_low]))) ** 2
        assert difference(found, np.outer([1, 0, 0], conversion(3000.0) * squared)) < 0.05


@pytest.mark.parametrize(
    ("term", "keys", "words"),
    [
        ("internal_tide_drag", {}, "needs just one of"),
        ("internal_tide_drag", {"rate": 1e-5, "coefficient": 1}, "needs just one of"),
        ("internal_tide_drag", {"xx": 1e-5}, "both xx and yy"),
        ("internal_tide_drag", TENSOR | {"xy": 2e-5}, "xy² greater than xx yy at x = "),
        ("internal_tide_drag", {"rate": lambda x, y: 5e5 - x}, "rate is negative at x = "),
        ("quadratic_drag", {"coefficient": lambda x, y: 5e5 - x}, "coefficient is negative at"),
        ("quadratic_drag", {"manning": 40}, "Strickler"),
        ("linear_drag", {"rate": -1}, "greater than or equal to 0"),
    ],
)
def test_what_is_no_drag_is_refused(engine, term, keys, words):
    with refused(f"forcing.{term}", words):
        formula_model(engine, plane(cells=4), lambda x, y: {}, {term: keys})


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward"])
def test_the_automatic_step_allows_for_a_stiff_tensor(engine, stepper):
    stiff = {"internal_tide_drag": {"xx": 0.05, "yy": 0.05, "xy": 0.05}}
    tables = {"scheme": {"kinetic_energy": "triangle"}, "time": {"stepper": stepper}}
    with formula_model(engine, plane(cells=4), lambda x, y: {"u": 1.0}, stiff, **tables) as model:
        model.advance(300)
        assert model.field("u") == pytest.approx(0.5, abs=0.01)
        assert model.field("v") == pytest.approx(-0.5, abs=0.01)
