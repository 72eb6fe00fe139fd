import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings, strategies
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy.sparse.linalg import spsolve
from scipy.spatial import SphericalVoronoi

from parswe.errors import InputError
from parswe.inputs.meshes import RECIPES, choose_recipe
from parswe.mesh.quality import is_sound
from parswe.support.settings import describe_mistakes

RADIUS = 6371220.0
SQUARE = [[0, 0], [8, 0], [8, 8], [0, 8]]


def build(**table):
    mesh = choose_recipe(table).build(RADIUS)
    assert is_sound(mesh)
    assert (mesh.polygon_area > 0).all()
    return mesh


def wall_points(mesh):
    return mesh.points[mesh.topology.coast >= 0]


def direction(longitude, latitude):
    east, north = np.radians([longitude, latitude])
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def shoelace(corners):
    x, y = np.transpose(corners)
    return abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


@pytest.mark.parametrize("kind", [kind for kind in RECIPES if kind != "ocean"])
def test_the_defaults_give_a_sound_mesh_of_about_the_estimated_size(kind):
    mesh = build(kind=kind)
    assert mesh.cell_count == pytest.approx(RECIPES[kind]().estimate_cells(), rel=0.15)
    assert_array_equal(mesh.cell_ids, np.arange(mesh.input_count) + 1)


@pytest.mark.parametrize("kind", ["disk", "annulus", "cap", "band", "polygon"])
@pytest.mark.parametrize("spacing", [1e-3, 1e-320])
def test_an_absurd_size_is_estimated_without_building(kind, spacing):
    assert choose_recipe({"kind": kind, "spacing": spacing}).estimate_cells() > 1e17


@pytest.mark.parametrize("level", [0, 1, 2, 4])
@pytest.mark.parametrize("polar", [False, True])
def test_an_icosahedral_sphere_has_twelve_pentagons(level, polar):
    mesh = build(level=level, polar_pentagons=polar)
    neighbours = np.bincount(mesh.edges.cells.ravel())
    assert sorted(neighbours) == [5] * 12 + [6] * (10 * 4**level - 10)
    heights = np.sort(mesh.points[neighbours == 5, 2]) / RADIUS
    golden = np.repeat([0, 1, (1 + 5**0.5) / 2], 2) / np.sqrt((5 + 5**0.5) / 2)
    north = [*[0.2**0.5] * 5, 1] if polar else golden
    assert_allclose([heights[6:], -heights[5::-1]], [north, north], atol=1e-14)
    assert_allclose(mesh.cell_area.sum(), 4 * np.pi * RADIUS**2, rtol=1e-13)


def test_icosahedral_cells_are_centroidal():
    mesh = build(level=4)
    voronoi = SphericalVoronoi(mesh.points / RADIUS)
    voronoi.sort_vertices_of_regions()
    centroids = []
    for region in voronoi.regions:
        # The integral of position over a spherical polygon is half the sum of arc times pole.
        corners = voronoi.vertices[region]
        poles = np.cross(corners, np.roll(corners, -1, axis=0))
        sines = np.linalg.norm(poles, axis=1)
        centroids.append(np.arcsin(sines) / sines @ poles)
    miss = np.linalg.norm(np.cross(mesh.surface.up(np.array(centroids)), mesh.points), axis=1)
    assert miss.max() < 1e-4 * mesh.cell_distance.mean()


@pytest.mark.parametrize("periodic", ["none", "x", "y", "both"])
@pytest.mark.parametrize("lattice", ["hexagonal", "square"])
@pytest.mark.parametrize("cells", [(3, 4), (7, 6)])
def test_a_rectangle_is_covered_exactly(lattice, periodic, cells):
    keys = {"lattice": lattice, "periodic": periodic, "cells_x": cells[0], "cells_y": cells[1]}
    mesh = build(kind="rectangle", length_x=3.3, length_y=2.9, **keys)
    assert mesh.degree == (3 if lattice == "hexagonal" else 4)
    assert_allclose(mesh.cell_area.sum(), 3.3 * 2.9, rtol=1e-13)
    assert ((mesh.points >= 0) & (mesh.points <= [3.3, 2.9, 0])).all()
    x, y, _ = wall_points(mesh).T
    assert (np.isin(x, [0, 3.3]) | np.isin(y, [0, 2.9])).all()


