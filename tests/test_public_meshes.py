"""Meshes made by other tools, from the folder that PARSWE_TEST_DATA names."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.config import load_config
from parswe.errors import ParsweError
from parswe.mesh.formats.writer import write_mesh
from parswe.model import Model
from tests.inputs.fields import read
from tests.mesh.files import RADIUS, read_mesh, refused
from tests.support import ROOT, command, difference, run_python

FESOM = "fesom.mesh.diag.nc"
# Cells, dropped cells, basins and coasts.
MESHES = {
    "x1.4002.grid.nc": (4002, 0, 1, 0),
    "mesh.QU.1920km.151026.nc": (162, 0, 1, 0),
    "spherical_unif_grid_4000km.nc": (30, 0, 1, 0),
    "pyremap_mpasMesh.nc": (7126, 27, 5, 22),
    "planar_nonuniform_cvt_673.nc": (673, 0, 1, 1),
    "vm_mesh_distorted.nc": (288, 0, 1, 0),
    "doubly_periodic_16km_64x64km.nc": (24, 0, 1, 0),
    "channel.nc": (576, 0, 1, 2),
    "stommel_square.gmsh.msh": (556, 0, 1, 1),
    FESOM: (3140, 0, 1, 9),
}


@pytest.fixture(scope="module")
def meshes(test_data):
    return test_data / "meshes"


@pytest.fixture(scope="module")
def repaired(meshes, tmp_path_factory):
    path = tmp_path_factory.mktemp("repaired") / FESOM
    command("mesh", "repair", meshes / FESOM, path)
    return path


@pytest.fixture(scope="module")
def waves(meshes, repaired, tmp_path_factory):
    folder = tmp_path_factory.mktemp("waves")
    paths = [repaired if name == FESOM else meshes / name for name in MESHES]
    for ranks in 1, 3:
        result = run_python(ROOT / "tests/mesh/wave_runs.py", folder, *paths, ranks=ranks)
        assert result.returncode == 0, result.stderr
    return folder


@pytest.mark.parametrize("name", MESHES)
def test_each_mesh_has_its_known_counts(meshes, name):
    mesh = read_mesh(meshes / name, RADIUS)
    counts = mesh.cell_count, mesh.input_count - mesh.cell_count
    assert (*counts, mesh.topology.basin_count, mesh.topology.coast_count) == MESHES[name]


@pytest.mark.parametrize("name", MESHES)
def test_a_gravity_wave_is_the_same_on_one_and_three_ranks(waves, name):
    one, three = (dict(np.load(waves / f"{name}.{ranks}.npz")) for ranks in (1, 3))
    assert np.abs(one["change"]).max() > 1
    for field in "change", "u", "v", "time":
        assert difference(three[field], one[field]) < 1e-8
    for run in one, three:
        assert abs(run["mass"]) < 1e-13 and abs(run["circulation"]) < 1e-13


def test_a_mask_is_no_mesh(meshes):
    with refused("land_mask_final.nc is not a mesh"):
        command("mesh", "check", meshes / "land_mask_final.nc")


def test_an_ocean_asks_for_repair_and_keeps_its_coast_and_depths(meshes, repaired, engine):
    with refused("parswe mesh repair", FESOM):
        Model(load_config({"mesh": {"file": meshes / FESOM}, "case": "gravity-wave"}), engine)
    before, after = (read_mesh(path, RADIUS) for path in (meshes / FESOM, repaired))
    assert_allclose(after.cell_area.sum(), before.cell_area.sum(), rtol=1e-12)
    source = read(repaired, after, variable="sourceCell").astype(int) - 1
    depths = read(meshes / FESOM, before, variable="zbar_n_bottom")
    assert_array_equal(read(repaired, after, variable="zbar_n_bottom"), depths[source])
    assert (depths.min(), depths.max()) == (-5825, -30)


def over_real_depths(path, kinetic_energy):
    tables = {"mesh": {"file": path}, "topography": {"file": path, "variable": "zbar_n_bottom"}}
    return load_config(
        tables, {"case": "gravity-wave", "scheme": {"kinetic_energy": kinetic_energy}}
    )


def test_the_triangle_form_runs_a_day_over_real_depths(repaired, engine):
    with Model(over_real_depths(repaired, "triangle"), engine) as model:
        model.advance(86400)
        drift, surface = model.drift(), model.field("thickness") + model.field("topography")
    assert abs(drift["mass"]) < 1e-13 and abs(drift["circulation"]) < 1e-13
    # The hump was a hundredth of the least depth.
    assert 0.003 < np.abs(surface).max() < 0.3


def test_the_edge_form_stops_over_real_depths_and_names_the_setting(repaired, engine):
    with (
        pytest.raises(ParsweError, match=r'indefinite.*scheme\.kinetic_energy = "triangle"'),
        Model(over_real_depths(repaired, "edge"), engine) as model,
    ):
        model.advance(86400)


def test_the_graph_is_that_of_another_tool(meshes, tmp_path):
    command("partition", meshes / "vm_mesh_distorted.nc", 2, "--output", tmp_path)
    ours, theirs = (
        [sorted(line.split()) for line in path.read_text().splitlines()]
        for path in (tmp_path / "graph.info", meshes / "vm_mesh_graph.info")
    )
    assert ours == theirs


def on_edges(file):
    """A file's measures of edges, as if each ran to its higher cell and they were sorted."""
    ends = file["cellsOnEdge"][:]
    order, sign = np.lexsort(np.sort(ends).T), np.sign(ends[:, 1] - ends[:, 0])
    place, weights = np.argsort(order), np.zeros((len(ends), len(ends)))
    for edge, count in enumerate(file["nEdgesOnEdge"][:]):
        others = file["edgesOnEdge"][edge, :count] - 1
        signed = sign[edge] * sign[others] * file["weightsOnEdge"][edge, :count]
        weights[place[edge], place[others]] = signed
    vertices = file["verticesOnEdge"][:]
    return {
        "dcEdge": file["dcEdge"][:][order],
        "dvEdge": file["dvEdge"][:][order],
        "verticesOnEdge": np.where(sign[:, None] > 0, vertices, vertices[:, ::-1])[order],
        "weightsOnEdge": weights,
    }


def test_the_writer_agrees_with_the_tools_of_mpas(meshes, tmp_path):
    original = meshes / "mesh.QU.1920km.151026.nc"
    write_mesh(tmp_path / "ours.nc", read_mesh(original, 1.0))
    with netCDF4.Dataset(original) as theirs, netCDF4.Dataset(tmp_path / "ours.nc") as ours:
        for name in "areaCell", "areaTriangle", "xVertex", "latVertex", "nEdgesOnCell":
            assert_allclose(ours[name][:], theirs[name][:], atol=1e-6)
        assert_array_equal(ours["cellsOnVertex"][:], theirs["cellsOnVertex"][:])
        assert_allclose(ours["kiteAreasOnVertex"][:], theirs["kiteAreasOnVertex"][:], atol=1e-7)
        expected = on_edges(theirs)
        for name, values in on_edges(ours).items():
            assert_allclose(values, expected[name], atol=1e-6, err_msg=name)
        # Each ring may start anywhere, but the three tables must keep in step.
        for cell, count in enumerate(ours["nEdgesOnCell"][:]):
            mine, other = (
                set(
                    zip(
                        f["cellsOnCell"][cell, :count],
                        f["verticesOnCell"][cell, :count],
                        strict=True,
                    )
                )
                for f in (ours, theirs)
            )
            assert mine == other
