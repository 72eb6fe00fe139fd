import numpy as np
import pytest

from parswe.mesh.assemble import assemble
from parswe.mesh.generators.rectangle import hexagonal_lattice, square_lattice
from parswe.mesh.quality import assess, is_sound, largest_step
from parswe.mesh.surface import Surface

RK4_LIMIT = 8**0.5


def test_the_step_on_hexagons_follows_their_dispersion_relation():
    mesh = hexagonal_lattice((12e3, 6e3 * 3**0.5), (12, 12), (True, True))
    frequency = np.sqrt(9.8 * 40 * 6 / 1e3**2)
    assert largest_step(mesh, 40, 9.8) == pytest.approx(RK4_LIMIT / frequency, rel=1e-3)


@pytest.mark.parametrize("cells", [1, 10])
def test_the_step_on_walled_squares_follows_their_dispersion_relation(cells):
    mesh = square_lattice((2.0 * cells, 2.0 * cells), (cells, cells), (False, False))
    assert largest_step(mesh, 3, 1) == pytest.approx(RK4_LIMIT / np.sqrt(3 * 8 / 2**2), rel=1e-3)


def test_a_channel_is_counted():
    quality = assess(square_lattice((8.0, 3.0), (4, 3), (True, False)), 1, 1)
    assert (quality.cells, quality.edges, quality.wall_edges, quality.polygons) == (16, 28, 8, 12)
    assert (quality.basins, quality.coasts) == (1, 2)
    assert quality.area == pytest.approx(24)
    assert quality.spacing == pytest.approx((1, 44 / 28, 2))


def test_right_angles_are_no_fault():
    squares = square_lattice((0.7, 0.3), (7, 3), (False, False))
    halves = squares.polygons[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    mesh = assemble(squares.points + np.array([1e3, 1e3, 0]), halves, Surface())
    assert is_sound(mesh)
    assert assess(mesh, 1, 1).obtuse_polygons == 0


def test_faults_inside_and_on_walls_are_told_apart():
    points = np.array([[-2.0, 0], [2, 0], [0, 1], [0, -1]])
    kite = assess(assemble(points, np.array([[0, 1, 2], [1, 0, 3]]), Surface()), 1, 1)
    assert (kite.obtuse_polygons, kite.negative_inner_edges, kite.negative_wall_edges) == (2, 1, 0)
    half = assess(assemble(points, np.array([[0, 1, 2]]), Surface()), 1, 1)
    assert (half.obtuse_polygons, half.negative_inner_edges, half.negative_wall_edges) == (1, 0, 1)
    assert (half.non_positive_areas, half.dropped_cells, half.step) == (2, 1, None)
