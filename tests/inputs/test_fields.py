import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from parswe.mesh.fields import grids, read_field, read_initial_fields, read_times

from parswe.mesh.assemble import assemble
from parswe.mesh.generators.common import turned_to
from tests.mesh.files import RADIUS, box, build, degrees, refused, sphere, write_mpas, write_netcdf

LONGITUDE, LATITUDE = np.arange(1.0, 360, 2), np.arange(-89.0, 90, 2)


def smooth(longitude, latitude):
    longitude, latitude = np.radians(longitude), np.radians(latitude)
    return np.cos(latitude) * np.cos(longitude - 1) + 0.5 * np.sin(latitude)


def write_grid(path, longitude=LONGITUDE, latitude=LATITUDE, **variables):
    field = ("lat lon", smooth(longitude, latitude[:, None]))
    axes = {"lon": ("lon", longitude), "lat": ("lat", latitude), "field": field}
    return write_netcdf(path, axes | variables)


def holed():
    """A sphere that has lost its cells 4 and 11."""
    whole = sphere(2)
    kept = ~np.isin(whole.polygons, [3, 10]).any(axis=1)
    return assemble(whole.points, whole.polygons[kept], whole.surface)


def test_a_field_may_cover_the_input_or_only_the_kept_cells(path):
    mesh, values = holed(), np.arange(162.0)
    values[[3, 10]] = np.nan
    for given in values, values[mesh.cell_ids - 1]:
        write_netcdf(path, {"depth": ("nCells", given), "other": ("nLevels", [1.0, 2.0])})
        assert_array_equal(read_field(path, None, mesh), mesh.cell_ids - 1)


def test_a_record_is_taken_from_either_end_and_from_a_single_level(path):
    values = np.arange(126.0).reshape(3, 42, 1)
    write_netcdf(path, {"h": ("Time nCells nVertLevels", values)})
    for record in 0, 1, -1:
        assert_array_equal(read_field(path, "H", sphere(), record), values[record, :, 0])
    with refused(path, "h has 3 records", "no record 3"):
        read_field(path, "h", sphere(), 3)


@pytest.mark.parametrize(
    ("variables", "name", "words"),
    [
        ({"a": ("n", np.ones(99))}, None, ["a has 99 values", "162"]),
        ({"a": ("n k", np.ones((162, 3)))}, "a", ["a varies along (n = 162, k = 3)"]),
        ({"a": ("n", np.ones(162)), "b": ("n", np.ones(162))}, None, ["variable", "a, b"]),
        ({"depth": ("n", np.ones(162))}, "dept", ["no variable dept", "did you mean depth"]),
        ({"a": ("", 1.0)}, None, ["no field"]),
    ],
)
def test_an_unusable_variable_is_named(path, variables, name, words):
    with refused(path, *words):
        read_field(write_netcdf(path, variables), name, holed())


@pytest.mark.parametrize(
    ("value", "attributes"),
    [(np.nan, {}), (-1e34, {}), (-9.0, {"_FillValue": -9.0}), (-9.0, {"missing_value": -9.0})],
)
def test_the_first_wet_cell_without_a_value_is_named(path, value, attributes):
    values = np.ones(162)
    values[[3, 20, 30]] = value
    with refused(path, "depth has a fill value", "2 of", "cell 21, at longitude"):
        read_field(write_netcdf(path, {"depth": ("nCells", values, attributes)}), None, holed())


def test_a_field_of_another_mesh_of_the_same_size_is_refused(path):
    mesh = sphere(3)
    write_mpas(path, mesh, points=mesh.points / RADIUS, a=("nCells", np.arange(642.0)))
    assert_array_equal(read_field(path, None, mesh), np.arange(642))
    with refused(path, "a belongs to another mesh"):
        read_field(path, None, turned_to(mesh, 0, -30))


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
        found = read_field(write_grid(path, longitude, latitude), None, mesh)
        assert_allclose(found, smooth(*degrees(mesh)), atol=2.2 * np.radians(2) ** 2 / 8)


def test_axes_are_known_by_their_attributes_in_any_order(path, monkeypatch):
    expected = read_field(write_grid(path), None, sphere(3))
    values = smooth(LONGITUDE[:, None], LATITUDE)
    variables = {
        "a": ("i", LONGITUDE, {"units": "degrees_east"}),
        "b": ("j", np.radians(LATITUDE), {"standard_name": "latitude", "units": "radians"}),
        "when": ("k", [0, 1], {"units": "days since 2000-01-01"}),
        "field": ("k level i j", np.stack([0 * values, values])[:, None]),
    }
    monkeypatch.setattr(grids, "_SLAB", 1000)
    found = read_field(write_netcdf(path, variables), None, sphere(3), 1)
    assert_allclose(found, expected, atol=1e-12)


