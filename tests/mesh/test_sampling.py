import numpy as np
import pytest

from parswe.inputs.meshes import choose_recipe
from parswe.mesh.assemble import assemble
from parswe.mesh.sampling import Sampler
from parswe.mesh.surface import Surface
from tests.domains import DOMAINS, LENGTH, domain_mesh
from tests.output.shores import bay, holders, to_surface, two_seas


def even_points(sampler, count):
    """A Fibonacci lattice over the mesh's box, and the area that each point stands for."""
    west, east, south, north = sampler.extent
    surface = sampler.mesh.surface
    along, up = (np.arange(count) * (5**0.5 - 1) / 2 + 0.1) % 1, (np.arange(count) + 0.5) / count
    if surface.is_sphere:
        points = surface.points_at(360 * along, np.degrees(np.arcsin(2 * up - 1)))
        return points, 4 * np.pi * surface.radius**2 / count
    points = surface.points_at(west + (east - west) * along, south + (north - south) * up)
    return points, (east - west) * (north - south) / count


@pytest.mark.parametrize("name", DOMAINS)
def test_each_cell_covers_its_true_area(name):
    mesh = domain_mesh(name)
    sampler = Sampler(mesh)
    points, area = even_points(sampler, 200 * mesh.cell_count)
    cells = sampler.cells_at(points)
    covered = area * np.bincount(cells[cells >= 0], minlength=mesh.cell_count)
    assert np.abs(covered - mesh.cell_area).max() < 0.06 * mesh.cell_area.max()
    assert covered.sum() == pytest.approx(mesh.cell_area.sum(), rel=2e-3)
    assert np.array_equal(sampler.cells_at(mesh.points), np.arange(mesh.cell_count))


@pytest.mark.parametrize("name", DOMAINS)
def test_interpolation_gives_back_each_points_place(name):
    mesh = domain_mesh(name)
    sampler = Sampler(mesh)
    points, _ = even_points(sampler, 2000)
    matrix, is_wet = sampler.interpolation(points)
    assert pytest.approx(is_wet.astype(float)) == matrix.sum(axis=1).A1
    weights = matrix.tocoo()
    steps = mesh.surface.displacement(points[weights.row], mesh.points[weights.col])
    miss = np.zeros_like(points)
    np.add.at(miss, weights.row, weights.data[:, None] * steps)
    assert weights.data.min() >= 0
    assert np.abs(np.cross(miss, mesh.surface.up(points))).max() < 1e-9 * LENGTH


def test_a_thin_strip_of_land_keeps_the_shores_apart():
    below = [(0, 0), (10, 0), (5, -9)]
    above = [(4, 0.1), (6, 0.1), (5, 2)]
    mesh = assemble(np.array(below + above, float), np.arange(6).reshape(2, 3), Surface())
    points = np.array([[4.5, -0.1, 0], [5.5, -0.1, 0], [4.5, 0.05, 0], [4.5, 0.2, 0]])
    assert Sampler(mesh).cells_at(points).tolist() == [0, 1, -1, 3]


@pytest.mark.parametrize("name", ["plane", "periodic", "sphere"])
def test_a_coarse_sea_beside_a_fine_one_has_no_holes_and_no_leaks(name):
    mesh, places = two_seas(name), np.random.default_rng(0).uniform((-1, -3), (0.5, 3), (4000, 2))
    sampler, points = Sampler(mesh), to_surface(name, places)
    side = np.sign(places[:, 0]) * (np.abs(places[:, 0]) > 0.01)
    of_cell = np.where(mesh.cell_ids > 15, 1.0, -1.0)
    cells = sampler.cells_at(points)
    assert np.array_equal(np.where(cells < 0, 0, of_cell[cells]), side)
    matrix, is_wet = sampler.interpolation(points)
    assert np.array_equal(is_wet, side != 0)
    assert matrix @ of_cell == pytest.approx(side)


def test_the_shores_of_a_spit_are_apart_up_to_its_tip():
    mesh, places = bay(), np.random.default_rng(0).uniform((4.7e5, 0), (5.3e5, 7.5e5), (4000, 2))
    sampler, points = Sampler(mesh), Surface().points_at(*places.T)
    expected, cells = holders(mesh, points), sampler.cells_at(points)
    assert np.array_equal(sampler.polygons_at(points), expected)
    assert np.array_equal(cells < 0, expected < 0)
    beside = (cells >= 0) & (places[:, 1] < 6.9e5) & (mesh.points[cells, 1] < 6.9e5)
    assert np.array_equal(mesh.points[cells[beside], 0] > 5e5, places[beside, 0] > 5e5)


def test_a_cell_does_not_reach_through_the_wall_of_an_obtuse_triangle():
    points = np.array([(0, 0), (10, 0), (5, 1), (5, 9)], float)
    mesh = assemble(points, np.array([[0, 1, 2], [0, 2, 3], [2, 1, 3]]), Surface())
    assert Sampler(mesh).cells_at(np.array([[5, 0.1, 0], [5, -0.1, 0]])).tolist() == [2, -1]


def test_a_slit_keeps_its_sides_apart():
    points = np.array([(0, 0), (4, 0), (3, -1e-4), (2, 3), (2, -3)], float)
    mesh = assemble(points, np.array([[0, 1, 3], [0, 4, 2]]), Surface())
    assert Sampler(mesh).cells_at(np.array([[2.9, 0.1, 0], [2.9, -0.1, 0]])).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("keys", "extent"),
    [
        ({"level": 0}, (-180, 180, -90, 90)),
        ({"kind": "band", "south": -20, "north": 40}, (-180, 180, -20, 40)),
        ({"kind": "cap", "latitude": 80, "radius": 30}, (-180, 180, 50, 90)),
        ({"kind": "cap", "longitude": -175, "latitude": 0, "radius": 20}, (165, 205, -20, 20)),
        ({"kind": "rectangle", "periodic": "both", "cells_x": 4}, (0, 1e6, 0, 1e6)),
    ],
)
def test_the_extent_spans_poles_seams_and_the_date_line(keys, extent):
    assert Sampler(choose_recipe(keys).build(LENGTH)).extent == pytest.approx(extent, abs=0.1)
