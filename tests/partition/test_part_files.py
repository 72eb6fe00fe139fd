import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, strategies
from numpy.testing import assert_array_equal

from parswe.mesh.assemble import assemble
from parswe.parallel.mesh_part import assign_ranks
from partition import PartitionFileError, cell_graph, graph_text, read_ranks
from tests.mesh.files import box, refused, write_mpas
from tests.support import assignments, command, difference, read_history, run_parswe


def test_a_graph_is_written_as_metis_reads_it():
    graph = cell_graph(11, np.array([[0, 9], [9, 10], [0, 1]]))
    assert graph_text(graph) == "11 3\n2 10\n1\n" + "\n" * 7 + "1 11\n10\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("text", ["0\n2\n1\n", "0\r\n2\r\n\r\n1", '% ranks\r"0",\r2.0\r 1 \r\x1a'])
def test_a_part_file_may_be_saved_by_any_editor(tmp_path, text, encoding):
    (tmp_path / "ranks").write_bytes(text.encode(encoding))
    assert read_ranks(tmp_path / "ranks", (3,), 3).tolist() == [0, 2, 1]


def test_numpy_may_write_a_part_file(tmp_path):
    np.savetxt(tmp_path / "ranks", [0, 11, 1])
    assert read_ranks(tmp_path / "ranks", (3,), 12).tolist() == [0, 11, 1]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("ranks", "0\n1\n", "has 2 entries, but the mesh has 3 cells"),
        ("ranks", "", "has 0 entries, but the mesh has 3 cells"),
        ("ranks", "0\n1\n4\n", "is for 5 ranks, but this run has 3"),
        ("graph.info.part.2", "0\n1\n1\n", "is for 2 ranks, but this run has 3"),
        ("graph.info.part.4", "0\n1\n1\n", "is for 4 ranks, but this run has 3"),
        ("ranks", "0\n-1\n2\n", "line 2: '-1' is not a rank"),
        ("ranks", "0\n2\n1.5\n", "line 3: '1.5' is not a rank"),
        ("ranks", "0\n2\n1e99\n", "line 3: '1e99' is not a rank"),
    ],
)
def test_a_wrong_part_file_is_refused(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(PartitionFileError, match=f"{name}.*{re.escape(words)}"):
        read_ranks(tmp_path / name, (3,), 3)


@pytest.mark.parametrize("name", ["graph.info.part.3", "ranks.txt"])
def test_the_last_parts_may_be_empty(tmp_path, name):
    path, said = tmp_path / name, []
    path.write_text("0\n" * box().cell_count)
    assert not assign_ranks(box(), 3, path, said.append).any()
    assert said == [f"Warning: {path} gives no cells to 2 of the 3 ranks."]


@given(strategies.binary(max_size=12) | strategies.text("012 \n.e-+#", max_size=9).map(str.encode))
def test_any_bytes_give_ranks_in_range_or_are_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "graph.info.part.3"
    path.write_bytes(content)
    try:
        ranks = read_ranks(path, (1, 2), 3)
    except PartitionFileError as error:
        assert str(path) in str(error)
    else:
        assert len(ranks) in (1, 2) and set(ranks) <= {0, 1, 2}


def test_a_part_file_may_cover_the_dropped_cells_too(tmp_path):
    whole, path = box(), tmp_path / "ranks"
    mesh = assemble(whole.points, whole.polygons[20:], whole.surface)
    ranks = np.arange(whole.cell_count) % 3
    for given_ranks in ranks, ranks[mesh.cell_ids - 1]:
        np.savetxt(path, given_ranks, "%d")
        assert_array_equal(assign_ranks(mesh, 3, path), ranks[mesh.cell_ids - 1])
    path.write_text("0\n1\n2\n")
    with refused(path, "3 entries", mesh.cell_count, whole.cell_count, "parswe partition MESH 3"):
        assign_ranks(mesh, 3, path)


def test_the_command_reports_on_the_files_that_it_writes(tmp_path):
    mesh = box(periodic="both")
    path, count = write_mpas(tmp_path / "mesh.nc", mesh), mesh.cell_count
    said = command("partition", path, 3, "--output", tmp_path)
    graph = np.loadtxt(tmp_path / "graph.info", int, skiprows=1) - 1
    ranks = np.loadtxt(tmp_path / "graph.info.part.3", int)
    assert_array_equal(ranks, assign_ranks(mesh, 3))
    distances = mesh.surface.distance(mesh.points[:, None], mesh.points)
    assert_array_equal(graph, np.sort(distances.argsort(axis=1)[:, 1:7], axis=1))
    halos = [
        len(set(graph[ranks == r].ravel()) - set(np.flatnonzero(ranks == r))) for r in range(3)
    ]
    assert f"balance     {3 * np.bincount(ranks).max() / count:.3f}" in said
    assert f"edge cut    {(ranks[graph] != ranks[:, None]).sum() // 2} of {3 * count}" in said
    assert f"halo cells  {min(halos)} to {max(halos)}" in said


def test_the_command_replaces_no_other_graph_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mpas("first.nc", box())
    write_mpas("second.nc", box(cells_x=5))
    command("partition", "first.nc", 2)
    command("partition", "first.nc", 3)
    with refused("graph.info exists", "--overwrite"):
        command("partition", "second.nc", 4)
    assert not (tmp_path / "graph.info.part.4").exists()
    command("partition", "second.nc", 4, "--overwrite")
    assert (tmp_path / "graph.info").read_text().startswith(f"{box(cells_x=5).cell_count} ")


@pytest.mark.parametrize("energy", ["edge", "quadratic"])
def test_a_run_with_an_empty_root_matches_one_rank_and_a_wrong_count_stops(tmp_path, energy):
    write_mpas(tmp_path / "mesh.nc", box())
    np.savetxt(tmp_path / "ranks", 1 + np.arange(box().cell_count) % 2, "%d")
    keys = assignments(mesh__file="mesh.nc", time__duration="1h", solver__rtol=1e-13)
    keys += assignments(scheme__kinetic_energy=energy)
    run, parted = ["run", "gravity-wave", *keys], ["--set", "mesh.partition=ranks"]
    with contextlib.chdir(tmp_path):
        command(*run, "--output", "one")
    assert run_parswe(*run, *parted, "--output", "three", ranks=3, cwd=tmp_path).returncode == 0
    one, three = (read_history(tmp_path / name)["u"][-1] for name in ("one", "three"))
    assert one.any() and difference(three, one) < 1e-9
    result = run_parswe(*run, *parted, ranks=2, cwd=tmp_path)
    assert result.returncode == 2
    assert result.stderr.count("is for 3 ranks, but this run has 2") == 1
