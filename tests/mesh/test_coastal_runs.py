"""Coastal meshes in use: unrepaired, repaired, decomposed, deepened and checked."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import parswe
from parswe.cases.given import InitialState
from parswe.errors import RunError
from parswe.inputs.quantities import MANNING
from parswe.inputs.reader import FieldReader
from parswe.inputs.sources import FieldFile
from parswe.mesh.edges import link_keys
from parswe.mesh.formats.recipe import read_cell_fields
from parswe.mesh.quality import negative_edges
from parswe.parallel.decomposed import read_part
from tests.mesh import obtuse
from tests.mesh.coastal import DEPTHS, POINTS, SEA, TRIANGLES, fort14
from tests.mesh.files import RADIUS, read_mesh, refused, write_text
from tests.support import command

TRIANGLE = {"kinetic_energy": "triangle"}
# Out of order and with gaps. The last node, which has the lowest number, is in no element.
NUMBERS = np.array([50, 3, 7, 90, 12, 11, 40, 41, 8, 20, 21, 6, 2])
# Node 5 lies so near the open boundary that it faces it at over 90°.
NODES = np.vstack([POINTS, [9e3, 9e3]])
NODES[5] = 150, 600


@pytest.fixture
def bay(tmp_path):
    return write_text(tmp_path / "fort.14", fort14(NODES, TRIANGLES, NUMBERS, [*DEPTHS, 99]))


def configure(path, minimum_depth=2, case="gravity-wave", **tables):
    mesh = {"file": path, "minimum_depth": minimum_depth}
    return parswe.configure(mesh=mesh, case=case, **{"scheme": TRIANGLE} | tables)


def nodes_of(mesh):
    """The row of the file at each cell's place, or the nearest."""
    return np.linalg.norm(mesh.points[:, None, :2] - NODES, axis=2).argmin(axis=1)


def test_a_run_deepens_the_shallows_and_its_history_keeps_the_boundary(bay, engine):
    said = []
    with parswe.Model(configure(bay), engine, said.append) as model:
        assert_array_equal(-model.field("topography"), np.maximum(DEPTHS, 2)[nodes_of(model.mesh)])
        part = model.subdomain.mesh
        cells = np.argsort(part.cell_ids)[part.boundaries["open_1"] - 1]
        assert_array_equal(part.points[cells, :2], POINTS[SEA])
    assert "Deepened 3 of 12 cells to mesh.minimum_depth, 2 m, by up to 2.5 m, at x = 3000" in str(
        said
    )
    with refused("on 1 cells", "mesh.minimum_depth"):
        parswe.Model(configure(bay, None), engine)
    parswe.run(configure(bay, time={"duration": 10}), output=bay.parent / "out")
    again = read_mesh(bay.parent / "out/history.nc", RADIUS)
    assert_array_equal(again.points[again.boundary_cells()["open_1"], :2], POINTS[SEA])


def test_a_raised_surface_with_a_minimum_depth_keeps_the_meshs_bottom(bay, engine):
    lake = {"name": "gravity-wave", "height": 0, "depth": 1}
    with parswe.Model(configure(bay, case=lake), engine) as model:
        assert_allclose(model.field("thickness"), np.maximum(DEPTHS + 1, 2)[nodes_of(model.mesh)])


def test_a_minimum_depth_without_a_bottom_is_not_ignored_in_silence(engine):
    said, mesh = [], {"kind": "rectangle", "cells_x": 4, "minimum_depth": 1}
    with parswe.Model(parswe.configure("gravity-wave", mesh=mesh), engine, said.append):
        assert "minimum_depth has no effect" in str(said)


@pytest.mark.parametrize("stepper", ["rk4", "forward-backward"])
def test_a_cell_that_runs_dry_stops_the_run_with_its_place_and_the_remedy(bay, engine, stepper):
    wind = {"wind": {"stress_x": -10.0}}
    config = configure(bay, 0.2, forcing=wind, time={"stepper": stepper})
    with (
        pytest.raises(RunError, match=r"at x = [23]000 m, y = 2000 m.*mesh\.minimum_depth"),
        parswe.Model(config, engine) as model,
    ):
        model.advance(3600)


def test_repair_keeps_the_depths_and_threads_the_boundary_through_new_cells(bay):
    command("mesh", "repair", bay, repaired := bay.with_name("repaired.nc"))
    mesh = read_mesh(repaired, RADIUS)
    chain = mesh.boundary_cells()["open_1"]
    assert len(chain) > 3
    assert_array_equal(mesh.points[chain[chain < 12], :2], POINTS[SEA])
    walls = link_keys(*mesh.edges.cells[mesh.edges.on_wall].T)
    assert np.isin(link_keys(chain[:-1], chain[1:]), walls).all()
    depths = read_cell_fields(repaired)["bottomDepth"].values
    assert_array_equal(depths[:12], DEPTHS[nodes_of(mesh)[:12]])


def test_every_part_of_a_decomposed_mesh_has_the_boundary(bay, engine):
    for ranks in 3, 1:
        file = bay.with_name(f"{ranks}.nc")
        command("partition", bay, ranks, "--decomposed", file, "--output", bay.parent)
        whole = read_mesh(file, RADIUS)
        for rank in range(ranks):
            chain = read_part(file, rank).mesh.boundaries["open_1"]
            assert_array_equal(whole.points[chain - 1, :2], POINTS[SEA])
    with parswe.Model(configure(file), engine) as model:
        assert model.sharing.is_decomposed and model.field("topography").min() == -10.5
    with refused('kinetic_energy = "triangle"', "parswe mesh repair"):
        parswe.Model(configure(file, scheme={}), engine)


