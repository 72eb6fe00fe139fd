import numpy as np
import pytest

from parswe.mesh.assemble import assemble
from parswe.mesh.generators.rectangle import hexagonal_lattice, square_lattice
from parswe.mesh.quality import is_sound, largest_step, obtuse_polygons
from parswe.mesh.report import Depths, report
from parswe.mesh.surface import Surface

RK4_LIMIT = 8**0.5


def reported(mesh, *names):
    lines = report(mesh, Depths(1), 1, "").text.splitlines()
    rows = {line[:25].strip(): line[25:] for line in lines}
    return [rows[name] for name in names]


def test_the_step_on_hexagons_follows_their_dispersion_relation():
    mesh = hexagonal_lattice((12e3, 6e3 * 3**0.5), (12, 12), (True, True))
    frequency = np.sqrt(9.8 * 40 * 6 / 1e3**2)
    assert largest_step(mesh, 40, 9.8) == pytest.approx(RK4_LIMIT / frequency, rel=1e-3)


@pytest.mark.parametrize("cells", [1, 10])
def test_the_step_on_walled_squares_follows_their_dispersion_relation(cells):
    mesh = square_lattice((2.0 * cells, 2.0 * cells), (cells, cells), (False, False))
    assert largest_step(mesh, 3, 1) == pytest.approx(RK4_LIMIT / np.sqrt(3 * 8 / 2**2), rel=1e-3)


def test_a_channel_is_counted():
    mesh = square_lattice((8.0, 3.0), (4, 3), (True, False))
    assert reported(mesh, "cells", "edges", "quadrilaterals") == ["16", "28 (8 on walls)", "12"]
    assert reported(mesh, "basins", "coasts") == ["1", "2"]
    assert reported(mesh, "area", "spacing") == ["24 m^2", "1 m to 2 m, mean 1.571 m"]


def test_right_angles_are_no_fault():
    squares = square_lattice((0.7, 0.3), (7, 3), (False, False))
    halves = squares.polygons[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    mesh = assemble(squares.points + np.array([1e3, 1e3, 0]), halves, Surface())
    assert is_sound(mesh)
    assert not obtuse_polygons(mesh).any()


def test_faults_inside_and_on_walls_are_told_apart():
    points = np.array([[-2.0, 0], [2, 0], [0, 1], [0, -1]])
    kite = assemble(points, np.array([[0, 1, 2], [1, 0, 3]]), Surface())
    assert reported(kite, "obtuse triangles", "negative dual lengths") == ["2", "1 (0 on walls)"]
    half = assemble(points, np.array([[0, 1, 2]]), Surface())
    assert reported(half, "obtuse triangles", "negative dual lengths") == ["1", "1 (1 on walls)"]
    assert reported(half, "non-positive areas", "cells") == ["2", "3 (1 more were dropped)"]
    assert "scheme.kinetic_energy" in report(half, Depths(1), 1, "").text
