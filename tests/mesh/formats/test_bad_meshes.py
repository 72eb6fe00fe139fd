import gzip
import tracemalloc

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings, strategies

from parswe.errors import InputError
from parswe.mesh.formats.classic import check_length
from parswe.mesh.formats.limits import MOST_CELLS
from parswe.mesh.formats.recipe import read_cell_fields
from tests.mesh.files import (
    FLAVOURS,
    RADIUS,
    box,
    gmsh_text,
    jigsaw_text,
    read_mesh,
    refused,
    sphere,
    write_mpas,
    write_netcdf,
    write_text,
    write_ugrid,
    write_with_meshio,
)


def mpas(path, points, polygons):
    return write_mpas(path, box(), points=points, corners=polygons + 1)


def ugrid(path, points, polygons):
    return write_ugrid(path, *points.T[:2], polygons + 1, table={"start_index": 1})


def gmsh(path, points, polygons):
    numbers = np.arange(len(points)) + 1
    # The first two elements are a point and a line; any node beyond the last is left out.
    text = gmsh_text(np.vstack([points, [7, 7, 0]]), polygons, np.append(numbers, len(points) + 1))
    last = f"{len(points) + 1} 7.0 7.0 0.0\n"
    text = text.replace(last, "").replace(f"$Nodes\n{len(points) + 1}", f"$Nodes\n{len(points)}")
    return write_text(path, text)


def jigsaw(path, points, polygons):
    return write_text(path, jigsaw_text(points, polygons))


# What each format calls its x and its corners, its fifth point and its third polygon.
WORDS = {
    mpas: ("xCell", "cellsOnVertex", "cell 5", "vertex 3"),
    ugrid: ("first", "faces", "node 5", "face 3"),
    gmsh: ("$Nodes", "$Elements", "node 5", "element 5"),
    jigsaw: ("POINT", "TRIA3", "point 5", "element 3"),
}
each_format = pytest.mark.parametrize("write", WORDS)


@each_format
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e36])
def test_a_coordinate_that_is_no_number_is_named(path, write, value):
    points = box().points.copy()
    points[[4, 9], 0] = value
    with refused(path, WORDS[write][0], WORDS[write][2]):
        read_mesh(write(path, points, box().polygons), RADIUS)


@each_format
def test_an_index_out_of_range_is_named(path, write):
    polygons = box().polygons.copy()
    polygons[[2, 7], 1] = box().cell_count
    with refused(path, WORDS[write][1], WORDS[write][3], "out of the range"):
        read_mesh(write(path, box().points, polygons), RADIUS)


@each_format
def test_a_repeated_point_is_named(path, write):
    points = box().points.copy()
    points[4] = points[1]
    with refused(path, WORDS[write][0], f"{WORDS[write][2]} repeats", " 2, at x ="):
        read_mesh(write(path, points, box().polygons), RADIUS)


@each_format
def test_an_edge_in_three_triangles_is_named(path, write):
    points = 1e3 * np.array([[0, 0, 0], [2, 0, 0], [1, 1, 0], [1, -1, 0], [1, 2, 0]])
    polygons = np.array([[0, 1, 2], [1, 0, 3], [0, 1, 4]])
    with refused(path, WORDS[write][1], "in three triangles", WORDS[write][3]):
        read_mesh(write(path, points, polygons), RADIUS)


@pytest.mark.parametrize(
    ("third", "words"),
    [
        ([0, 1, 1], "vertex 3 has the same cell twice"),
        ([0, 1, 4], "vertex 3 is degenerate"),
        ([2, 1, 0], "vertex 3 repeats vertex 1"),
        ([0, 2, 4], "is folded over vertex 3"),
    ],
)
def test_an_impossible_triangle_is_named(path, third, words):
    points = 1e3 * np.array([[0, 0, 0], [2, 0, 0], [1, 1, 0], [1, -1, 0], [3, 0, 0]])
    with refused(path, "cellsOnVertex", words):
        read_mesh(mpas(path, points, np.array([[0, 1, 2], [1, 0, 3], third])), RADIUS)


@pytest.mark.parametrize("period", [1.0, 2e5, 5e5, 7e5, 8e5])
def test_a_period_too_short_for_the_mesh_is_named(path, period):
    write_mpas(path, box(periodic="both"), flags={"x_period": period})
    with refused(path, f"x_period = {period:g} m", "too short"):
        read_mesh(path, RADIUS)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"x,y\n1,2\n", "is not a mesh"),
        (gzip.compress(b"CDF\x01"), "Unpack it"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"$MeshFormat\n3.0 0 8\n$EndMeshFormat\n", "format is not 2, 4.0 or 4.1"),
        (b"MSHID=3;ELLIPSOID-GRID\nNDIMS=2\n", "grid of values"),
        (b"NDIMS=2\nPOINT=1\n1,5;2;0\n", "'1,5' is not a number"),
    ],
)
def test_what_is_no_mesh_is_refused(path, content, words):
    path.write_bytes(content)
    with refused(path, words):
        read_mesh(path, RADIUS)


