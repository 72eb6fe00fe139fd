import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.mesh.formats.recipe import read_cell_fields
from parswe.mesh.formats.writer import CellField, write_mesh
from tests.domains import DOMAINS, LENGTH, domain_mesh
from tests.mesh.files import RADIUS, assert_same, box, read_mesh, refused, sphere


def written(path, mesh):
    write_mesh(path, mesh)
    with netCDF4.Dataset(path) as file:
        return {name: variable[:].data for name, variable in file.variables.items()}


def places(file, kind):
    return np.column_stack([file[axis + kind] for axis in "xyz"])


@pytest.mark.parametrize("name", DOMAINS)
def test_a_written_mesh_reads_back(path, name):
    write_mesh(path, domain_mesh(name))
    assert_same(read_mesh(path, LENGTH), domain_mesh(name))
    assert read_cell_fields(path) == {}


@pytest.mark.parametrize(
    "name", ["sphere", "torus", "annulus", "squares with an island", "beaded torus"]
)
def test_the_tables_follow_the_conventions_of_mpas(path, name):
    mesh = domain_mesh(name)
    file, step = written(path, mesh), mesh.surface.displacement
    cells, vertices = places(file, "Cell"), places(file, "Vertex")
    inner = (file["cellsOnEdge"] > 0).all(axis=1)
    east, north = mesh.surface.axes(places(file, "Edge"))
    normal = np.cos(file["angleEdge"])[:, None] * east + np.sin(file["angleEdge"])[:, None] * north
    across = step(*cells[file["cellsOnEdge"][inner].T - 1])
    assert_allclose((normal[inner] * across).sum(axis=1), np.linalg.norm(across, axis=1))
    ends = vertices[file["verticesOnEdge"].T - 1]
    assert_allclose(file["dvEdge"], mesh.surface.distance(*ends))
    assert ((np.cross(normal, step(*ends)) * np.cross(east, north)).sum(axis=1) > 0).all()
    areas = np.bincount(file["cellsOnVertex"].ravel(), file["kiteAreasOnVertex"].ravel())
    assert_allclose(areas[1:], file["areaCell"])
    vertex, slot = np.nonzero(file["edgesOnVertex"])
    edges = file["edgesOnVertex"][vertex, slot] - 1
    assert len(edges) == 2 * len(inner)
    assert (file["verticesOnEdge"][edges] == vertex[:, None] + 1).any(axis=1).all()
    between = file["cellsOnVertex"][vertex, slot] + file["cellsOnVertex"][vertex, slot - 1]
    assert_array_equal(file["cellsOnEdge"][edges].sum(axis=1), between)
    for cell, count in enumerate(file["nEdgesOnCell"]):
        edges, others, ring = (
            file[f"{table}OnCell"][cell, :count] for table in ("edges", "cells", "vertices")
        )
        assert_array_equal(file["cellsOnEdge"][edges - 1].sum(axis=1), others + cell + 1)
        for edge, before, after in zip(edges, np.roll(ring, 1), ring, strict=True):
            assert set(file["verticesOnEdge"][edge - 1]) == {before, after}
        assert ring.all()
        spokes = step(cells[cell], vertices[ring - 1])
        twice = np.cross(spokes, np.roll(spokes, -1, axis=0)).sum(0) @ mesh.surface.up(cells[cell])
        tolerance = 0.03 if mesh.surface.is_sphere else 1e-9
        assert twice / 2 == pytest.approx(file["areaCell"][cell], rel=tolerance)


@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
def test_the_weights_give_the_tangential_part_of_a_uniform_flow(path, lattice):
    file = written(path, box(periodic="both", lattice=lattice, cells_y=6, length_y=5e5 * 3**0.5))
    across = np.cos(file["angleEdge"] - 0.3)
    along = (file["weightsOnEdge"] * across[file["edgesOnEdge"] - 1]).sum(axis=1)
    assert_allclose(along, np.sin(0.3 - file["angleEdge"]), atol=1e-12)


def test_fields_keep_their_type_attributes_and_levels(path):
    packed = CellField(np.arange(42, dtype="i2"), {"scale_factor": 0.5, "_FillValue": np.int16(7)})
    layered = CellField(np.arange(252.0).reshape(42, 2, 3), {}, ("Time", "nVertLevels"))
    write_mesh(path, sphere(), {"packed": packed, "layered": layered, "xCell": packed})
    fields = read_cell_fields(path)
    assert fields["packed"].values.dtype == "i2"
    assert fields["packed"].attributes == packed.attributes
    assert_array_equal(fields["layered"].values, layered.values)
    assert_array_equal(fields["xCell_input"].values, packed.values)
    assert_same(read_mesh(path, RADIUS), sphere())


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path):
    path.write_text("old")
    with refused("depth", "(41,)", "42 cells"):
        write_mesh(path, sphere(), {"depth": CellField(np.ones(41))})
    with refused("Cannot write", path / "mesh.nc"):
        write_mesh(path / "mesh.nc", sphere())
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])
