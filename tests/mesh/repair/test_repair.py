from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull, Delaunay

from parswe.mesh.assemble import assemble
from parswe.mesh.generators.icosahedral import icosahedral_sphere
from parswe.mesh.generators.rectangle import hexagonal_lattice, square_lattice
from parswe.mesh.generators.rings import sphere_rings
from parswe.mesh.quality import is_sound, largest_step, obtuse_polygons
from parswe.mesh.repair.flips import flip_edges
from parswe.mesh.repair.splitting import repair
from parswe.mesh.surface import Surface

seeds = strategies.integers(0, 2**32 - 1)
few = settings(max_examples=20)


def as_set(triangles):
    return set(map(frozenset, triangles.tolist()))


def squashed(mesh):
    """A sphere's cells drawn towards its equator, in triangles that no longer suit them."""
    return replace(mesh, points=mesh.surface.up(mesh.points * [1, 0.7, 0.25]))


def shaken(mesh, seed):
    shift = np.random.default_rng(seed).uniform(-0.28, 0.28, mesh.points.shape) * [1, 1, 0]
    shift[mesh.topology.coast >= 0] = 0
    return replace(mesh, points=mesh.points + shift)


def coast_length(mesh):
    return mesh.cell_distance[mesh.edges.on_wall].sum()


def check_repair(mesh, sweeps=0):
    """Repair a mesh, and check that it is sound and has the same domain."""
    result = repair(mesh, sweeps)
    repaired = result.mesh
    assert (repaired.dual_length > -1e-9 * repaired.cell_distance).all()
    assert (repaired.cell_area > 0).all()
    assert_allclose(repaired.cell_area.sum(), mesh.cell_area.sum(), rtol=1e-7)
    assert_allclose(coast_length(repaired), coast_length(mesh), rtol=1e-12)
    assert repaired.topology.coast_count == mesh.topology.coast_count
    fixed = np.flatnonzero((mesh.topology.coast >= 0) | (sweeps == 0))
    assert_array_equal(repaired.points[fixed], mesh.points[fixed])
    assert_array_equal(result.source[: mesh.cell_count], np.arange(mesh.cell_count))
    assert (mesh.topology.coast[result.source[mesh.cell_count :]] >= 0).all()
    return result


@few
@given(seeds)
def test_flips_reach_the_delaunay_triangles_of_a_plane(seed):
    points = np.random.default_rng(seed).random((150, 2))
    stretched = points * [6, 1]
    mesh, flips = flip_edges(assemble(stretched, Delaunay(points).simplices, Surface()))
    assert flips > 0
    assert as_set(mesh.polygons) == as_set(Delaunay(stretched).simplices)


@few
@given(seeds)
def test_flips_reach_the_convex_hull_of_a_sphere(seed):
    points = np.random.default_rng(seed).standard_normal((200, 3))
    sphere = Surface(1.0)
    mesh, _ = flip_edges(
        squashed(assemble(points, ConvexHull(sphere.up(points)).simplices, sphere))
    )
    assert as_set(mesh.polygons) == as_set(ConvexHull(mesh.points).simplices)


@few
@given(seeds)
def test_flips_cross_periodic_seams(seed):
    mesh = shaken(hexagonal_lattice((10, 5), (5, 8), (True, True)), seed)
    result = check_repair(mesh)
    assert result.flips > 0
    assert result.splits == 0


@few
@given(seeds, strategies.sampled_from([0, 3]))
def test_a_random_cloud_is_repaired(seed, sweeps):
    points = np.random.default_rng(seed).random((60, 2))
    check_repair(assemble(points, Delaunay(points).simplices, Surface()), sweeps)


def test_walls_on_a_sphere_are_split_along_great_circles():
    assert check_repair(squashed(sphere_rings(1.2, 1.9, 0.3, 1.0))).splits > 0


@pytest.mark.parametrize("degrees", [1, 10, 40])
def test_a_sharp_corner_needs_few_cells(degrees):
    angle = np.radians(degrees)
    points = np.array([[0, 0], [1, 0], [0.7 * np.cos(angle), 0.7 * np.sin(angle)]])
    assert 1 <= check_repair(assemble(points, np.array([[0, 1, 2]]), Surface())).splits <= 2


def test_quadrilaterals_with_a_fault_become_triangles():
    turns = np.radians([10, 60, 120, 170])
    points = np.column_stack([np.cos(turns), np.sin(turns)])
    assert check_repair(assemble(points, np.array([[0, 1, 2, 3]]), Surface())).mesh.degree == 3


def test_a_sound_mesh_is_left_alone():
    for mesh in icosahedral_sphere(2, 1.0), square_lattice((1, 1), (3, 3), (False, False)):
        assert is_sound(mesh)
        assert repair(mesh).mesh is mesh


def test_smoothing_removes_obtuse_triangles_and_lengthens_the_step():
    mesh = shaken(hexagonal_lattice((16, 14), (16, 16), (True, False)), 0)
    rough, smooth = (check_repair(mesh, sweeps).mesh for sweeps in (0, 20))
    assert obtuse_polygons(rough).sum() > 50
    assert obtuse_polygons(smooth).sum() < 5
    assert largest_step(smooth, 1, 1) > 1.1 * largest_step(rough, 1, 1)