@pytest.mark.parametrize("step", [None, "repair", "partition"])
def test_a_fort_13_follows_the_numbers_of_the_nodes(bay, step):
    name, file = "mannings_n_at_sea_floor", bay.with_name("mesh.nc") if step else bay
    if step == "repair":
        command("mesh", "repair", bay, file)
    elif step:
        command("partition", bay, 2, "--decomposed", file, "--output", bay.parent)
    rows = f"title\n13\n1\n{name}\nnone\n1\n0.02\n{name}\n3\n50 0.05\n2 0.9\n3 0.03\n"
    source = FieldFile(file=write_text(bay.with_name("fort.13"), rows))
    mesh = read_mesh(file, RADIUS)
    found = FieldReader(source, MANNING, mesh, mesh_file=file).read(0)
    assert_array_equal(found[:12], np.array([0.05, 0.03, *[0.02] * 10])[nodes_of(mesh)[:12]])


def test_a_gr3_holds_any_field_on_the_nodes_from_before_a_repair(bay):
    command("mesh", "repair", bay, repaired := bay.with_name("repaired.nc"))
    values = 0.01 + 0.001 * np.arange(13)
    field = write_text(bay.with_name("manning.gr3"), fort14(NODES, TRIANGLES, NUMBERS, values))
    mesh = read_mesh(repaired, RADIUS)
    # One node was dropped and one added, so the size alone would mislead.
    assert mesh.cell_count == 13
    found = FieldReader(FieldFile(file=field), MANNING, mesh, mesh_file=repaired).read(0)
    assert_allclose(found[:12], values[nodes_of(mesh)[:12]])


def test_check_gives_the_step_of_a_run_and_draws_the_boundary(bay, engine):
    picture = bay.with_name("mesh.png")
    said = command("mesh", "check", bay, "--set", "minimum_depth=2", "--plot", picture)
    assert "open_1        3 cells, 2 km, from x = 0 m, y = 2000 m to x = 0 m, y = 0 m" in said
    assert "-0.5 to 10.5 m; a run deepens 3 cells to 2 m" in said
    assert 'fit to run with scheme.kinetic_energy = "triangle"' in said
    step = float(said.partition("step over own depths")[2].split()[0])
    with parswe.Model(configure(bay), engine) as model:
        assert_allclose(model.longest_step(), step, rtol=0.01)
    with Image.open(picture) as image:
        pixels = np.asarray(image.convert("RGB"))[: -image.height // 8]
    for colour in (255, 140, 0), (255, 0, 0):
        columns = np.nonzero((pixels == colour).all(axis=2))[1]
        assert len(columns) > 20 and columns.max() < image.width / 4


def test_a_seiche_is_second_order_with_an_obtuse_triangle_on_every_wall_edge(engine):
    mesh = obtuse.basin(24).build(RADIUS)
    assert negative_edges(mesh)[mesh.edges.on_wall].all()
    coarse, fine = (obtuse.seiche_error(engine, obtuse.basin(count)) for count in (24, 48))
    assert fine < 8e-4 and coarse / fine > 3.7


@pytest.mark.parametrize("walls", ["strong", "weak"])
def test_noise_on_obtuse_walls_over_a_rough_bottom_keeps_its_energy(engine, walls):
    def bottom(x, y):
        return -100 * 3 ** np.sin(0.77 * x + 3.3 * y)

    start = InitialState(
        thickness=lambda x, y: 0.01 * np.sin(1.234 * x + y * y) - bottom(x, y), topography=bottom
    )
    for stepper, steps, least in ("conserving", 3, -1e-9), ("rk4", 40, -1):
        time = {"stepper": stepper}
        with obtuse.model(engine, obtuse.basin(12), start, walls, 1e-4, time=time) as model:
            for _ in range(steps):
                model.step()
            assert least < model.drift()["energy"] < 1e-9


# Cells, the least and the greatest depth, and the cells of the open boundary.
PUBLIC = {
    "adcirc_shinnecock/fort.14": (3070, -2.342, 57.56, 75),
    "adcirc_quarter_annulus/fort.14": (63, 3.048, 19.05, 9),
    "hgrid.gr3": (2135, -159.9, 2043, 94),
    "hydraul_006.2dm": (1419, -8.181, 14.49, 0),
    "fesom_pi": (3140, 30, 6000, 0),
    "telemac_example.slf": (13541, -100, 20, 0),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_mesh_runs_unrepaired_over_its_own_depths(test_data, engine, name):
    cells, least, greatest, open_cells = PUBLIC[name]
    with parswe.Model(configure(test_data / "ocean" / name, 1), engine) as model:
        depths = -model.field("topography")
        assert (len(depths), len(model.mesh.boundaries.get("open_1", ()))) == (cells, open_cells)
        assert_allclose([depths.min(), depths.max()], [max(least, 1), greatest], rtol=1e-3)
        for _ in range(3):
            model.step()
        assert abs(model.drift()["mass"]) < 1e-13 and model.drift()["energy"] < 1e-4
