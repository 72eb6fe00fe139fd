import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.inputs.fields import (
    LATITUDE,
    LONGITUDE,
    angles,
    cap,
    read,
    smooth,
    turn,
    unit,
    write_grid,
    write_sheets,
)
from tests.mesh.files import RADIUS, box, sphere, write_netcdf

LINES = (np.arange(200) + 0.5) * 5e3


def write_plane(path, values):
    return write_netcdf(path, {"x": ("x", LINES), "y": ("y", LINES), "a": ("y x", values)})


def means_by_nearest_cell(mesh, points, values, weights):
    """A Voronoi cell is what lies nearer to its centre than to any other."""
    steps = points.reshape(-1, 1, 3) - mesh.points
    for axis in np.flatnonzero(mesh.surface.period):
        steps[..., axis] = (steps[..., axis] + 5e5) % 1e6 - 5e5
    cells = np.square(steps).sum(axis=2).argmin(axis=1)
    weights = (weights * ~np.isnan(values)).ravel()
    return np.bincount(cells, weights * np.nan_to_num(values).ravel()) / np.bincount(cells, weights)


@pytest.mark.parametrize("keys", [{}, {"periodic": "x"}])
@pytest.mark.parametrize("land", [0, 0.4])
def test_a_mean_is_that_of_the_water_in_each_cell_up_to_the_walls(path, keys, land):
    random, mesh = np.random.default_rng(0), box(**keys)
    x, y = np.meshgrid(LINES, LINES)
    values = np.where(random.random(x.shape) < land, np.nan, (x + 2 * y) / 1e6)
    expected = means_by_nearest_cell(mesh, np.stack([x, y, 0 * x], -1), values, 1)
    assert_allclose(read(write_plane(path, values), mesh, average=True), expected, atol=5e-3)


def test_noise_that_aliases_is_averaged_away(path):
    write_plane(path, np.random.default_rng(0).normal(size=(200, 200)))
    assert read(path, box(), average=True).std() < 0.06 < 0.3 < read(path, box()).std()


@pytest.mark.parametrize("is_curvilinear", [False, True])
def test_a_mean_on_a_sphere_weighs_points_by_their_area(path, monkeypatch, is_curvilinear):
    monkeypatch.setattr("parswe.inputs.averaging._POINTS_AT_ONCE", 5000)
    points = unit(LONGITUDE, LATITUDE[:, None]) @ (turn(-40, 75) if is_curvilinear else np.eye(3))
    values = smooth(*angles(points)) ** 2
    if is_curvilinear:
        write_sheets(path, points, a=("y x", values))
    else:
        write_grid(path, a=("lat lon", values))
    areas = np.cos(np.radians(LATITUDE))[:, None]
    expected = means_by_nearest_cell(sphere(), RADIUS * points, values, areas)
    assert_allclose(read(path, sphere(), average=True), expected, atol=2e-3)


def test_a_grid_as_coarse_as_the_mesh_is_interpolated(path):
    write_grid(path, LONGITUDE[::5], LATITUDE[2::5])
    assert_array_equal(read(path, cap(0, 0), average=True), read(path, cap(0, 0)))