def test_a_packed_grid_with_land_reaches_the_coast(path):
    packed = np.where(LATITUDE[:, None] < 30, 100, -32767) * np.ones(180, "i2")
    attributes = {"scale_factor": 0.5, "add_offset": 7.0, "_FillValue": np.int16(-32767)}
    write_grid(path, field=("lat lon", packed.astype("i2"), attributes))
    assert_allclose(read_field(path, None, build(kind="band", north=30.5, spacing=1e6)), 57)
    with refused(path, "field has a fill value", "latitude 32.00"):
        read_field(path, None, build(kind="band", north=32, spacing=1e6))


def test_a_regional_grid_may_cross_the_date_line_but_must_cover_the_mesh(path):
    write_grid(path, (np.arange(160.0, 201) + 180) % 360 - 180, np.arange(-20.0, 21))
    mesh = build(kind="cap", longitude=180, latitude=0, radius=15, spacing=4e5)
    assert_allclose(read_field(path, None, mesh), smooth(*degrees(mesh)), atol=1e-4)
    with refused(path, "grid of field does not reach", "cell 1"):
        read_field(path, None, sphere())


def test_a_plane_takes_a_grid_of_x_and_y(path):
    x, y = np.linspace(0, 1000, 5), np.array([1000.0, 300, 0])
    axes = {"x": ("x", x, {"units": "km"}), "y": ("y", y, {"units": "km"})}
    write_netcdf(path, axes | {"field": ("y x", (x + 1) * (y[:, None] + 2))})
    at_x, at_y, _ = box().points.T / 1000
    assert_allclose(read_field(path, None, box()), (at_x + 1) * (at_y + 2))
    with refused(path, "x runs from 0 to 1000 km", "sphere"):
        read_field(path, None, sphere())
    with refused(path, "lon is an angle", "plane"):
        read_field(write_grid(path), None, box())


def test_a_grid_wraps_round_a_period(path):
    x = (np.arange(50) + 0.5) * 2e4
    wave = np.sin(2 * np.pi * x / 1e6) * np.ones((2, 1))
    write_netcdf(path, {"x": ("x", x), "y": ("y", [0, 1e6]), "field": ("y x", wave)})
    mesh = box(periodic="x")
    expected = np.sin(2 * np.pi * mesh.points[:, 0] / 1e6)
    assert_allclose(read_field(path, None, mesh), expected, atol=2e-3)


@pytest.mark.parametrize(("value", "words"), [(np.nan, "has no value"), (-87, "repeats")])
def test_a_broken_axis_is_named(path, value, words):
    with refused(path, f"lat {words}", "element 3"):
        read_field(write_grid(path, latitude=np.array([-89.0, -87, value, 89])), None, sphere())


def write_series(path, attributes=None, **times):
    return write_netcdf(path, {"a": ("Time nCells", np.ones((2, 42))), **times}, attributes)


def stamps(*dates):
    return "Time StrLen", np.array([list(date.ljust(64)) for date in dates], "S1")


@pytest.mark.parametrize(
    ("attributes", "seconds"),
    [
        ({"units": "s"}, 1),
        ({"units": "Hours since 1900-01-01 00:00:0.0"}, 3600),
        ({"units": "days since 0001-1-1", "calendar": "noleap"}, 86400),
        ({"units": "months since 1960-01-01", "calendar": "360_day"}, 30 * 86400),
    ],
)
def test_times_are_given_in_seconds(path, attributes, seconds):
    write_series(path, time=("Time", [1, 3], attributes))
    assert_array_equal(read_times(path, None), [seconds, 3 * seconds])


@pytest.mark.parametrize(("calendar", "days"), [(None, 1.5), ("gregorian", 2.5)])
def test_mpas_dates_follow_their_calendar(path, calendar, days):
    xtime = stamps("0000-02-28_00:00:00", "0000-03-01_12:00:00")
    write_series(path, {"config_calendar_type": calendar}, xtime=xtime)
    assert_array_equal(read_times(path, "a"), [0, days * 86400])


def test_a_steady_field_has_no_times(path):
    assert read_times(write_grid(path), None) is None


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ({"time": ("Time", [3, 3], {"units": "s"})}, "time does not increase from record 0 to 1"),
        ({"time": ("Time", [0, np.nan], {"units": "s"})}, "time has no value in record 1"),
        ({"time": ("Time", [0, 1], {"units": "steps"})}, 'time has the units "steps"'),
        ({"xtime": stamps("0001-01-01", "0001-13-01")}, 'xtime is "0001-13-01" in record 1'),
        ({}, "Time has no times"),
    ],
)
def test_unusable_times_are_named(path, times, words):
    with refused(path, words):
        read_times(write_series(path, **times), "a")


