from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull, Delaunay, SphericalVoronoi

from parswe.mesh.assemble import assemble
from parswe.mesh.generators.rectangle import Rectangle
from parswe.mesh.surface import Surface

seeds = strategies.integers(0, 2**32 - 1)


def random_sphere(seed, radius):
    points = Surface(1.0).up(np.random.default_rng(seed).standard_normal((80, 3)))
    return assemble(points, ConvexHull(points).simplices, Surface(radius))


def random_plane(seed):
    points = np.random.default_rng(seed).random((40, 2))
    return assemble(points, Delaunay(points).simplices, Surface())


def laplacian_sums(mesh, values):
    start, end = mesh.edges.cells.T
    flux = mesh.dual_length / mesh.cell_distance * (values[end] - values[start])
    return np.bincount(start, flux, mesh.cell_count) - np.bincount(end, flux, mesh.cell_count)


def test_an_obtuse_triangle_has_signed_heights_and_kites():
    mesh = assemble(np.array([[-2.0, 0], [2, 0], [0, 1]]), np.array([[0, 1, 2]]), Surface())
    assert_allclose(mesh.geometry.vertices, [[0, -1.5, 0]], atol=1e-15)
    assert_allclose(mesh.geometry.side_length, [[4, 5**0.5, 5**0.5]])
    assert_allclose(mesh.geometry.side_height, [[-1.5, 5**0.5, 5**0.5]])
    assert_allclose(mesh.cell_area, [-0.25, -0.25, 2.5])


def test_an_octahedron_has_the_arcs_of_a_cube():
    points = np.vstack([np.eye(3), -np.eye(3)])
    mesh = assemble(points, ConvexHull(points).simplices, Surface(2.0))
    assert_allclose(mesh.cell_distance, np.pi)
    assert_allclose(mesh.dual_length, 2 * np.arccos(1 / 3))
    assert_allclose(mesh.cell_area, 16 * np.pi / 6)


@given(seeds)
def test_spherical_cells_are_those_of_scipy(seed):
    mesh = random_sphere(seed, 3.0)
    assert_allclose(mesh.cell_area, SphericalVoronoi(mesh.points, 3.0).calculate_areas(), rtol=1e-8)
    assert_allclose(mesh.cell_area.sum(), 36 * np.pi, rtol=1e-12)


@given(seeds)
def test_spherical_vertices_are_circumcentres_a_dual_length_apart(seed):
    mesh = random_sphere(seed, 3.0)
    vertices = mesh.geometry.vertices
    radii = mesh.surface.distance(vertices[:, None], mesh.points[mesh.polygons])
    assert_allclose(radii, radii[:, [1, 2, 0]], rtol=1e-9)
    left, right = vertices[mesh.edges.polygons.T]
    assert_allclose(mesh.dual_length, mesh.surface.distance(left, right), atol=1e-10)


@given(seeds)
def test_plane_cells_fill_the_convex_hull(seed):
    mesh = random_plane(seed)
    assert_allclose(mesh.cell_area.sum(), ConvexHull(mesh.points[:, :2]).volume, rtol=1e-8)


@given(seeds)
def test_the_plane_laplacian_is_exact_for_a_ramp_and_a_bowl(seed):
    mesh = random_plane(seed)
    x, y, _ = mesh.points.T
    inner = mesh.topology.coast < 0
    assert_allclose(laplacian_sums(mesh, 2 * x - y)[inner], 0, atol=1e-9)
    assert_allclose(laplacian_sums(mesh, x**2 + y**2)[inner], 4 * mesh.cell_area[inner], atol=1e-9)


@given(seeds)
def test_the_left_polygon_is_on_the_left(seed):
    mesh = random_plane(seed)
    start, end = mesh.points[mesh.edges.cells.T]
    for polygons, sign in zip(mesh.edges.polygons.T, (1, -1), strict=True):
        middle = mesh.points[mesh.polygons[polygons]].mean(axis=1)
        assert (sign * np.cross(end - start, middle - start)[polygons >= 0, 2] > 0).all()


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_any_image_of_a_periodic_cell_gives_the_same_measures(lattice):
    keys = {"length_x": 3, "length_y": 2, "cells_x": 6, "periodic": "both", "lattice": lattice}
    mesh = Rectangle(**keys).build(1)
    images = np.random.default_rng(0).integers(-2, 3, mesh.points.shape) * [3, 2, 0]
    scattered = replace(mesh, points=mesh.points + images + [0.3, 0.7, 0])
    assert_allclose(scattered.cell_area, 6 / mesh.cell_count)
    assert_allclose(scattered.dual_length, mesh.dual_length)
