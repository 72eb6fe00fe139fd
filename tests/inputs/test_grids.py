import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.inputs.fields import (
    EAST,
    LATITUDE,
    LONGITUDE,
    NORTH,
    cap,
    read,
    smooth,
    write_grid,
)
from tests.mesh.files import box, build, degrees, refused, sphere, write_netcdf


@pytest.mark.parametrize(
    "longitude",
    [
        LONGITUDE,
        LONGITUDE[::-1] - 180,
        np.arange(0.0, 361, 2),
        np.arange(-180.0, 181, 2),
        np.arange(-3.0, 364, 2),
        np.arange(21.0, 380, 2),
        np.roll(LONGITUDE, 40),
        (LONGITUDE + 180) % 360 - 180,
    ],
)
@pytest.mark.parametrize("latitude", [LATITUDE, np.arange(90.0, -91, -2)])
def test_a_global_grid_is_interpolated_whichever_way_it_runs(path, longitude, latitude):
    # Bilinear interpolation errs by an eighth of the step squared, times the curvatures.
    for mesh in sphere(3), build(kind="cap", latitude=-90, radius=3, spacing=4e4):
        found = read(write_grid(path, longitude, latitude), mesh)
        assert_allclose(found, smooth(*degrees(mesh)), atol=2.2 * np.radians(2) ** 2 / 8)


def test_axes_are_known_by_their_attributes_in_any_order(path, monkeypatch):
    expected = read(write_grid(path), sphere(3))
    values = smooth(LONGITUDE[:, None], LATITUDE)
    variables = {
        "a": ("i", LONGITUDE, {"units": "degrees_east"}),
        "b": ("j", np.radians(LATITUDE), {"standard_name": "latitude", "units": "radians"}),
        "when": ("k", [0, 1], {"units": "days since 2000-01-01"}),
        "field": ("k level i j", np.stack([0 * values, values])[:, None]),
    }
    monkeypatch.setattr("parswe.inputs.values.SLAB", 1000)
    found = read(write_netcdf(path, variables), sphere(3), record=1)
    assert_allclose(found, expected, atol=1e-12)


def test_angles_without_units_that_may_be_radians_are_not_extended(path):
    write_grid(path, np.radians(LONGITUDE), np.radians(LATITUDE))
    with refused(path, "lat and lon have no units", "radians"):
        read(path, sphere(3), extend="nearest")
    gulf = build(kind="cap", longitude=3, latitude=0, radius=1, spacing=4e4)
    assert_allclose(read(path, gulf), smooth(*degrees(gulf)), atol=1e-5)


def test_a_packed_grid_with_land_reaches_the_coast(path):
    packed = np.where(LATITUDE[:, None] < 30, 100, -32767) * np.ones(180, "i2")
    attributes = {"scale_factor": 0.5, "add_offset": 7.0, "_FillValue": np.int16(-32767)}
    write_grid(path, field=("lat lon", packed.astype("i2"), attributes))
    assert_allclose(read(path, build(kind="band", north=30.5, spacing=1e6)), 57)
    with refused(path, "field has a fill value", "latitude 32.00"):
        read(path, build(kind="band", north=32, spacing=1e6))


def test_a_regional_grid_may_cross_the_date_line_but_must_cover_the_mesh(path):
    write_grid(path, (np.arange(160.0, 201) + 180) % 360 - 180, np.arange(-20.0, 21))
    mesh = build(kind="cap", longitude=180, latitude=0, radius=15, spacing=4e5)
    assert_allclose(read(path, mesh), smooth(*degrees(mesh)), atol=1e-4)
    with refused(path, "grid of field does not reach", "cell 1"):
        read(path, sphere())


def test_a_plane_takes_a_grid_of_x_and_y(path):
    x, y = np.linspace(0, 1000, 5), np.array([1000.0, 300, 0])
    axes = {"x": ("x", x, {"units": "km"}), "y": ("y", y, {"units": "km"})}
    write_netcdf(path, axes | {"field": ("y x", (x + 1) * (y[:, None] + 2))})
    at_x, at_y, _ = box().points.T / 1000
    assert_allclose(read(path, box()), (at_x + 1) * (at_y + 2))
    with refused(path, "runs from 0 to 1000 km", "sphere"):
        read(path, sphere())
    with refused(path, "lat is an angle", "plane"):
        read(write_grid(path), box())


