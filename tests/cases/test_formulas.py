"""Each case against the equations, with no mesh and no model."""

from functools import partial

import numpy as np
import pytest
from scipy.special import erf

from tests.cases.probe import Probe
from tests.support import difference

SOUTHERN = {"planet": {"f0": -7e-5}, "mesh": {"length_y": 6e5}}
EXACT = [
    ({"name": "williamson2"}, {}),
    ({"name": "williamson2", "tilt": 87.1, "speed": -30}, {"planet": {"radius": 3e6}}),
    ({"name": "lauter"}, {}),
    ({"name": "lauter", "tilt": 20, "speed": 55}, {"planet": {"rotation_rate": -5e-5}}),
    ({"name": "galewsky", "bump": 0}, {}),
    ({"name": "galewsky", "bump": 0, "south": -60, "north": -10, "speed": 30}, {}),
    ({"name": "steady-basin"}, {}),
    ({"name": "steady-basin", "gyres": [3, 2]}, SOUTHERN),
    ({"name": "kelvin-wave"}, {}),
    ({"name": "kelvin-wave", "waves": 2}, SOUTHERN),
    ({"name": "inertia-gravity-wave"}, {}),
    ({"name": "inertia-gravity-wave", "waves": [-1, 2]}, SOUTHERN),
    ({"name": "geostrophic-adjustment"}, {}),
    ({"name": "geostrophic-adjustment", "width": 3e6}, SOUTHERN),
]
HAURWITZ = [({"name": "williamson6", "wavenumber": waves}, {}) for waves in (1, 4, 7)]


def named(value):
    return value.get("name", "")


@pytest.mark.parametrize(("case", "tables"), EXACT + HAURWITZ, ids=named)
def test_vorticity_and_divergence_are_those_of_the_velocity(case, tables):
    probe, time = Probe({"case": case}, tables), 5000.0 * ((case, tables) in EXACT)
    fields, velocity = probe.fields(probe.x, probe.y, time), partial(probe.velocity, time=time)
    found = [probe.curl(velocity, probe.x, probe.y), probe.divergence(velocity, probe.x, probe.y)]
    assert difference(np.array(found), np.array([fields.vorticity, fields.divergence])) < 1e-5


@pytest.mark.parametrize(("case", "tables"), EXACT, ids=named)
def test_an_exact_solution_obeys_the_shallow_water_equations(case, tables):
    probe, time, dt = Probe({"case": case}, tables), 5000.0, 2.0
    x, y = probe.x, probe.y

    def flux(x, y):
        return probe.fields(x, y, time).thickness * probe.velocity(x, y, time)

    before, after = probe.fields(x, y, time - dt), probe.fields(x, y, time + dt)
    speeding = np.array([after.u - before.u, after.v - before.v]) / (2 * dt)
    force = np.abs(probe.coriolis_force(x, y, time)).max()
    # The linear waves leave terms of the order of their amplitude over the depth, 1e-5.
    assert np.abs(speeding - probe.acceleration(x, y, time)).max() < 2e-4 * force
    rising = (after.thickness - before.thickness) / (2 * dt)
    scale = np.abs([probe.gradient(lambda x, y, i=i: flux(x, y)[i], x, y) for i in (0, 1)]).max()
    assert np.abs(rising + probe.divergence(flux, x, y)).max() < 2e-4 * scale


@pytest.mark.parametrize(("case", "tables"), HAURWITZ, ids=named)
def test_the_rossby_haurwitz_wave_starts_in_nonlinear_balance(case, tables):
    probe = Probe({"case": case}, tables)
    probe.step = 1e-4
    force = probe.divergence(probe.coriolis_force, probe.x, probe.y)
    left = probe.divergence(probe.acceleration, probe.x, probe.y)
    assert np.abs(left).max() < 1e-5 * np.abs(force).max()


def test_the_jet_has_the_published_depth_speed_and_bump():
    sine, weight = np.polynomial.legendre.leggauss(400)
    steady, bumped = (Probe({"case": {"name": "galewsky", "bump": bump}}) for bump in (0, 120))
    thickness = steady.fields(0 * sine, np.arcsin(sine)).thickness
    assert thickness @ weight / 2 == pytest.approx(10000, abs=1e-6)
    assert thickness[0] == pytest.approx(10158.186, abs=1e-3)
    places = np.array([[0, 1 / 3, 0], np.pi / 4 + np.array([0, 0, 1 / 15])])
    bump = bumped.fields(*places).thickness - steady.fields(*places).thickness
    assert bump == pytest.approx(120 * np.cos(places[1]) * np.exp([0, -1, -1]))
    assert bumped.fields(*places).u[0] == pytest.approx(80)


@pytest.mark.parametrize(("f0", "wall"), [(1e-4, 0), (-1e-4, 1)])
def test_a_kelvin_wave_leans_on_the_wall_that_rotation_gives_it(f0, wall):
    probe = Probe({"case": "kelvin-wave", "planet": {"f0": f0}})
    rise = probe.fields(np.full(2, 2.5e5), np.array([0, 1e6])).thickness - 100
    assert rise[wall] == pytest.approx(1e-3)
    assert rise[1 - wall] == pytest.approx(1e-3 * np.exp(-100 / np.sqrt(980.616)))


def test_a_ridge_starts_at_rest_and_settles_on_average_to_rossbys_profile():
    probe = Probe({"case": "geostrophic-adjustment"})
    start, x = probe.fields(probe.x, probe.y), probe.x - 5e6
    ridge = (erf((x + 1e6) / 5e5) - erf((x - 1e6) / 5e5)) / 2
    assert difference(start.thickness - 100, 1e-3 * ridge) < 1e-6
    assert not (start.u.any() or start.v.any())

    sharp = Probe({"case": {"name": "geostrophic-adjustment", "edge": 2e4}})
    radius, inside = np.sqrt(980.616) / 1e-4, np.array([0, 5e5, 8e5])
    times = np.linspace(1, 3e6, 97)
    mean = np.mean([sharp.fields(5e6 + inside, inside, t).thickness - 100 for t in times], axis=0)
    rossby = 1 - np.exp(-1e6 / radius) * np.cosh(inside / radius)
    assert mean == pytest.approx(1e-3 * rossby, abs=3e-5)


@pytest.mark.parametrize("mesh", [{}, {"kind": "rectangle", "periodic": "both"}], ids=str)
def test_turbulence_starts_with_the_surface_of_its_streamfunction(mesh):
    probe = Probe({"case": "turbulence", "mesh": mesh})
    probe.step = 3e-4 if probe.surface.is_sphere else 50.0
    x, y = (each[np.abs(probe.y) > 0.05] for each in (probe.x, probe.y))

    def stream(x, y):
        fields = probe.fields(x, y)
        return probe.planet.gravity * (fields.thickness - 5000) / fields.coriolis

    laplacian = probe.divergence(partial(probe.gradient, stream), x, y)
    assert difference(laplacian, probe.fields(x, y).vorticity) < 1e-4
