"""Grid mappings. The projections' formulas are those of Snyder (1987), for a sphere."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from tests.inputs.fields import (
    EAST,
    LATITUDE,
    LONGITUDE,
    NORTH,
    angles,
    cap,
    flow,
    flow_on,
    read,
    read_vector,
    smooth,
    turn,
    unit,
    write_grid,
)
from tests.mesh.files import RADIUS, degrees, refused, sphere, write_netcdf

POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_longitude": -162.0,
    "grid_north_pole_latitude": 39.25,
}


def write_mapped(path, x, y, place, mapping, units, **changes):
    """``place`` gives the points at x and y. The flow's components lie along those two."""
    kind = "grid_{}itude" if units == "degrees" else "projection_{}_coordinate"
    names = ("long", "lat") if units == "degrees" else "xy"
    variables = {
        axis: (axis, values, {"units": units, "standard_name": kind.format(name)})
        for axis, values, name in zip("xy", (x, y), names, strict=True)
    }
    x, y = np.meshgrid(x, y)
    points = place(x, y)
    steps = [place(x + dx, y + dy) - place(x - dx, y - dy) for dx, dy in 1e-2 * np.eye(2)]
    u, v = flow(points, steps / np.linalg.norm(steps, axis=-1, keepdims=True))
    for name, values in {"field": smooth(*angles(points)), "u": u, "v": v}.items():
        variables[name] = ("y x", values, {"grid_mapping": "crs"})
    variables["crs"] = ("", np.array(b" ", "S1"), mapping)
    return write_netcdf(path, variables | changes)


def assert_exact(path, mesh, tolerance):
    assert_allclose(read(path, mesh, variable="field"), smooth(*degrees(mesh)), atol=tolerance)
    assert_allclose(read_vector(path, mesh, axes="grid"), flow_on(mesh), atol=tolerance)


def rotated(x, y):
    return unit(x, y) @ turn(-162, 39.25)


@pytest.mark.parametrize("latitude", [LATITUDE, np.arange(90.0, -91, -2)])
def test_a_global_rotated_grid_reaches_both_pairs_of_poles(path, latitude):
    def place(x, y):
        return rotated(x, y.clip(-89.9999, 89.9999))

    write_mapped(path, LONGITUDE, latitude, place, POLE, "degrees")
    for mesh in sphere(3), cap(-162, 39.25, 4):
        assert_exact(path, mesh, 6e-4)


@pytest.mark.parametrize("first", [-20, 340])
def test_a_regional_rotated_grid_is_of_second_order(path, first):
    errors, mesh = [], cap(18, 51)
    for step in 2, 1:
        lines = np.arange(0.0, 41, step)
        write_mapped(path, first + lines, lines - 20, rotated, POLE, "degrees")
        errors.append(np.abs(read(path, mesh, variable="field") - smooth(*degrees(mesh))).max())
    assert 3.5 < errors[0] / errors[1] < 4.5 and errors[1] < 1e-4
    with refused(path, "does not reach"):
        read(path, cap(0, 0), variable="field")


def test_a_rotated_grid_may_be_turned_about_its_pole(path):
    mapping = POLE | {"north_pole_grid_longitude": 30.0}
    write_mapped(path, LONGITUDE, LATITUDE, lambda x, y: rotated(x - 30, y), mapping, "degrees")
    assert_exact(path, sphere(2), 6e-4)


def test_a_rotated_grid_without_its_pole_is_refused(path):
    with refused(path, "not be true latitude and longitude", "no grid mapping"):
        write_mapped(path, LONGITUDE, LATITUDE, rotated, POLE, "degrees", crs=None)
        read(path, sphere(), variable="field")


@pytest.mark.parametrize(
    ("mapping", "said", "is_plain"),
    [
        ("rotated_pole", EAST, False),
        ("crs", {"units": "degrees"}, False),
        ("crs", EAST, True),
        ("rotated_pole", {"standard_name": "longitude"}, True),
    ],
)
def test_a_missing_mapping_needs_longitudes_that_say_they_are_true(path, mapping, said, is_plain):
    field = ("lat lon", smooth(LONGITUDE, LATITUDE[:, None]), {"grid_mapping": mapping})
    write_grid(path, lon=("lon", LONGITUDE, said), field=field)
    if is_plain:
        assert_allclose(read(path, sphere()), smooth(*degrees(sphere())), atol=4e-4)
    else:
        with refused(path, "no grid mapping", "standard_name"):
            read(path, sphere())


def lambert(x, y):
    """Tangent at 40° N, about 100° W."""
    cone, radius = np.sin(np.radians(40)), RADIUS / np.tan(np.radians(40))
    tangent = np.tan(np.radians(65)) * (radius / np.hypot(x, radius - y)) ** (1 / cone)
    longitude = np.degrees(np.arctan2(x, radius - y)) / cone - 100
    return unit(longitude, 2 * np.degrees(np.arctan(tangent)) - 90)


