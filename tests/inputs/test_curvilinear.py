import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.inputs.fields import (
    EAST,
    LATITUDE,
    LONGITUDE,
    NORTH,
    angles,
    cap,
    east_and_north,
    flow,
    flow_on,
    read,
    read_vector,
    smooth,
    turn,
    unit,
    write_sheets,
)
from tests.mesh.files import box, build, degrees, refused, sphere, write_netcdf


def bent(step=1.0, shift=(0, 0)):
    """A sheared region about the date line at 50° N, moved by parts of a step."""
    lines = np.arange(-20, 20.1, step)
    x, y = np.meshgrid(lines + step * shift[0], lines + step * shift[1])
    return unit(x + y**2 / 100, y + x / 5) @ turn(0, 40)


def displaced(longitude=LONGITUDE, latitude=LATITUDE):
    """A global grid with its pole in Greenland, as POP has."""
    return unit(longitude, latitude[:, None]) @ turn(-40, 75)


def tripolar(overlap):
    """Confocal ellipses about the north pole, whose last row folds onto itself."""
    angle = np.radians(np.arange(1.0 - 2 * overlap, 360 + 2 * overlap, 2))
    size = 0.04 * (np.arange(90, -1 - overlap, -1)[:, None] + (1 - overlap) / 2)
    plane = 0.2 * np.cosh(size + 1j * angle)
    return unit(np.degrees(np.angle(plane)), 90 - 2 * np.degrees(np.arctan(abs(plane))))


def error(path, mesh, **keys):
    return np.abs(read(path, mesh, **keys) - smooth(*degrees(mesh))).max()


def test_a_region_is_of_second_order_and_ends_at_its_rim(path):
    coarse, fine = (error(write_sheets(path, bent(step)), cap(180, 50)) for step in (2, 1))
    assert 3.3 < coarse / fine < 4.7 and fine < 1.5e-4
    with refused(path, "does not reach"):
        read(path, cap(180, 70))


@pytest.mark.parametrize("longitude", [LONGITUDE, np.arange(-1.0, 362, 2)])
@pytest.mark.parametrize("latitude", [LATITUDE, np.arange(-90.0, 91, 2)])
def test_a_global_grid_closes_at_its_seam_and_its_poles(path, longitude, latitude):
    write_sheets(path, displaced(longitude, latitude), "nlat nlon")
    for mesh in sphere(4), cap(-40, 75, 4):
        assert error(path, mesh) < 6e-4


def test_a_wide_hole_at_the_pole_is_not_filled(path):
    with refused(path, "does not reach"):
        read(write_sheets(path, displaced(latitude=LATITUDE[:-4])), cap(-40, 75))


@pytest.mark.parametrize("overlap", [0, 1])
def test_a_tripolar_grid_closes_along_its_fold(path, overlap):
    write_sheets(path, tripolar(overlap))
    assert error(path, build(kind="cap", latitude=90, radius=35, spacing=1.5e5)) < 4e-4


@pytest.mark.parametrize("blank", [np.nan, 0, -1])
def test_land_may_have_no_coordinates(path, blank):
    longitude, latitude = angles(displaced())
    values = smooth(longitude, latitude)
    for land in np.s_[40:50, 85:95], np.s_[70:75, 50:60]:
        longitude[land], latitude[land], values[land] = blank, blank, np.nan
    sheets = {"nav_lon": ("y x", longitude), "nav_lat": ("y x", latitude)}
    write_netcdf(path, sheets | {"field": ("y x", values)})
    assert error(path, cap(0, 0)) < 6e-4
    # This lies across the seam.
    assert error(path, cap(140, 15)) < 6e-4


def test_coordinates_may_be_transposed_and_have_a_time(path):
    longitude, latitude = angles(bent())
    order = "Time south_north west_east"
    variables = {
        "XLONG": (order, [longitude] * 2, {"units": "degree_east"}),
        "XLAT": (order, [latitude] * 2, {"units": "degree_north"}),
        "HGT": ("west_east south_north", smooth(longitude, latitude).T),
    }
    assert error(write_netcdf(path, variables), cap(180, 50)) < 1.5e-4


def test_a_field_says_which_of_several_grids_is_its_own(path):
    variables = {}
    for kind, shift in {"T": (0, 0), "U": (0.5, 0.5)}.items():
        longitude, latitude = angles(bent(shift=shift))
        variables[f"{kind}LONG"] = ("nlat nlon", longitude, EAST)
        variables[f"{kind}LAT"] = ("nlat nlon", latitude, NORTH)
    field = ("nlat nlon", smooth(longitude, latitude))
    write_netcdf(path, variables | {"HU": (*field, {"coordinates": "ULONG ULAT"})})
    assert error(path, cap(180, 50)) < 1.5e-4
    with refused(path, "TLAT and TLONG, ULAT and ULONG", "coordinates"):
        read(write_netcdf(path, variables | {"HU": field}), cap(180, 50))


