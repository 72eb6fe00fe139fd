import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.mesh.assemble import assemble
from parswe.mesh.formats.recipe import MeshFile, read_cell_fields
from parswe.mesh.prepare import prepare_mesh
from parswe.mesh.rings import find_rings
from tests.mesh.files import (
    FLAVOURS,
    RADIUS,
    assert_same,
    box,
    build,
    degrees,
    read_mesh,
    refused,
    sphere,
    write_mpas,
    write_ugrid,
)

NO_XYZ = {"xCell": None, "yCell": None, "zCell": None}
ANGLES = ("degrees_east", "degrees_north")


@pytest.mark.parametrize("flavour", [*FLAVOURS, "NETCDF4_CLASSIC"])
@pytest.mark.parametrize(("kind", "precision"), [("f8", 1e-14), ("f4", 2e-7)])
def test_every_netcdf_flavour_is_read(path, flavour, kind, precision):
    for mesh in sphere(), box(periodic="both"), box(lattice="square"):
        record = ("Time nCells", np.ones((2, mesh.cell_count), "i2"))
        write_mpas(path, mesh, flavour, points=mesh.points.astype(kind), h=record)
        assert_same(read_mesh(path, RADIUS), mesh, precision)


def test_clockwise_triangles_on_a_unit_sphere_are_turned_and_scaled(path):
    mesh = sphere()
    corners = mesh.polygons + 1
    corners[::2] = corners[::2, ::-1]
    write_mpas(path, mesh, points=mesh.points / RADIUS, corners=corners)
    assert_same(read_mesh(path, RADIUS), mesh)


@pytest.mark.parametrize("flag", ["YES             ", "yes", None])
def test_a_regional_mesh_is_on_the_sphere_however_it_is_flagged(path, flag):
    mesh = build(kind="cap", latitude=40, radius=5, spacing=2e5)
    write_mpas(path, mesh, points=mesh.points / RADIUS, flags={"on_a_sphere": flag})
    assert_same(read_mesh(path, RADIUS), mesh)


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("unit", [1, np.pi / 180])
def test_longitude_and_latitude_serve_without_x_y_and_z(path, west, unit):
    longitude, latitude = degrees(sphere())
    longitude = (longitude - west) % 360 + west
    angles = {"lonCell": ("nCells", unit * longitude), "latCell": ("nCells", unit * latitude)}
    assert_same(read_mesh(write_mpas(path, sphere(), **NO_XYZ, **angles), RADIUS), sphere())


@pytest.mark.parametrize("none", [0, -1])
def test_a_culled_mesh_keeps_its_whole_triangles_and_counts_the_rest(path, none):
    whole = sphere(2)
    is_wet = whole.points[:, 2] < 0.3 * RADIUS
    is_wet[whole.points[:, 2].argmax()] = True
    number = np.where(is_wet, np.cumsum(is_wet), none)
    write_mpas(path, whole, points=whole.points[is_wet], corners=number[whole.polygons])
    lines = []
    mesh = prepare_mesh(MeshFile(file=path), RADIUS, lines.append)
    wet_triangles = whole.polygons[is_wet[whole.polygons].all(axis=1)]
    assert_same(mesh, assemble(whole.points, wet_triangles, whole.surface))
    assert_allclose(whole.points[is_wet][mesh.cell_ids - 1], mesh.points, atol=1e-6)
    assert len(lines) == 1
    assert lines[0].startswith(f"Dropped 1 of the mesh's {is_wet.sum()} cells")


@pytest.mark.parametrize(("name", "mark"), [("areaCell", -1.0), ("cullCell", 1)])
def test_the_rim_of_a_mesh_that_is_not_yet_culled_is_left_out(path, name, mark):
    torus = box(periodic="both", cells_x=8)
    x, y, _ = torus.points.T
    is_rim = (y == y.min()) | (y == y.max()) | (x < 1e5) | (x > 9e5)
    flags = {"is_periodic": "NO"}
    write_mpas(path, torus, flags=flags, **{name: ("nCells", np.where(is_rim, mark, 0))})
    mesh = read_mesh(path, RADIUS)
    assert_array_equal(mesh.cell_ids - 1, np.flatnonzero(~is_rim))
    assert (mesh.topology.coast_count, mesh.surface.period) == (1, (0, 0))


