import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.mesh.formats.recipe import read_cell_fields
from tests.mesh.files import (
    RADIUS,
    assert_same,
    box,
    degrees,
    gmsh_text,
    jigsaw_text,
    read_mesh,
    refused,
    sphere,
    write_text,
    write_with_meshio,
)

BLOCKS = """$MeshFormat
4.1 0 8
$EndMeshFormat
$Nodes
2 4 1 7
0 1 0 1
7
0 0 0
1 1 1 3
1
2
3
1000 0 0 0.25
1000 1000 0 0.5
0 1000 0 0.75
$EndNodes
$Elements
3 3 1 3
1 1 1 1
1 7 1
2 1 2 1
2 7 1 2
2 2 2 1
3 7 2 3
$EndElements
"""


@pytest.mark.parametrize("version", ["2.2", "4.0", "4.1"])
@pytest.mark.parametrize("binary", [False, True])
def test_gmsh_is_read_as_meshio_writes_it(path, version, binary):
    for mesh in box(), box(lattice="square"), sphere():
        assert_same(read_mesh(write_with_meshio(path, mesh, version, binary), RADIUS), mesh)


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_gmsh_node_data_are_cell_fields(path, version):
    depth = box().points[:, 0] + 1
    write_with_meshio(path, box(), version, True, **{"water depth": depth})
    assert_array_equal(read_cell_fields(path)["water_depth"].values, depth)


def test_gmsh_blocks_may_be_several_and_parametric(path):
    mesh = read_mesh(write_text(path, BLOCKS), RADIUS)
    assert mesh.points[:, :2].tolist() == [[0, 0], [1000, 0], [1000, 1000], [0, 1000]]
    assert_allclose(mesh.polygon_area, [5e5, 5e5])


@pytest.mark.parametrize("order", ["", "<", ">"], ids=["text", "little-endian", "big-endian"])
def test_gmsh_2_nodes_may_be_parametric(path, order):
    def row(kinds, *numbers):
        text = " ".join(map(str, numbers)) + "\n"
        return struct.pack(order + kinds, *numbers) if order else text.encode()

    def write(dimensions):
        nodes = (
            row("idddii" + "d" * (axes % 3), number + 1, *point, axes, 7, *[0.5] * (axes % 3))
            for number, (point, axes) in enumerate(zip(points, dimensions, strict=True))
        )
        heading = b"2.2 1 8\n" + row("i", 1) if order else b"2.2 0 8"
        elements = (
            row("7i", *((2, 1, 0, n) if order else (n, 2, 0)), n, n % 4 + 1, 5) for n in range(1, 5)
        )
        path.write_bytes(
            b"$MeshFormat\n%b\n$EndMeshFormat\n$ParametricNodes\n5\n%b\n$EndParametricNodes\n"
            b"$Elements\n4\n%b\n$EndElements\n" % (heading, b"".join(nodes), b"".join(elements))
        )
        return path

    points = [[0, 0, 0], [1e3, 0, 0], [1e3, 1e3, 0], [0, 1e3, 0], [500, 400, 0]]
    assert read_mesh(write([0, 1, 1, 3, 2]), RADIUS).points.tolist() == points
    with refused(write([0, 1, 1, 4, 2]), "$ParametricNodes", "dimension of an entity"):
        read_mesh(path, RADIUS)


def test_gmsh_nodes_may_have_any_numbers(path):
    numbers = 3 * np.random.default_rng(0).permutation(box().cell_count) + 5
    write_text(path, gmsh_text(box().points, box().polygons, numbers))
    assert_same(read_mesh(path, RADIUS), box())


def test_a_gmsh_element_in_two_physical_groups_counts_once(path):
    text = gmsh_text(np.array([[0, 0, 0], [1e3, 0, 0], [0, 1e3, 0]]), np.array([[0, 1, 2]]))
    text = text.replace("$Elements\n3", "$Elements\n4").replace("$EndE", "4 2 2 9 1 1 2 3\n$EndE")
    assert len(read_mesh(write_text(path, text), RADIUS).polygons) == 1


def test_a_periodic_gmsh_mesh_is_joined_once_its_periods_are_given(path):
    squares = box(lattice="square")
    text = gmsh_text(squares.points, squares.polygons) + "$Periodic\n1\n1 2 4\n0\n$EndPeriodic\n"
    with refused(write_text(path, text), "x_period"):
        read_mesh(path, RADIUS)
    mesh = read_mesh(path, RADIUS, x_period=1e6, y_period=1e6)
    assert (mesh.cell_count, mesh.topology.jump_count) == (36, 2)
    assert_allclose(mesh.cell_area, 1e12 / 36)


def test_mixed_and_skewed_quadrilaterals_are_cut_on_request(path):
    squares = box(lattice="square")
    first, *rest = squares.polygons
    mixed = gmsh_text(squares.points, [first[:3], first[[0, 2, 3]], *rest])
    skewed = gmsh_text(squares.points @ [[1, 0, 0], [0.3, 1, 0], [0, 0, 1]], squares.polygons)
    for text in mixed, skewed:
        with refused(write_text(path, text), "triangulate = true"):
            read_mesh(path, RADIUS)
        mesh = read_mesh(path, RADIUS, triangulate=True)
        assert len(mesh.polygons) == 72
        assert_allclose(mesh.cell_area.sum(), 1e12)


def test_small_coordinates_are_asked_for_their_units(path):
    write_text(path, gmsh_text(box().points / 1e5, box().polygons))
    with refused(path, "units"):
        read_mesh(path, RADIUS)
    assert_allclose(read_mesh(path, RADIUS, units="km").cell_area.sum(), 1e8)
    patch = read_mesh(path, RADIUS, units="degrees")
    area = RADIUS**2 * np.radians(10) * np.sin(np.radians(10))
    assert_allclose(patch.cell_area.sum(), area, rtol=1e-3)


def test_depths_in_z_are_ignored_on_request(path):
    points = box().points.copy()
    points[:, 2] = -points[:, 0] / 1000
    with refused(write_text(path, gmsh_text(points, box().polygons)), 'surface = "plane"'):
        read_mesh(path, RADIUS)
    assert_same(read_mesh(path, RADIUS, surface="plane"), box())


def test_jigsaw_is_read_on_planes_and_spheres(path):
    squares = box(lattice="square")
    for mesh, points, kind in [
        (box(), box().points[:, :2], "EUCLIDEAN-MESH"),
        (squares, squares.points, "euclidean-mesh"),
        (sphere(), sphere().points / 1000, "EUCLIDEAN-MESH"),
        (sphere(), np.radians(degrees(sphere()).T), "ELLIPSOID-MESH"),
    ]:
        write_text(path, jigsaw_text(points, mesh.polygons, kind))
        assert_same(read_mesh(path, RADIUS), mesh)


def test_jigsaw_values_are_cell_fields(path):
    values = "VALUE=42;1\n" + "".join(f"{number}\n" for number in range(42))
    write_text(path, jigsaw_text(sphere().points, sphere().polygons) + values)
    assert_array_equal(read_cell_fields(path)["value"].values, np.arange(42))


@pytest.mark.parametrize("write", [gmsh_text, jigsaw_text])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("ending", ["\r\n", "\r", " \n\n"])
def test_text_may_be_saved_by_any_editor(path, write, encoding, ending):
    text = write(box().points, box().polygons).replace("\n", ending) + "\x1a"
    path.write_bytes(text.encode(encoding))
    assert_same(read_mesh(path, RADIUS), box())
