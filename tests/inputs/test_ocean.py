import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.config import load_config
from parswe.mesh.quality import is_sound
from parswe.model import Model
from tests.mesh.files import RADIUS, degrees, faces, refused, sphere, write_netcdf
from tests.support import command

LONGITUDE, LATITUDE = np.arange(-179.0, 180, 2), np.arange(89.0, -90, -2)
# A continent along the equator, from 19.5° S to 41° N, parts a small sea from a large one.
DEPTH = np.maximum(100 * (LATITUDE - 41), 100 * (-19.5 - LATITUDE))[:, None] * np.ones(180)


def write_grid(path, name, values, attributes=None):
    axes = {"lon": ("lon", LONGITUDE), "lat": ("lat", LATITUDE)}
    return write_netcdf(path, axes | {name: ("lat lon", values, attributes or {})})


def ocean(**keys):
    return load_config({"mesh": {"kind": "ocean", "level": 3, **keys}}).mesh.build(RADIUS)


def assert_cut(mesh, south, north):
    whole = sphere(3)
    latitude = degrees(whole)[1]
    wet = ((latitude < south) | (latitude > north))[whole.polygons].all(axis=1)
    assert faces(mesh.cell_ids[mesh.polygons] - 1) == faces(whole.polygons[wet])
    assert_array_equal(mesh.points, whole.points[mesh.cell_ids - 1])


@pytest.mark.parametrize(
    ("name", "values", "attributes"),
    [
        ("depth", DEPTH, {}),
        ("elevation", -DEPTH, {}),
        ("z", -DEPTH, {}),
        ("topo", DEPTH, {"long_name": "positive is down"}),
        ("z", DEPTH, {"long_name": "bed level (+ve down)"}),
        ("z", DEPTH, {"comment": "positive values are below sea level"}),
        ("depth", -DEPTH, {"comment": "negative values are below sea level"}),
        ("z", DEPTH, {"positive": "down"}),
        ("depth", np.where(DEPTH > 0, -DEPTH, 1e20), {"_FillValue": 1e20}),
        ("bed", DEPTH.clip(0), {}),
        ("topo", DEPTH, {"long_name": "bottom topography, positive down"}),
        ("elevation", -DEPTH, {"standard_name": "height_above_mean_sea_level"}),
        ("HT", 100 * DEPTH.clip(0), {"long_name": "ocean depth", "units": "centimeter"}),
    ],
)
def test_depths_and_heights_give_the_same_ocean(path, name, values, attributes):
    mesh = ocean(depth=write_grid(path, name, values, attributes), minimum_depth=500)
    assert_cut(mesh, -24.5, 46)
    assert mesh.topology.basin_count == 2


def test_an_unclear_sign_is_asked_for(path):
    with refused(path, "bed has values of both signs", 'positive = "up"'):
        ocean(depth=write_grid(path, "bed", -DEPTH))
    assert_cut(ocean(depth=path, positive="up"), -19.6, 41.1)


@pytest.mark.parametrize(
    ("name", "sea", "land", "said"),
    [
        ("depth", -4000, 300, {}),
        ("depth", -50, 500, {}),
        ("z", 4000, -300, {}),
        ("topo", 50, -500, {}),
        ("z", 0, 300, {}),
        ("elevation", 4000, -300, {"comment": "ocean positive"}),
    ],
)
def test_a_guess_never_cuts_the_ocean_from_the_land(path, name, sea, land, said):
    with refused(path, "which way", "positive"):
        ocean(depth=write_grid(path, name, np.where(DEPTH > 0, sea, land), said))


def test_either_mask_gives_the_same_ocean(path):
    assert_cut(ocean(sea_mask=write_grid(path, "mask", (DEPTH > 0) * 1)), -20, 42)
    assert_cut(ocean(land_mask=write_grid(path, "mask", (DEPTH <= 0) * 1)), -20, 42)
    assert_cut(ocean(land_mask=path, basins="largest"), -20, 91)


def test_a_ragged_coast_on_a_refined_sphere_is_sound_and_wet(path):
    depth = np.random.default_rng(0).uniform(-30, 100, DEPTH.shape)
    table = {"kind": "ocean", "level": 3, "depth": write_grid(path, "depth", depth), "ratio": 6}
    recipe = load_config({"mesh": table | {"positive": "down"}}).mesh
    mesh = recipe.build(RADIUS)
    assert is_sound(mesh) and mesh.topology.coast_count > 5
    assert recipe.cell_fields(mesh)["topography"].values.max() <= -10


def test_an_ocean_needs_one_field_and_some_water(path):
    for keys in {}, {"depth": path, "sea_mask": path}:
        with refused("one of depth, sea_mask or land_mask"):
            ocean(**keys)
    with refused(path, "no cell wet"):
        ocean(sea_mask=write_grid(path, "mask", 0 * DEPTH))