@pytest.mark.parametrize(
    "names",
    ["u v", "vorticity divergence topography", "u v vorticity divergence topography coriolis"],
)
def test_an_initial_file_gives_all_that_it_has(path, names):
    given = {name: np.full(42, 1.0 + i) for i, name in enumerate(["thickness", *names.split()])}
    write_netcdf(path, {name: ("Time nCells", [0 * x, x]) for name, x in given.items()})
    np.testing.assert_equal(read_initial_fields(path, sphere(), -1), given)


@pytest.mark.parametrize(
    ("names", "record", "words"),
    [("u v", 0, "no variable thickness"), ("h u", 0, "u and v"), ("h u v", 2, "no record 2")],
)
def test_an_incomplete_initial_file_is_refused(path, names, record, words):
    write_netcdf(path, dict.fromkeys(names.split(), ("nCells", np.ones(42))))
    with refused(path, words):
        read_initial_fields(path, sphere(), record)


def rotation(mesh):
    """u and v of a solid rotation about the x axis, which blows across the poles."""
    velocity = np.cross([1, 0, 0], mesh.points / RADIUS)
    return [(velocity * axis).sum(axis=1) for axis in mesh.surface.axes(mesh.points)]


def test_a_gridded_flow_crosses_the_poles(path):
    longitude, latitude = np.radians(np.meshgrid(LONGITUDE, LATITUDE))
    u, v = -np.cos(longitude) * np.sin(latitude), np.sin(longitude)
    write_grid(path, thickness=("lat lon", 1 + 0 * u), u=("lat lon", u), v=("lat lon", v))
    fields = read_initial_fields(path, sphere(3), 0)
    assert_allclose([fields["u"], fields["v"]], rotation(sphere(3)), atol=4e-4)


def write_state(path, mesh, **changes):
    """That rotation as MPAS has it, on edges in an order and direction of their own."""
    random = np.random.default_rng(0)
    ends = random.permuted(random.permutation(mesh.edges.cells), axis=1)
    start, end = mesh.points[ends.T] / RADIUS
    middle, normal = mesh.surface.up(start + end), mesh.surface.up(end - start)
    across = (np.cross([1, 0, 0], middle) * normal).sum(axis=1)
    cells = np.arange(mesh.cell_count) + 1.0
    variables = {
        "cellsOnEdge": ("nEdges TWO", ends + 1),
        "u": ("Time nEdges nVertLevels", across[None, :, None]),
        "v": ("Time nEdges nVertLevels", 0 * across[None, :, None]),
        "h": ("Time nCells nVertLevels", cells[None, :, None]),
        "h_s": ("nCells", -cells),
        "fCell": ("nCells", 2 * cells),
        "fEdge": ("nEdges", middle[:, 2]),
    }
    return write_mpas(path, mesh, **variables | changes)


def test_an_mpas_state_gives_the_flow_across_its_own_edges(path):
    mesh = holed()
    fields = read_initial_fields(write_state(path, sphere(2)), mesh, -1)
    assert_allclose([fields["u"], fields["v"]], rotation(mesh), atol=1e-12)
    for name, factor in {"thickness": 1, "topography": -1, "coriolis": 2}.items():
        assert_array_equal(fields[name], factor * mesh.cell_ids)


def test_an_mpas_state_with_no_f_on_its_cells_takes_that_of_its_edges(path):
    write_state(path, sphere(3), fCell=("nCells", np.zeros(642)))
    found = read_initial_fields(path, sphere(3), -1)["coriolis"]
    assert_allclose(found, sphere(3).points[:, 2] / RADIUS, atol=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cellsOnEdge": None}, "no cellsOnEdge"),
        ({"cellsOnEdge": ("nEdges TWO", np.full((120, 2), 50))}, "[50, 50] at edge 1"),
        ({"cellsOnEdge": ("nEdges TWO", np.zeros((120, 2), int))}, "cell 1 too few edges"),
        ({"u": ("nEdges", np.where(np.arange(120) < 6, 0, np.nan))}, "NaN at edge 7"),
    ],
)
def test_a_broken_mpas_state_is_named(path, changes, words):
    with refused(path, words):
        read_initial_fields(write_state(path, sphere(), **changes), sphere(), -1)