def test_a_mask_a_folder_and_a_missing_file_are_refused(path):
    for missing in path, path.parent:
        with refused("Cannot read", missing):
            read_mesh(missing, RADIUS)
    with refused(path, "is not a mesh", "cellsOnVertex"):
        read_mesh(write_netcdf(path, {"regionCellMasks": ("nCells", [0, 1])}), RADIUS)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """The bytes of a small, good file in each format that has a parser of ours."""
    path, mesh = tmp_path_factory.mktemp("samples") / "good", box(cells_x=3)
    depth = np.arange(mesh.cell_count) + 0.5
    files = {"jigsaw": jigsaw(path, mesh.points, mesh.polygons).read_bytes()}
    for flavour in FLAVOURS:
        records = {name: ("Time nCells", [depth, depth]) for name in "ab"}
        files[flavour] = write_mpas(path, mesh, flavour, **records).read_bytes()
    for version in "2.2", "4.0", "4.1":
        files[f"text {version}"] = write_with_meshio(path, mesh, version, False).read_bytes()
        write_with_meshio(path, mesh, version, True, depth=depth)
        files[f"binary {version}"] = path.read_bytes()
    return files


def test_a_file_cut_short_anywhere_is_refused(path, samples):
    for content in samples.values():
        mesh_end = content.find(b"$EndElements") + 5 if b"$End" in content else len(content) - 2
        for length in np.linspace(1, mesh_end, 25).astype(int):
            path.write_bytes(content[:length])
            with refused(path):
                read_mesh(path, RADIUS)


@pytest.mark.parametrize("flavour", FLAVOURS[:3])
def test_the_first_variable_cut_short_is_named(path, flavour):
    path.write_bytes(write_mpas(path, sphere(), flavour).read_bytes()[:-1])
    with refused(path, "is truncated", "cellsOnVertex"):
        read_mesh(path, RADIUS)


def _netcdf_claim(path, count):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"nCells": count, "nVertices": 4, "three": 3}.items():
            file.createDimension(name, size)
        for name in "xCell", "yCell":
            file.createVariable(name, "f8", ("nCells",))
        file.createVariable("cellsOnVertex", "i4", ("nVertices", "three"))


def _classic_claim(path, count):
    content = write_mpas(path, sphere(), "NETCDF3_64BIT_DATA").read_bytes()
    old, new = (b"nCells\0\0" + size.to_bytes(8, "big") for size in (42, count))
    path.write_bytes(content.replace(old, new))


def _gmsh_claim(path, count):
    path.write_text(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{count}\n$EndNodes\n")


def _jigsaw_claim(path, count):
    path.write_text(f"MSHID=3;EUCLIDEAN-MESH\nNDIMS=2\nPOINT={count}\n")


@pytest.mark.parametrize("claim", [_netcdf_claim, _classic_claim, _gmsh_claim, _jigsaw_claim])
@pytest.mark.parametrize("count", [MOST_CELLS, 10**11])
def test_a_header_that_claims_too_much_takes_no_memory(path, claim, count):
    claim(path, count)
    tracemalloc.start()
    try:
        with refused(path, "size limit" if count > MOST_CELLS else "claim"):
            read_mesh(path, RADIUS)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


TOKENS = [b"", b"0", b"-1", b"9" * 25, b"1e400", b"nan", b".5", b" ", b"\n", b";", b"$", b"=", b"#"]
TOKENS += [b"\xff" * 4, b"\xff" * 8, b"\x7f\xff\xff\xff", b"\0" * 4, b"\0\0\0\x80"]
EDITS = strategies.lists(
    strategies.tuples(
        strategies.integers(0, 9999),
        strategies.sampled_from(TOKENS) | strategies.binary(max_size=4),
        strategies.none() | strategies.integers(0, 8),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    """Each edit puts bytes in the place of some others: as many, unless it says."""
    for place, new, removed in edits:
        start = place * 7919 % len(content)
        content = content[:start] + new + content[start + (removed or len(new)) :]
    return content


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "name",
    ["jigsaw", *(f"{kind} {v}" for kind in ("text", "binary") for v in ("2.2", "4.0", "4.1"))],
)
@settings(max_examples=120)
@given(edits=EDITS)
def test_a_damaged_file_gives_a_true_mesh_or_an_input_error(tmp_path_factory, samples, name, edits):
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(damaged(samples[name], edits))
    try:
        mesh = read_mesh(path, RADIUS)
        fields = read_cell_fields(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(mesh.dual_length).all() and (mesh.polygon_area > 0).all()
        assert all(len(field.values) == mesh.input_count for field in fields.values())


@pytest.mark.parametrize("flavour", FLAVOURS[:3])
@settings(max_examples=120)
@given(edits=EDITS)
def test_a_damaged_netcdf_header_passes_or_is_named(tmp_path_factory, samples, flavour, edits):
    path, content = tmp_path_factory.getbasetemp() / "damaged", samples[flavour]
    path.write_bytes(content[:4] + damaged(content[4:500], edits) + content[500:])
    try:
        check_length(path)
        mesh = read_mesh(path, RADIUS)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(mesh.dual_length).all()
