"""The coastal models' meshes: their depths, their boundaries, their quirks and their faults."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.inputs.bottom import bottom_on_whole
from parswe.mesh.formats.recipe import MeshFile, read_cell_fields
from parswe.mesh.lines import join_links
from tests.mesh import coastal
from tests.mesh.coastal import DEPTHS, NUMBERS, POINTS, SEA, SQUARES, TRIANGLES, fort14, lines, sms
from tests.mesh.files import (
    RADIUS,
    build,
    degrees,
    faces,
    refused,
    sphere,
    write_netcdf,
    write_text,
    write_ugrid,
)


def load(path, **keys):
    """The mesh, its depths, its boundaries as lists from 0, and the log."""
    recipe, said = MeshFile(file=path, **keys), []
    mesh = recipe.build_and_say(RADIUS, said.append)
    bottom = bottom_on_whole(recipe, mesh, said.append)
    chains = {name: (ids - 1).tolist() for name, ids in mesh.boundaries.items()}
    return mesh, None if bottom is None else -bottom, chains, "\n".join(said)


def assert_is_bay(mesh, depths):
    assert_array_equal(mesh.points[:, :2], POINTS)
    assert_allclose(mesh.polygon_area.sum(), 6e6)
    assert_allclose(depths, DEPTHS)


QUIRKS = {
    "none": lambda text: text,
    "Windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "comments": lambda text: text.replace("\n", "!2 nodes\n", 9).replace("3\n", "3 a 2nd remark\n"),
    "D exponents": lambda text: text.replace("1000.0", "1.D+3").replace("10.5", "105d-1"),
    "commas": lambda text: text.replace(" ", ","),
    "no title": lambda text: text.removeprefix("A bay").replace("\n3 ", "\n\n\t3\t").rstrip(),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_fort_14_gives_its_depths_and_its_open_boundary(path, quirk):
    path.write_bytes(QUIRKS[quirk](fort14()).encode())
    mesh, depths, chains, said = load(path)
    assert_is_bay(mesh, depths)
    assert faces(mesh.polygons) == faces(TRIANGLES)
    assert (chains, said) == ({"open_1": [8, 4, 0]}, "")


def test_a_gr3_may_mix_its_elements_and_have_no_boundaries(path):
    text = fort14(polygons=[*SQUARES[:5], *TRIANGLES[10:]]).partition("1 = open")[0]
    mesh, depths, chains, said = load(write_text(path, text))
    assert_is_bay(mesh, depths)
    assert not chains and "Cut 5 quadrilaterals" in said


def test_degrees_are_assumed_only_where_metres_would_make_a_cliff(path):
    place = POINTS / 1e4 + [-72, 40]
    mesh, *_, said = load(write_text(path, fort14(place)))
    assert_allclose(degrees(mesh).T, place)
    assert "in degrees" in said
    assert not load(path, units="m")[0].surface.is_sphere
    with refused("does not say what its coordinates are"):
        load(write_text(path, fort14(POINTS / 100)))


def test_weirs_are_named_and_flux_boundaries_are_open(path):
    weir = "2 10 1.5 1.0 1.0\n3 11 1.5 1.0 1.0\n"
    land = [(24, weir), (22, "4\n8\n"), (3, "1 2.0 1.0\n2 2.0 1.0\n"), (24, weir), (21, "9\n10\n")]
    *_, chains, said = load(write_text(path, fort14(land=land)))
    assert chains == {"open_1": [8, 4, 0], "flux_1": [3, 7]}
    first, second = said.splitlines()
    assert "line 35 is a weir (type 24), as are 1 more" in first
    assert "line 41 is an outer barrier" in second


def test_a_fort_14_that_is_cut_off_is_refused_with_its_line(path):
    whole = fort14().splitlines(keepends=True)
    # A gr3 may end with its elements, at line 26.
    for count in {*range(3, len(whole))} - {26}:
        with refused(path, f"cut off at line {count},"):
            load(write_text(path, "".join(whole[:count])))
    with refused("cut off at line 26,"):
        load(write_text(path, "".join(whole[:26])[:-4]))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2000.0 0.0 8.5", "2000.0 0.0 *****", "line 5: '*****' in the nodes is not a number"),
        ("2000.0 0.0 8.5", "2000.0 0.0", "line 5: there are too few numbers"),
        (".", ",", "line 3: '0,0' in the nodes is not a number. Write decimals with a point"),
        ("\n4 3000.0", "\n2 3000.0", "line 6: node 2 is given twice"),
        ("1 3 1 2 6", "1 3 1 2 13", "line 15: there is no node 13"),
        ("1 3 1 2 6", "1 6 1 2 6", "line 15: an element should have 3 or 4 nodes"),
        ("12 12", "2000000000 12", "cut off"),
    ],
)
def test_a_fault_is_refused_with_its_line(path, old, new, words):
    with refused(path, words):
        load(write_text(path, fort14().replace(old, new)))


def test_a_2dm_has_heights_and_strings_of_nodes(path):
    more = "NS 4 8 -12 2\nNS 2 6 -10 3 weir\nE2L 8 1 2 1\n"
    mesh, depths, chains, said = load(write_text(path, sms() + more))
    assert_is_bay(mesh, depths)
    assert chains == {"open_sea": [8, 4, 0], "nodestring_2": [3, 7, 11]}
    assert "left out weir" in said and "one-dimensional elements: 1, from line 25" in said


def test_a_quadratic_2dm_uses_its_corners(path):
    nodes = lines(
        ["ND"] * 6, range(1, 7), [0, 500, 1e3, 500, 0, 0], [0, 0, 0, 5e2, 1e3, 5e2], [-2] * 6
    )
    _, depths, chains, _ = load(
        write_text(path, f"MESH2D\nE6T 1 1 2 3 4 5 6 1\n{nodes}NS 1 2 -3\n")
    )
    assert (depths.tolist(), chains) == ([2, 2, 2], {"nodestring_1": [0, 2]})


@pytest.mark.parametrize(("lost", "line"), [(15, 21), (25, 20), (28, 20), (32, 20), (50, 19)])
def test_a_2dm_that_is_cut_off_is_refused_with_its_line(path, lost, line):
    text = sms("NS 9 5\nNS -1 7 a_name\n")[:-lost]
    with refused(path, f"at line {line}"):
        load(write_text(path, text))


def test_fesom_is_read_from_its_folder_or_a_file_in_it(tmp_path):
    for path in coastal.write_fesom(tmp_path), tmp_path:
        mesh, depths, *_ = load(path)
        assert_allclose(degrees(mesh).T, POINTS / 1e3, atol=1e-12)
        assert_allclose(depths, DEPTHS + 1)
    with refused("aux3d.out is cut off at line 14"):
        load(coastal.write_fesom(tmp_path, DEPTHS[:11]))
    write_text(tmp_path / "aux3d.out", f"2\n{lines(range(24))}")
    write_text(tmp_path / "depth.out", lines(DEPTHS + 2))
    assert_allclose(load(tmp_path)[1], DEPTHS + 2)


@pytest.mark.parametrize("form", [(">", "f4", "BOTTOM"), ("<", "f8", "FOND", (500, -7), True)])
def test_a_selafin_file_has_a_bottom_and_its_cli_the_boundaries(path, form):
    coastal.write_selafin(path, *form)
    assert "no sample.cli" in load(path)[3]
    write_text(path.with_suffix(".cli"), coastal.conditions())
    mesh, depths, chains, _ = load(path)
    assert_array_equal(mesh.points[:, :2] - POINTS, [form[3] if form[3:] else (0, 0)] * 12)
    assert_array_equal(depths, DEPTHS)
    assert chains == {"open_1": [3, 7], "open_2": [8, 4, 0]}
    assert_array_equal(read_cell_fields(path)["bottom_friction"].values, 30 + NUMBERS)


def test_a_short_selafin_or_cli_file_is_refused(path):
    whole, table = coastal.write_selafin(path).read_bytes(), path.with_name("other.cli")
    with refused(table, "cut off at line 9"):
        load(path, boundary_file=write_text(table, coastal.conditions().rpartition("5 4 4")[0]))
    with refused(table, "line 10: node 6 is not on the edge"):
        load(path, boundary_file=write_text(table, coastal.conditions().replace(" 5 10", " 6 10")))
    for size in [*range(92, len(whole), 37), len(whole) - 56, len(whole) - 1]:
        path.write_bytes(whole[:size])
        with refused(path, "cut off", "byte"):
            load(path)


# Two squares as one face, with two of its corners in line; three squares; and two triangles.
FACES = np.full((6, 6), -1)
FACES[0], FACES[1:4, :4], FACES[4:, :3] = [0, 1, 2, 6, 5, 4], SQUARES[2:5], TRIANGLES[10:]


@pytest.mark.parametrize("has_faces", [True, False])
def test_the_old_net_of_delft3d_needs_only_its_links(path, has_faces):
    rings = [row[row >= 0] for row in FACES]
    links = np.unique(
        [sorted(pair) for r in rings for pair in zip(r, np.roll(r, 1), strict=True)], axis=0
    )
    links, points = np.vstack([links, [3, 12]]), np.vstack([POINTS, [9e3, 0]])
    variables = {
        "NetNode_x": ("node", points[:, 0], {"units": "m"}),
        "NetNode_y": ("node", points[:, 1], {"units": "m"}),
        "NetNode_z": ("node", -np.append(DEPTHS, 0), {"standard_name": "sea_floor_depth"}),
        "NetLink": ("link two", links + 1),
        "NetLinkType": ("link", np.where(links[:, 1] == 12, 1, 2)),
        "NetElemNode": ("face six", FACES + 1) if has_faces else None,
    }
    mesh, depths, _, said = load(write_netcdf(path, variables), minimum_depth=1)
    assert_is_bay(mesh, depths)
    assert "left out 1 of the file's links" in said and "Cut 1 faces" in said


def test_the_ugrid_of_delft3d_names_its_network_and_offers_its_bottom(path):
    network = ("", 0, {"cf_role": "mesh_topology", "topology_dimension": 1})
    write_ugrid(path, *POINTS.T, FACES, mesh1d=network, mesh2d_node_z=("node", -DEPTHS))
    with netCDF4.Dataset(path, "a") as file:
        file.source = "D-Flow FM"
    mesh, depths, _, said = load(path, minimum_depth=1)
    assert_is_bay(mesh, depths)
    assert "left out the file's mesh1d" in said
    _, depths, _, said = load(path)
    assert depths is None and "mesh2d_node_z is not taken as the bottom" in said


def test_icon_output_has_its_corners_merged_even_at_the_poles(path):
    globe = build(level=1, polar_pentagons=True)
    longitude, latitude = np.radians(degrees(globe))[:, globe.polygons]
    is_pole = np.abs(latitude) > 1.57
    longitude[is_pole] = np.linspace(-3, 3, is_pole.sum())
    longitude[::2] %= 2 * np.pi
    corners = {"clon_bnds": longitude, "clat_bnds": latitude}
    write_netcdf(path, {name: ("cell nv", each.astype("f4")) for name, each in corners.items()})
    mesh, depths, *_ = load(path)
    assert (mesh.cell_count, mesh.has_walls, depths) == (42, False, None)
    assert_allclose(mesh.points[mesh.polygons], globe.points[globe.polygons], atol=5)


def test_an_icon_ocean_keeps_its_sea_with_depths_at_the_vertices(path):
    globe = sphere()
    longitude, latitude = np.radians(degrees(globe))
    is_sea = (latitude[globe.polygons] < 0.9).all(axis=1)
    heights = np.where(is_sea, -1000.0 - np.arange(80), 500)
    variables = {
        "vlon": ("vertex", longitude),
        "vlat": ("vertex", latitude),
        "vertex_of_cell": ("nv cell", globe.polygons.T + 1),
        "cell_elevation": ("cell", heights),
        "cell_sea_land_mask": ("cell", np.where(is_sea, -2, 2)),
    }
    mesh, depths, _, said = load(write_netcdf(path, variables))
    assert faces(mesh.cell_ids[mesh.polygons] - 1) == faces(globe.polygons[is_sea])
    around = [is_sea & (globe.polygons == cell).any(axis=1) for cell in mesh.cell_ids - 1]
    assert_allclose(depths, [-heights[each].mean() for each in around])
    assert f"{(~is_sea).sum()} triangles of land" in said


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_the_physical_curves_of_gmsh_are_boundaries(path, version, binary):
    import meshio

    curves = [[[4, 0], [8, 4]], [[0, 1], [11, 10]], [[1, 5]]]
    cells = [*(("line", curve) for curve in curves), ("triangle", TRIANGLES)]
    tags = [np.full(len(block), n) for n, (_, block) in enumerate(cells, 1)]
    entities = np.array([[1, 1], [1, 2], [1, 3], *[[2, 4]] * 9])
    whole = meshio.Mesh(
        np.column_stack([POINTS, -DEPTHS]),
        cells,
        {"gmsh:dim_tags": entities},
        {"gmsh:physical": [10 * each for each in tags], "gmsh:geometrical": tags},
        {"sea": [10, 1], "dam": [30, 1], "water": [40, 2]},
    )
    if version == "2.2":
        whole.point_data = {}
    meshio.gmsh.write(path, whole, fmt_version=version, binary=binary)
    mesh, depths, chains, said = load(path, surface="plane", minimum_depth=1)
    assert_is_bay(mesh, depths)
    assert chains == {"sea": SEA.tolist(), "physical_20_1": [0, 1], "physical_20_2": [11, 10]}
    assert "left out dam," in said


def test_links_are_joined_the_way_they_run():
    links = np.array([[7, 5], [3, 9], [2, 7], [1, 0], [5, 2], [9, 1]])
    assert [chain.tolist() for chain in join_links(links)] == [[7, 5, 2, 7], [3, 9, 1, 0]]


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("icon_test.nc", 162, ""),
        ("FlowFM_1D2D_refined_net.nc", 2352, "no depths in mesh2d_node_z"),
        ("ADCIRC_BG_20190910_1t.nc", 12769, ""),
    ],
)
def test_public_netcdf_meshes_are_read(test_data, name, cells, words):
    mesh, depths, _, said = load(test_data / "ocean" / name, minimum_depth=1)
    assert mesh.cell_count == cells and words in said
    assert (depths is not None) == name.startswith("ADCIRC")
