import numpy as np
import pytest

from parswe.analysis.results import Results
from parswe.errors import InputError
from parswe.mesh.formats.writer import write_mesh
from parswe.output.probes import place_probe
from parswe.parallel.mesh_part import cut
from parswe.parallel.subdomain import Subdomain
from tests.domains import domain_mesh
from tests.output.shores import bay, holders, two_seas
from tests.support import command, run_parswe


def finder(engine, mesh):
    """From a probe's place to the index of its cell."""
    subdomain = Subdomain(engine, next(cut(mesh, np.zeros(mesh.cell_count, np.int32), 1)))
    return lambda *place: place_probe(subdomain, "gauge", place) - 1


def nearest(mesh, point):
    return mesh.surface.distance(point, mesh.points).argmin()


def test_a_probe_beside_a_spit_reads_its_own_water(engine):
    mesh, moved = bay(), 0
    find = finder(engine, mesh)
    points = np.array([[x, y, 0] for x in (4.98e5, 5.025e5) for y in np.linspace(1e4, 6.9e5, 30)])
    for point, holder in zip(points, holders(mesh, points), strict=True):
        corners = mesh.polygons[holder]
        own = corners[mesh.surface.distance(point, mesh.points[corners]).argmin()]
        assert find(*point[:2]) == own
        moved += own != nearest(mesh, point)
    assert moved > 3


@pytest.mark.parametrize("name", ["sphere", "torus", "box", "squares"])
def test_in_open_water_and_on_a_plain_shore_it_reads_the_nearest_cell(name, engine):
    mesh, places = domain_mesh(name), np.random.default_rng(0).uniform(-0.04, 1.04, (60, 2))
    find = finder(engine, mesh)
    places = (places - 0.5) * [360, 165] if mesh.surface.is_sphere else places * 1e6
    for place, point in zip(places, mesh.surface.points_at(*places.T), strict=True):
        assert find(*place) == nearest(mesh, point)


@pytest.mark.parametrize(("name", "origin"), [("plane", 0), ("periodic", 20), ("sphere", 180)])
def test_a_probe_on_land_reads_the_near_shore_or_is_refused(name, origin, engine):
    mesh = two_seas(name)
    find = finder(engine, mesh)
    is_east = [mesh.cell_ids[find(origin + x, 0.9)] > 15 for x in (-0.02, -0.009, 0.009, 0.02)]
    assert is_east == [False, False, True, True]
    with pytest.raises(InputError, match=r"probes.gauge .* between waters.* at .* and at "):
        find(origin + 0.002, 0.9)
    for place in (origin + 2, 0), (origin, 95):
        with pytest.raises(InputError, match="not in the water"):
            find(*place)


def test_the_tip_of_a_spit_is_in_no_doubt(engine):
    mesh = bay()
    cell = finder(engine, mesh)(4.999e5, 6.98e5)
    assert cell == nearest(mesh, np.array([4.999e5, 6.98e5, 0]))


def test_ranks_that_hold_only_their_parts_agree(engine, tmp_path):
    mesh = bay()
    write_mesh(tmp_path / "bay.nc", mesh, {})
    parts = ("--output", tmp_path, "--decomposed", tmp_path / "parts.nc")
    command("partition", tmp_path / "bay.nc", 2, *parts)
    places = [[x, y] for x in (4.98e5, 4.991e5, 5.025e5) for y in range(10_000, 750_000, 70_000)]
    probes = ", ".join(f"p{n} = {place}" for n, place in enumerate(places))
    text = (
        '[mesh]\nfile = "parts.nc"\n[case]\nname = "gravity-wave"\n[time]\nduration = 1\n'
        "[tracers]\ndye = { centre = [3e5, 1e5], width = 1e6 }\n"
        '[output]\nprobe_fields = ["dye"]\nprobes = { %s }\n'
    )
    (tmp_path / "good.toml").write_text(text % probes)
    (tmp_path / "bad.toml").write_text(text % "spit = [5e5, 4e5]")
    ended = run_parswe("run", "good.toml", "--output", "good", ranks=2, cwd=tmp_path, timeout=120)
    assert ended.returncode == 0, ended.stderr
    assert "reading it whole" not in ended.stdout + ended.stderr
    results, find = Results(tmp_path / "good"), finder(engine, mesh)
    read = [results.probes[f"p{n}_dye"][0] for n in range(len(places))]
    assert read == results.field("dye", 0)[[find(*place) for place in places]].tolist()
    assert len(set(read)) > 10
    ended = run_parswe("run", "bad.toml", "--output", "bad", ranks=2, cwd=tmp_path, timeout=120)
    assert ended.returncode == 2
    assert all(words in " ".join(ended.stderr.split()) for words in ("spit", "499000", "501000"))