def test_periodic_hexagons_can_be_regular():
    height = 6 * 3**0.5 / 2
    mesh = build(kind="rectangle", length_x=5, length_y=height, cells_x=5, periodic="both")
    assert_allclose(mesh.cell_distance, 1)
    assert_allclose(mesh.dual_length, 3**-0.5)


@pytest.mark.parametrize("rows", [1, 5])
def test_an_odd_count_of_rows_has_its_corners(rows):
    mesh = build(kind="rectangle", length_x=4, length_y=4, cells_x=4, cells_y=rows)
    assert {(0, 0), (4, 0), (4, 4), (0, 4)} <= set(map(tuple, mesh.points[:, :2]))


def test_a_neumann_problem_converges_at_second_order_up_to_the_walls():
    errors = []
    for cells in (14, 28, 56):
        mesh = build(kind="rectangle", length_x=1, length_y=1, cells_x=cells)
        start, end = mesh.edges.cells.T
        identity = sp.identity(mesh.cell_count, format="csr")
        difference = identity[end] - identity[start]
        stiffness = difference.T @ sp.diags(mesh.dual_length / mesh.cell_distance) @ difference
        exact = np.cos(np.pi * mesh.points[:, 0]) * np.cos(2 * np.pi * mesh.points[:, 1])
        source = (1 + 5 * np.pi**2) * exact * mesh.cell_area
        errors.append(abs(spsolve(stiffness + sp.diags(mesh.cell_area), source) - exact).max())
    assert (np.log2(errors[:-1]) - np.log2(errors[1:]) > 1.9).all()


@settings(max_examples=25)
@given(strategies.floats(0.01, 0.95), strategies.floats(0.08, 3))
def test_an_annulus_has_two_round_walls_at_any_spacing(inner, spacing):
    mesh = build(kind="annulus", inner_radius=inner, outer_radius=1, spacing=spacing)
    assert (mesh.topology.basin_count, mesh.topology.coast_count) == (1, 2)
    radii = np.linalg.norm(wall_points(mesh), axis=1)
    # A wall is a polygon of at least six sides, inscribed in its circle.
    assert ((radii < inner + 1e-12) | (radii > 0.866)).all()
    assert radii.min() > 0.866 * inner
    assert radii.max() == pytest.approx(1)


def test_a_disk_is_round():
    mesh = build(kind="disk", radius=2, spacing=0.1)
    assert_allclose(np.linalg.norm(wall_points(mesh), axis=1), 2)
    assert mesh.cell_area.sum() == pytest.approx(4 * np.pi, rel=1e-3)
    assert mesh.cell_distance.mean() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("angle", [10, 90, 150])
def test_a_cap_lies_round_its_centre(angle):
    mesh = build(kind="cap", longitude=200, latitude=-40, radius=angle, spacing=7e3 * angle)
    cosine = np.cos(np.radians(angle))
    assert_allclose(wall_points(mesh) @ direction(200, -40) / RADIUS, cosine, atol=1e-12)
    assert mesh.cell_area.sum() == pytest.approx(2 * np.pi * RADIUS**2 * (1 - cosine), rel=5e-3)


@settings(max_examples=25)
@given(strategies.floats(-89, 60), strategies.floats(5, 29), strategies.floats(5e5, 5e7))
def test_a_band_has_two_walls_at_any_spacing(south, width, spacing):
    mesh = build(kind="band", south=south, north=south + width, spacing=spacing)
    assert (mesh.topology.basin_count, mesh.topology.coast_count) == (1, 2)
    height = np.ptp(np.sin(np.radians([south, south + width])))
    assert mesh.cell_area.sum() == pytest.approx(2 * np.pi * RADIUS**2 * height, rel=0.2)