def test_the_depth_is_the_topography_of_a_run_by_either_way(path, engine):
    write_grid(path, "depth", DEPTH)
    made, run_file = path.with_name("ocean.nc"), path.with_name("run.toml")
    run_file.write_text(
        f'mesh = {{ kind = "ocean", level = 3, depth = "{path.name}", minimum_depth = 500 }}\n'
        f'topography = {{ file = "{path.name}", scale = -1 }}\ncase = "gravity-wave"\n'
    )
    command("mesh", "make", run_file, made)
    from_file = {"mesh": {"file": made}, "topography": {"file": made}, "case": "gravity-wave"}
    for config in load_config(file=run_file), load_config(from_file):
        with Model(config, engine) as model:
            latitude = degrees(model.mesh)[1].clip(-89, 89)
            depth = np.maximum(100 * (latitude - 41), 100 * (-19.5 - latitude))
            assert_allclose(model.field("topography"), -depth)


def test_depths_that_are_all_above_the_sea_leave_no_ocean(path):
    with refused(path, "no cell wet"):
        ocean(depth=write_grid(path, "depth", DEPTH.clip(max=0), {"positive": "down"}))


def test_an_orography_is_not_taken_for_depths(path):
    with refused(path, "no negative values", "positive"):
        ocean(depth=write_grid(path, "orog", (-DEPTH).clip(0)))


def test_an_undeclared_fill_is_land_once_it_is_named(path):
    write_grid(path, "z", np.where(DEPTH > 0, -DEPTH, -9999))
    with refused(path, "missing = -9999"):
        ocean(depth=path)
    assert_cut(ocean(depth=path, missing=-9999, minimum_depth=500), -24.5, 46)


def test_a_mask_may_be_in_percent(path):
    land = np.where(DEPTH > 0, 10, 90)
    assert_cut(ocean(land_mask=write_grid(path, "sftlf", land, {"units": "%"})), -20, 42)


def test_an_averaged_ocean_has_no_islands_smaller_than_its_cells(path):
    is_islet = np.random.default_rng(0).random(DEPTH.shape) < 0.1
    write_grid(path, "elevation", np.where(is_islet, 1000.0, -1000.0))
    assert ocean(depth=path, level=2).cell_count < 162
    table = {"kind": "ocean", "level": 2, "depth": path, "average": True}
    recipe = load_config({"mesh": table}).mesh
    mesh = recipe.build(RADIUS)
    assert mesh.cell_count == 162
    assert_allclose(recipe.bottom(mesh), -800, atol=250)


def test_a_run_takes_its_bottom_from_the_ocean(path, engine):
    table = {"kind": "ocean", "level": 3, "depth": write_grid(path, "depth", DEPTH)}
    with Model(load_config({"mesh": table, "case": "gravity-wave"}), engine) as model:
        latitude = degrees(model.mesh)[1]
        south = (latitude < -22) & (latitude > -89)
        assert_allclose(model.field("topography")[south], 100 * (latitude[south] + 19.5))


@pytest.mark.parametrize("name", ["etopo20.cdf", "etopo60.cdf"])
@pytest.mark.parametrize(("level", "average"), [(2, True), (4, False)])
def test_the_real_ocean_raises_no_alarm(test_data, name, level, average):
    depth = test_data / "ocean" / name
    table = {"kind": "ocean", "level": level, "depth": depth, "average": average}
    recipe = load_config({"mesh": table}).mesh
    assert -4300 < recipe.bottom(recipe.build(RADIUS)).mean() < -3000


def test_two_wet_corners_keep_the_oceans_area_whatever_the_lands_height(path):
    keys = {"kind": "ocean", "level": 4, "depth": path, "minimum_depth": 25}
    recipe, bottoms = load_config({"mesh": keys | {"wet_corners": 2, "average": True}}).mesh, []
    for land in -3000, 1e20:
        said = {"_FillValue": 1e20, "positive": "down"}
        write_grid(path, "depth", np.where(DEPTH > 0, 4000.0, land), said)
        bottoms.append(recipe.bottom(sphere(4)))
    mesh = ocean(**keys, wet_corners=2)
    area = 2 * np.pi * (2 - np.sin(np.radians([42, 20])).sum())
    assert is_sound(mesh)
    assert mesh.cell_area.sum() / RADIUS**2 == pytest.approx(area, rel=0.015)
    assert ocean(**keys).cell_area.sum() / RADIUS**2 < 0.96 * area
    assert_allclose(*bottoms)
    assert_allclose([bottoms[0].min(), bottoms[0].max()], [-4000, -25])