def test_a_grid_wraps_round_a_period(path):
    x = (np.arange(50) + 0.5) * 2e4
    wave = np.sin(2 * np.pi * x / 1e6) * np.ones((2, 1))
    write_netcdf(path, {"x": ("x", x), "y": ("y", [0, 1e6]), "field": ("y x", wave)})
    mesh = box(periodic="x")
    expected = np.sin(2 * np.pi * mesh.points[:, 0] / 1e6)
    assert_allclose(read(path, mesh), expected, atol=2e-3)


@pytest.mark.parametrize(("value", "words"), [(np.nan, "has no value"), (-87, "repeats")])
def test_a_broken_axis_is_named(path, value, words):
    with refused(path, f"lat {words}", "element 3"):
        read(write_grid(path, latitude=np.array([-89.0, -87, value, 89])), sphere())


@pytest.mark.parametrize("middle", [0, 180])
@pytest.mark.parametrize("west", [0, -180])
@pytest.mark.parametrize("order", [np.array, np.flip, np.sort, lambda x: np.sort(x)[::-1]])
def test_a_region_across_a_seam_covers_itself_and_no_more(path, middle, west, order):
    longitude = (middle + np.arange(-20.0, 21) - west) % 360 + west
    write_grid(path, order(longitude), np.arange(-20.0, 21))
    mesh = cap(middle, 0)
    assert_allclose(read(path, mesh), smooth(*degrees(mesh)), atol=1e-4)
    for elsewhere in 15, 180:
        with refused(path, "does not reach"):
            read(path, cap(elsewhere - middle, 0))


def test_two_bands_of_latitude_are_not_joined(path):
    with refused(path, "does not reach"):
        read(write_grid(path, latitude=LATITUDE[abs(LATITUDE) > 30]), sphere(2))


def test_a_profile_drawn_by_hand_has_no_holes(path):
    y = 1e3 * np.array([0, 100, 110, 500, 510, 900, 910, 1000])
    profile = np.array([0.0, 0, 1, 1, 2, 2, 3, 3])
    field = ("y x", np.outer(profile, [1, 1]))
    write_netcdf(path, {"x": ("x", [0, 1e6]), "y": ("y", y), "field": field})
    assert_allclose(read(path, box()), np.interp(box().points[:, 1], y, profile), atol=1e-12)


def test_the_nominal_axes_of_a_tripolar_model_are_not_used_in_the_arctic(path):
    field = ("yh xh", smooth(LONGITUDE, LATITUDE[:, None]), {"coordinates": "geolon geolat"})
    write_netcdf(path, {"xh": ("xh", LONGITUDE, EAST), "yh": ("yh", LATITUDE, NORTH), "a": field})
    assert_allclose(read(path, cap(0, 0)), smooth(*degrees(cap(0, 0))), atol=4e-4)
    with refused(path, "geolon and geolat, which are not in the file", "ncks"):
        read(path, sphere())


def test_a_grid_that_stops_short_is_extended_as_asked(path):
    latitude, mesh = LATITUDE[abs(LATITUDE) < 60], sphere(3)
    write_grid(path, latitude=latitude)
    with refused(path, "does not reach", 'extend = "nearest"', "extend = 0"):
        read(path, mesh)
    outside, found = abs(degrees(mesh)[1]) > 60, read(path, mesh, extend=7)
    assert_array_equal(found == 7, outside)
    distances = np.linalg.norm(mesh.points[outside, None] - mesh.points[~outside], axis=2)
    is_nearest = distances < distances.min(axis=1, keepdims=True) + 1
    is_copied = read(path, mesh, extend="nearest")[outside, None] == found[~outside]
    assert (is_nearest & is_copied).any(axis=1).all()


def test_the_nearest_value_may_lie_across_a_period(path):
    mesh = box(cells_x=20, periodic="x")
    x = mesh.points[:, 0] % 1e6
    write_netcdf(path, {"a": ("nCells", np.where(x < 5e5, x, np.nan))})
    assert read(path, mesh, extend="nearest")[x > 8.5e5].max() < 5e4
