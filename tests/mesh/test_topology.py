import numpy as np
import pytest
from hypothesis import given, strategies
from numpy.testing import assert_allclose
from scipy import ndimage

from parswe.inputs.meshes import choose_recipe
from parswe.mesh.generators.common import renumbered_mesh
from parswe.mesh.generators.rectangle import square_lattice


def flooded(picture, periodic=""):
    """The unit squares that a picture marks with dots; its first row is at y = 0."""
    water = np.array([[mark == "." for mark in row] for row in picture.split()])
    counts = water.shape[::-1]
    whole = square_lattice(counts, counts, ("x" in periodic, "y" in periodic))
    return renumbered_mesh(whole.points, whole.polygons[water.ravel()], whole.surface)


def counts(mesh):
    topology = mesh.topology
    return topology.basin_count, topology.coast_count, topology.jump_count


def euler(mesh):
    return mesh.cell_count - len(mesh.edges.cells) + len(mesh.polygons)


@pytest.mark.parametrize(
    ("table", "coasts", "jumps"),
    [
        ({"level": 2}, 0, 0),
        ({"kind": "cap", "spacing": 0.2}, 1, 0),
        ({"kind": "band", "spacing": 0.3}, 2, 0),
        ({"kind": "annulus", "spacing": 1e5}, 2, 0),
        ({"kind": "rectangle", "cells_x": 5}, 1, 0),
        ({"kind": "rectangle", "cells_x": 5, "periodic": "x"}, 2, 0),
        ({"kind": "rectangle", "cells_x": 5, "periodic": "y"}, 2, 0),
        ({"kind": "rectangle", "cells_x": 5, "periodic": "both"}, 0, 2),
    ],
)
def test_coasts_and_jumps_agree_with_eulers_formula(table, coasts, jumps):
    mesh = choose_recipe(table).build(1.0)
    assert counts(mesh) == (1, coasts, jumps)
    assert euler(mesh) == 2 - jumps - coasts
    assert len(mesh.topology.free_coasts) == max(coasts - 1, 0)


PICTURES = {
    "two basins": ("..#.. ..#..", "", (2, 2, 0)),
    "islands that touch": ("...... .#.... ..#... ......", "", (1, 2, 0)),
    "a lake on an island": ("....... .#####. .##.##. .#####. .......", "", (2, 3, 0)),
    "a periodic island": (".... .#.. .... ....", "xy", (1, 1, 2)),
    "an island across the seams": ("#...# ..... ..... ..... #...#", "xy", (1, 1, 2)),
    "a barrier round one period": (".... #### .... ....", "xy", (1, 2, 0)),
    "a slanting barrier": ("##... .##.. ..##. ...## #...#", "xy", (1, 2, 0)),
    "a thin barrier": ("#.... .#... ..#.. ...#. ....#", "xy", (1, 1, 1)),
    "a blocked channel": (".#.. .#.. .#..", "x", (1, 1, 0)),
}


@pytest.mark.parametrize("name", PICTURES)
def test_counts_of_basins_coasts_and_jumps(name):
    picture, periodic, expected = PICTURES[name]
    assert counts(flooded(picture, periodic)) == expected


@pytest.mark.parametrize("name", [name for name in PICTURES if PICTURES[name][2][2]])
def test_a_jump_has_one_difference_on_each_edge_and_none_along_a_wall(name):
    mesh = flooded(*PICTURES[name][:2])
    edges = mesh.edges
    for shape in np.moveaxis(mesh.topology.jump_shapes, 2, 0):
        on_side = (np.roll(shape, -1, axis=1) - shape) * edges.side_sign
        on_edge = edges.sum_sides(on_side) / np.where(edges.on_wall, 1, 2)
        assert_allclose(on_side, on_edge[edges.of_side], atol=1e-14)
        assert_allclose(on_edge[edges.on_wall], 0, atol=1e-14)
        assert np.abs(on_edge).max() > 0.1


@given(strategies.integers(0, 2**32 - 1))
def test_basins_are_the_connected_water_and_each_holds_one_coast(seed):
    water = np.random.default_rng(seed).random((9, 9)) < 0.5
    mesh = flooded(" ".join("".join(row) for row in np.where(water, ".", "#")))
    topology = mesh.topology
    assert topology.basin_count == ndimage.label(water, np.ones((3, 3)))[1]
    held = np.setdiff1d(np.arange(topology.coast_count), topology.free_coasts)
    assert sorted(topology.coast_basin[held]) == list(range(topology.basin_count))
