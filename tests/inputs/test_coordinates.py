"""Which variables say where a grid's points are, and what their numbers mean."""

import numpy as np
import pytest
from pytest import approx

from tests.inputs.fields import EAST, NORTH, angles, cap, read, smooth
from tests.mesh.files import refused, write_netcdf

X, Y = np.arange(-100.0, -40), np.arange(-60.0, -10)
WEST, SOUTH = {"units": "degrees_west"}, {"units": "degrees_S"}


def write(path, said=None, **lines):
    return write_netcdf(path, lines | {"a": ("lat lon", smooth(X, Y[:, None]), said or {})})


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ({"lon": ("lon", -X, WEST), "lat": ("lat", -Y, SOUTH)}, {}),
        ({"lon": ("lon", X, WEST), "lat": ("lat", Y, SOUTH)}, {}),
        ({"lon": ("lon", X + 360, {"units": "degrees"})}, {}),
        ({"lon": ("lon", X + 360, EAST | {"valid_range": np.array([-180.0, 180.0])})}, {}),
        ({"lon": ("lon", np.arange(60)), "longitude": ("lon", X, EAST)}, {}),
        ({"lon_edge": ("lon", X - 0.5, EAST), "longitude": ("lon", X, EAST)}, {}),
        ({"lon_u": ("lon", X + 0.5, EAST), "lon_t": ("lon", X, EAST)}, {"coordinates": "lon_t"}),
    ],
)
def test_a_field_lies_at_its_own_coordinates(path, lines, said):
    mesh = cap(-70, -35)
    write(path, said, **{"lat": ("lat", Y, NORTH)} | lines)
    assert read(path, mesh) == approx(smooth(*angles(mesh.points)), abs=2e-4)


def test_degrees_west_of_both_signs_are_in_doubt(path):
    with refused("both signs", "degrees_west"):
        read(write(path, lon=("lon", X + 70, WEST), lat=("lat", Y, NORTH)), cap(0, -35))


@pytest.mark.parametrize("first", [0, 1])
def test_the_numbers_of_rows_and_columns_are_not_degrees(path, first):
    write(path, x=("lon", first + np.arange(60)), y=("lat", first + np.arange(50)))
    with refused("rows and columns"):
        read(path, cap(30, 25))