def stereographic(x, y):
    """True at 70° N, with 45° W straight down."""
    colatitude = 2 * np.arctan(np.hypot(x, y) / (RADIUS * (1 + np.sin(np.radians(70)))))
    return unit(np.degrees(np.arctan2(x, -y)) - 45, 90 - np.degrees(colatitude))


def mercator(x, y):
    return unit(180 + np.degrees(x / RADIUS), np.degrees(np.arctan(np.sinh(y / RADIUS))))


LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": 40.0,
    "longitude_of_central_meridian": 260.0,
    "latitude_of_projection_origin": 40.0,
}
STEREOGRAPHIC = {
    "grid_mapping_name": "polar_stereographic",
    "standard_parallel": 70.0,
    "straight_vertical_longitude_from_pole": -45.0,
    "latitude_of_projection_origin": 90.0,
}
MERCATOR = {
    "grid_mapping_name": "mercator",
    "standard_parallel": 0.0,
    "longitude_of_projection_origin": 180.0,
}
LINES = np.arange(-1500.0, 1501, 100)


@pytest.mark.parametrize(
    ("units", "metres", "origin"),
    [
        ("m", 1, 5e5),
        ("km", 1e3, 500),
        ("km", 1e3, 5e5),
        ("US_survey_foot", 1200 / 3937, 5e5 * 3937 / 1200),
    ],
)
@pytest.mark.parametrize(
    ("place", "mapping", "centre"),
    [
        (lambert, LAMBERT, (-100, 40)),
        (stereographic, STEREOGRAPHIC, (0, 90)),
        (mercator, MERCATOR, (180, 0)),
    ],
)
def test_a_projection_is_read_by_its_attributes(
    path, place, mapping, centre, units, metres, origin
):
    x, y = (LINES + 500) * 1e3 / metres, LINES[::-1] * 1e3 / metres
    mapping = mapping | {"earth_radius": RADIUS, "false_easting": origin}
    write_mapped(path, x, y, lambda x, y: place(x * metres - 5e5, y * metres), mapping, units)
    assert_exact(path, cap(*centre), 2e-4)
    with refused(path, "does not reach"):
        read(path, sphere(), variable="field")


@pytest.mark.parametrize(
    ("code", "key", "more"),
    [
        (32631, "crs_wkt", {}),
        (32631, "spatial_ref", {}),
        (32631, "epsg_code", {"grid_mapping_name": "universal_transverse_mercator"}),
        # Its longitudes count from Paris, in grads.
        (27572, "crs_wkt", {}),
    ],
)
def test_a_projection_is_read_by_its_definition(path, code, key, more):
    to_map = pyproj.Transformer.from_crs(4326, code, always_xy=True)

    def place(x, y):
        return unit(*to_map.transform(x, y, direction="INVERSE"))

    x, y = np.add.outer(to_map.transform(3, 47), 400 * LINES)
    definition = np.int32(code) if key == "epsg_code" else pyproj.CRS(code).to_wkt()
    write_mapped(path, x, y, place, more | {key: definition}, "m")
    assert_allclose(
        read(path, cap(3, 47, 4), variable="field"), smooth(*degrees(cap(3, 47, 4))), atol=2e-5
    )


@pytest.mark.parametrize(
    "mapping", [LAMBERT | {"standard_parallel": 25.0}, {"grid_mapping_name": "odd"}]
)
def test_true_coordinates_overrule_a_mapping_that_is_wrong(path, mapping):
    longitude, latitude = angles(lambert(*np.meshgrid(1e3 * LINES, 1e3 * LINES)))
    sheets = {"lon": ("y x", longitude, EAST), "lat": ("y x", latitude, NORTH)}
    write_mapped(
        path,
        1e3 * LINES,
        1e3 * LINES[::-1],
        lambert,
        mapping,
        "m",
        **{name: (order, values[::-1], said) for name, (order, values, said) in sheets.items()},
    )
    assert_exact(path, cap(-100, 40), 2e-4)


def test_a_gebco_grid_is_plain_for_all_its_mapping(path):
    said = {"standard_name": "height_above_mean_sea_level", "grid_mapping": "crs"}
    mapping = {"grid_mapping_name": "latitude_longitude", "epsg_code": "EPSG:4326"}
    elevation = ("lat lon", smooth(LONGITUDE, LATITUDE[:, None]), said)
    write_grid(path, elevation=elevation, crs=("", np.array(b" ", "S1"), mapping))
    assert_allclose(read(path, sphere()), smooth(*degrees(sphere())), atol=4e-4)