def test_a_variable_sphere_has_its_ratio_round_its_centre():
    mesh = build(kind="variable", level=4, longitude=-70, latitude=25, radius=25, ratio=3)
    angle = np.degrees(np.arccos(mesh.surface.up(mesh.points) @ direction(-70, 25)))
    width = np.sqrt(mesh.cell_area)
    assert width[angle > 70].mean() / width[angle < 25].mean() == pytest.approx(3, rel=0.05)
    assert mesh.topology.coast_count == 0
    assert_allclose(mesh.cell_area.sum(), 4 * np.pi * RADIUS**2, rtol=1e-12)


@settings(max_examples=25)
@given(strategies.integers(0, 2**32 - 1), strategies.floats(0.3, 8))
def test_a_jagged_polygon_with_a_hole_is_covered_exactly(seed, spacing):
    random = np.random.default_rng(seed)
    turns = np.exp(2j * np.pi * (np.arange(12) + 0.9 * random.random(12)) / 12)
    outline, hole = (
        np.column_stack([z.real, z.imag]) + 1e3
        for z in (turns * random.uniform(2, 6, 12), turns[::-1] * random.uniform(0.2, 1.5, 12))
    )
    mesh = build(kind="polygon", outline=outline.tolist(), holes=[hole.tolist()], spacing=spacing)
    assert mesh.topology.coast_count == 2
    assert_allclose(mesh.cell_area.sum(), shoelace(outline - 1e3) - shoelace(hole - 1e3))
    assert set(map(tuple, np.vstack([outline, hole]))) <= set(map(tuple, wall_points(mesh)[:, :2]))


def test_an_outline_may_repeat_its_first_corner():
    closed = build(kind="polygon", outline=[*SQUARE, SQUARE[0]], spacing=1)
    assert_array_equal(closed.points, build(kind="polygon", outline=SQUARE, spacing=1).points)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outline": [[0, 0], [8, 0], [0, 5], [7, 8]]}, "cross or touch"),
        ({"holes": [[[6, 2], [9.5, 2.5], [6, 4]]]}, "cross or touch"),
        ({"holes": [[[6, 2], [8, 3.3], [6, 4]]]}, "cross or touch"),
        ({"holes": [[[10, 2], [12, 2], [10, 4]]]}, "Hole 1"),
        ({"holes": [[[1, 1], [7, 1], [1, 7]], [[2, 2], [3, 2], [2, 3]]]}, "Hole 2"),
    ],
)
def test_a_tangled_polygon_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        build(**{"kind": "polygon", "outline": SQUARE, "spacing": 1, **keys})


def test_too_few_cells_for_a_ratio_are_refused():
    with pytest.raises(InputError, match=r"Raise mesh\.level"):
        build(kind="variable", level=1, ratio=100)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"kind": "dsk"}, "did you mean disk"),
        ({"kind": "disk", "file": "a.nc"}, "cannot go with file"),
        ({"level": -1}, "level"),
        ({"kind": "rectangle", "periodic": "x", "cells_x": 2}, "3 cells or more"),
        ({"kind": "rectangle", "periodic": "y", "cells_y": 65}, "even cells_y"),
        ({"kind": "rectangle", "cells_x": 4, "cells_y": 9}, "negative dual lengths"),
        ({"kind": "annulus", "inner_radius": 6e5}, "less than outer_radius"),
        ({"kind": "band", "south": 40}, "less than north"),
        ({"kind": "polygon", "outline": [[0, 0], [1, 1], [2, 2]]}, "enclose an area"),
    ],
)
def test_impossible_keys_are_refused(table, words):
    with pytest.raises(ValidationError) as caught:
        choose_recipe(table)
    assert words in describe_mistakes(caught.value)


def test_kinds_and_keys_may_be_in_any_case():
    assert choose_recipe({"Kind": "DISK", "Radius": 3}) == RECIPES["disk"](radius=3)