def test_stored_geometry_is_ignored_even_where_every_area_is_minus_one(path):
    mesh = sphere()
    kites = ("nVertices vertexDegree", np.full(mesh.polygons.shape, np.nan))
    write_mpas(path, mesh, areaCell=("nCells", -np.ones(42)), kiteAreasOnVertex=kites)
    assert_allclose(read_mesh(path, RADIUS).cell_area.sum(), 4 * np.pi * RADIUS**2)


def test_a_period_of_zero_means_walls(path):
    mesh = read_mesh(write_mpas(path, box(periodic="x")), RADIUS)
    assert (mesh.surface.period, mesh.topology.coast_count) == ((1e6, 0), 2)


def test_a_rounded_period_still_closes_the_plane(path):
    write_mpas(path, box(periodic="both"), flags={"y_period": 1e6 - 3, "is_periodic": None})
    assert not read_mesh(path, RADIUS).edges.on_wall.any()


def test_a_missing_period_is_asked_for(path):
    write_mpas(path, box(periodic="x"), flags={"x_period": None, "y_period": None})
    with refused(path, "x_period"):
        read_mesh(path, RADIUS)
    assert_same(read_mesh(path, RADIUS, x_period=1e6), box(periodic="x"))


@pytest.mark.parametrize(("first", "stated"), [(0, True), (0, False), (1, True), (1, False)])
@pytest.mark.parametrize("transposed", [False, True])
def test_ugrid_is_read_from_either_base_and_either_way_round(path, first, stated, transposed):
    corners = sphere().polygons[:, ::-1] + first
    table = {"start_index": first} if stated else {}
    write_ugrid(path, *degrees(sphere()), corners.T if transposed else corners, ANGLES, table)
    assert_same(read_mesh(path, RADIUS), sphere())


def test_ugrid_may_list_latitude_first_and_pad_its_triangles(path):
    corners = np.pad(sphere().polygons, [(0, 0), (0, 1)], constant_values=-999)
    write_ugrid(path, *degrees(sphere())[::-1], corners, ANGLES[::-1], {"_FillValue": -999})
    assert_same(read_mesh(path, RADIUS), sphere())


def test_ugrid_in_kilometres_has_its_fields(path):
    x, y, _ = box().points.T / 1000
    write_ugrid(path, x, y, box().polygons, ("km", "km"), depth=("node", x + y))
    assert_same(read_mesh(path, RADIUS), box())
    [(name, field)] = read_cell_fields(path).items()
    assert name == "depth"
    assert_array_equal(field.values, x + y)


def test_ugrid_faces_that_are_voronoi_cells_become_the_cells(path):
    mesh = sphere()
    nodes = np.degrees(mesh.surface.coordinates(mesh.geometry.vertices))
    centres = {
        name: ("rows", values, {"units": units})
        for name, values, units in zip("ab", degrees(mesh), ANGLES, strict=True)
    }
    hexagons = find_rings(mesh).polygons
    write_ugrid(path, *nodes, hexagons, ANGLES, topology={"face_coordinates": "a b"}, **centres)
    assert_same(read_mesh(path, RADIUS), mesh)
    with refused(path, "faces", "face_coordinates"):
        read_mesh(write_ugrid(path, *nodes, hexagons, ANGLES), RADIUS)


def test_ugrid_without_units_is_asked_for_them(path):
    write_ugrid(path, *degrees(sphere()), sphere().polygons, ("", ""))
    with refused(path, 'units = "degrees"'):
        read_mesh(path, RADIUS)
    assert_same(MeshFile(file=path, units="deg").build(RADIUS), sphere())