@pytest.mark.parametrize("names", ["x_rho y_rho xi_rho eta_rho", "xc yc x y"])
def test_a_plane_takes_a_turned_grid_and_its_vectors(path, names):
    x_name, y_name, column, row = names.split()
    lines, order = np.arange(-10, 11), f"{row} {column}"
    place = 500 + 500j + 100 * (lines + 1j * lines[:, None]) * np.exp(0.5j)
    variables = {
        column: (column, lines + 10),
        row: (row, lines + 10),
        x_name: (order, place.real, {"units": "km"}),
        y_name: (order, place.imag, {"units": "km"}),
        "u": (order, place.real + 2 * place.imag),
        "v": (order, 0 * place.real),
    }
    speed = box().points @ [1e-3, 2e-3, 0]
    found = read_vector(write_netcdf(path, variables), box(), axes="grid")
    assert_allclose(found, np.outer([np.cos(0.5), np.sin(0.5)], speed), atol=1e-9)


def along_grid(axis, shift=(0, 0)):
    """The points of a rotated region, and the flow along one of its axes."""
    lines = np.arange(-20.0, 21)
    x, y = np.meshgrid(lines + shift[0], lines + shift[1])
    points, way = unit(x, y) @ turn(0, 40), east_and_north(x, y)[axis] @ turn(0, 40)
    return points, flow(points, [way])[0]


def test_staggered_components_are_each_read_at_their_own_points(path):
    variables = {}
    for axis, name in enumerate("uv"):
        points, values = along_grid(axis, np.eye(2)[axis] / 2)
        order, (longitude, latitude) = f"eta_{name} xi_{name}", angles(points)
        variables |= {f"lon_{name}": (order, longitude), f"lat_{name}": (order, latitude)}
        variables[name] = (order, values)
    write_netcdf(path, variables)
    assert_allclose(read_vector(path, cap(180, 50), axes="grid"), flow_on(cap(180, 50)), atol=2e-4)
    with refused(path, "which way it points", 'axes = "grid"', 'axes = "east-north"'):
        read_vector(path, cap(180, 50))


@pytest.mark.parametrize(
    ("said", "follows_grid"),
    [
        ({"standard_name": "surface_downward_x_stress"}, True),
        ({"standard_name": "grid_eastward_wind"}, True),
        ({"long_name": "Windstress in grid-x direction"}, True),
        ({"GRIB_uvRelativeToGrid": 1}, True),
        ({"GRIB_uvRelativeToGrid": 1, "standard_name": "eastward_wind"}, True),
        ({"GRIB_uvRelativeToGrid": 0}, False),
        ({"standard_name": "eastward_wind"}, False),
    ],
)
def test_a_file_may_say_which_way_its_vectors_point(path, said, follows_grid):
    (points, u), (_, v) = along_grid(0), along_grid(1)
    if not follows_grid:
        u, v = flow(points, east_and_north(*angles(points)))
    write_sheets(path, points, u=("y x", u, said), v=("y x", v, said))
    assert_allclose(read_vector(path, cap(180, 50)), flow_on(cap(180, 50)), atol=2e-4)
    wrong = read_vector(path, cap(180, 50), axes="east-north" if follows_grid else "grid")
    assert np.abs(wrong - flow_on(cap(180, 50))).max() > 0.05


@pytest.mark.parametrize(
    ("order", "change", "more", "is_known"),
    [
        ("x y", lambda a: a.swapaxes(0, 1), {}, True),
        ("a b", lambda a: a.swapaxes(0, 1), {}, False),
        ("y x", np.flipud, {"y": ("y", np.arange(41)[::-1])}, True),
        ("y x", np.flipud, {}, False),
    ],
)
def test_a_rearranged_grid_must_say_how_its_axes_run(path, order, change, more, is_known):
    points, u, v = map(change, (*along_grid(0), along_grid(1)[1]))
    write_sheets(path, points, order, u=(order, u), v=(order, v), **more)
    mesh = cap(180, 50)
    if is_known:
        assert_allclose(read_vector(path, mesh, axes="grid"), flow_on(mesh), atol=2e-4)
    else:
        with refused(path, "transposed or reversed", 'axis = "X"'):
            read_vector(path, mesh, axes="grid")
