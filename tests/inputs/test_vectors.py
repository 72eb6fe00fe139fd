import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.inputs.fields import (
    LATITUDE,
    LONGITUDE,
    cap,
    east_and_north,
    flow,
    flow_on,
    read_vector,
    unit,
    write_grid,
)
from tests.mesh.files import build, degrees


def write_flow(path, latitude):
    places = np.meshgrid(LONGITUDE, latitude)
    u, v = flow(unit(*places), east_and_north(*places))
    return write_grid(path, latitude=latitude, u=("lat lon", u), v=("lat lon", v))


@pytest.mark.parametrize("latitude", [LATITUDE, np.arange(90.0, -91, -2)])
def test_a_flow_keeps_its_speed_across_the_poles(path, latitude):
    write_flow(path, latitude)
    for mesh in build(level=3, polar_pentagons=True), cap(0, -90, 4):
        assert_allclose(read_vector(path, mesh), flow_on(mesh), atol=4e-4)


def test_a_flow_is_extended_over_a_pole_as_a_vector(path):
    mesh = cap(0, 90)
    found = read_vector(write_flow(path, LATITUDE[:-2]), mesh, extend="nearest")
    assert (degrees(mesh)[1] > 87).sum() > 3
    assert_allclose(found, flow_on(mesh), atol=0.01)


def test_a_number_extends_each_component_alone(path):
    mesh = cap(0, 90)
    found = read_vector(write_flow(path, LATITUDE[:-2]), mesh, extend=3)
    assert_allclose(found[:, degrees(mesh)[1] > 87], 3)


def test_a_mean_over_a_polar_cell_does_not_cancel(path):
    mesh = build(level=3, polar_pentagons=True)
    found = read_vector(write_flow(path, LATITUDE), mesh, average=True)
    assert_allclose(found, flow_on(mesh), atol=0.015)
    assert_allclose(np.hypot(*found)[abs(degrees(mesh)[1]) > 89.9], [1, 1], atol=0.003)
