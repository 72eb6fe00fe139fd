import numpy as np
import pytest
from scipy.special import eval_legendre

from parswe.analysis.spectra import measure_spectra
from parswe.errors import InputError
from parswe.inputs.meshes import choose_recipe
from tests.domains import LENGTH, domain_mesh


def only(spectra, values):
    expected = np.zeros(len(spectra.wavenumber))
    for wavenumber, value in values.items():
        expected[wavenumber - 1] = value
    return pytest.approx(expected, rel=1e-7, abs=1e-14 * expected.max())


def test_tilted_harmonics_fall_on_their_degrees_up_to_the_grid_scale():
    mesh = choose_recipe({"level": 3}).build(LENGTH)
    sine = mesh.points @ np.array([2, -1, 2]) / 3 / LENGTH
    vorticity = 1e-5 * (eval_legendre(3, sine) + 1e-3 * eval_legendre(18, sine))
    spectra = measure_spectra(mesh, vorticity, 2e-6 * eval_legendre(5, sine))
    # The mean square of a Legendre polynomial is 1/(2n + 1).
    enstrophy = {3: 1e-10 / 14, 18: 1e-16 / 74}
    rotational = {n: each * LENGTH**2 / (n * (n + 1)) for n, each in enstrophy.items()}
    divergent = {5: 4e-12 / 22 * LENGTH**2 / 30}
    assert spectra.enstrophy == only(spectra, enstrophy)
    assert spectra.divergent == only(spectra, divergent)
    assert spectra.kinetic_energy == only(spectra, rotational | divergent)


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_plane_waves_fall_on_their_rings_in_an_oblong(lattice):
    keys = {"kind": "rectangle", "periodic": "both", "length_y": 5e5, "cells_x": 24}
    mesh = choose_recipe(keys | {"lattice": lattice}).build(LENGTH)
    x, y, _ = 2 * np.pi * mesh.points.T / LENGTH
    spectra = measure_spectra(mesh, 3 * np.sin(3 * x - 4 * y + 1), np.cos(10 * y))
    k = 2 * np.pi / LENGTH
    assert spectra.enstrophy == only(spectra, {5: 9 / 4})
    assert spectra.rotational == only(spectra, {5: 9 / 4 / (5 * k) ** 2})
    assert spectra.divergent == only(spectra, {10: 1 / 4 / (10 * k) ** 2})


def test_irregular_cells_leak_nothing():
    mesh = domain_mesh("torus")
    wave = np.cos(2 * np.pi * mesh.points[:, 0] / LENGTH)
    spectra = measure_spectra(mesh, wave + 7, 0 * wave)
    assert spectra.enstrophy == only(spectra, {1: 1 / 4})
    assert not spectra.divergent.any()


def test_walls_and_unusable_fields_are_refused():
    channel, torus = domain_mesh("channel"), domain_mesh("torus")
    assert channel.has_walls and not torus.has_walls
    with pytest.raises(InputError, match="has walls"):
        measure_spectra(channel, *np.zeros((2, channel.cell_count)))
    for broken in (np.zeros(3), np.full(torus.cell_count, np.nan)):
        with pytest.raises(InputError, match="finite divergence"):
            measure_spectra(torus, np.zeros(torus.cell_count), broken)
