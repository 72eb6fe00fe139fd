import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from parswe.inputs.initial import read_initial_fields
from parswe.inputs.sources import FieldFile
from tests.inputs.fields import (
    LATITUDE,
    LONGITUDE,
    flow_on,
    holed,
    write_grid,
)
from tests.mesh.files import RADIUS, refused, sphere, write_mpas, write_netcdf


def initial(path, mesh, record=None, **units):
    return read_initial_fields(FieldFile(file=path, record=record), mesh, units).fields


@pytest.mark.parametrize(
    "names",
    ["u v", "vorticity divergence topography", "u v vorticity divergence topography coriolis"],
)
def test_an_initial_file_gives_all_that_it_has(path, names):
    given = {name: np.full(42, 1.0 + i) for i, name in enumerate(["thickness", *names.split()])}
    write_netcdf(path, {name: ("Time nCells", [0 * x, x]) for name, x in given.items()})
    np.testing.assert_equal(initial(path, sphere(), -1), given)


@pytest.mark.parametrize(
    ("names", "record", "words"),
    [("u v", 0, "no variable thickness"), ("h u", 0, "u and v"), ("h u v", 2, "no record 2")],
)
def test_an_incomplete_initial_file_is_refused(path, names, record, words):
    write_netcdf(path, dict.fromkeys(names.split(), ("nCells", np.ones(42))))
    with refused(path, words):
        initial(path, sphere(), record)


def test_a_gridded_flow_crosses_the_poles(path):
    longitude, latitude = np.radians(np.meshgrid(LONGITUDE, LATITUDE))
    u, v = -np.cos(longitude) * np.sin(latitude), np.sin(longitude)
    write_grid(path, thickness=("lat lon", 1 + 0 * u), u=("lat lon", u), v=("lat lon", v))
    fields = initial(path, sphere(3), 0)
    assert_allclose([fields["u"], fields["v"]], flow_on(sphere(3)), atol=4e-4)


def write_state(path, mesh, **changes):
    """A solid rotation as MPAS has it, on edges in an order and direction of their own."""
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
    fields = initial(write_state(path, sphere(2)), mesh, -1)
    assert_allclose([fields["u"], fields["v"]], flow_on(mesh), atol=1e-12)
    for name, factor in {"thickness": 1, "topography": -1, "coriolis": 2}.items():
        assert_array_equal(fields[name], factor * mesh.cell_ids)


def test_an_mpas_state_with_no_f_on_its_cells_takes_that_of_its_edges(path):
    write_state(path, sphere(3), fCell=("nCells", np.zeros(642)))
    found = initial(path, sphere(3), -1)["coriolis"]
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
        initial(write_state(path, sphere(), **changes), sphere(), -1)


def test_a_state_is_converted_by_its_own_units_or_by_those_given(path):
    slow = ("nCells", np.full(42, 5.0), {"units": "cm/s"})
    write_netcdf(path, {"h": ("nCells", np.full(42, 0.1), {"units": "km"}), "u": slow, "v": slow})
    for units, expected in ({}, [100, 0.05, 0.05]), ({"h": "m", "v": "m/s"}, [0.1, 0.05, 5]):
        fields = initial(path, sphere(), **units)
        assert_allclose([fields[name][7] for name in ("thickness", "u", "v")], expected)


def test_an_mpas_ocean_at_rest_has_a_level_surface(path):
    depth = np.linspace(950, 1000, 42)
    ocean = {
        "bottomDepth": ("nCells", depth, {"units": "m"}),
        "layerThickness": ("Time nCells nVertLevels", depth[None, :, None]),
        "normalVelocity": ("Time nEdges nVertLevels", np.zeros((1, 120, 1)), {"units": "m s^-1"}),
    }
    write_state(path, sphere(), **dict.fromkeys(["h", "h_s", "u", "v"]), **ocean)
    fields = initial(path, sphere())
    assert_array_equal([fields["thickness"], -fields["topography"]], [depth, depth])
    assert not np.any([fields["u"], fields["v"]])
