import netCDF4
import numpy as np
import pytest
from PIL import Image

from parswe.analysis.plots import maps
from parswe.analysis.plots.lines import coastline, contours
from parswe.analysis.plots.oceans import choose_streamlines
from parswe.analysis.plots.views import Viewpoint
from parswe.analysis.results import Results
from parswe.mesh.sampling import Extent, Sampler
from tests.analysis.small_runs import copy_of, small_run
from tests.domains import DOMAINS, LENGTH, domain_mesh
from tests.output.shores import bay
from tests.support import command


@pytest.fixture(autouse=True)
def coarse_maps(monkeypatch):
    monkeypatch.setattr(maps, "_DPI", 40)


def current(folder, sverdrups, name="box"):
    """ψ rises evenly with y, by half as much in the first records as in the last."""
    with netCDF4.Dataset(copy_of(name, folder) / "history.nc", "a") as file:
        ramp = 1e6 * sverdrups * file["yCell"][:] / LENGTH
        file["streamfunction"][:] = np.outer([0.5, 0.5, 1], ramp)
        file["velocity_potential"][:] = 0
    return Results(folder)


def draw(run, field="streamfunction", limits=None):
    return next(maps.Maps([run], Viewpoint(), limits=limits).frames(field, [[20]])).axes


def length(pieces):
    return np.linalg.norm(pieces[:, 1] - pieces[:, 0], axis=1).sum()


@pytest.mark.parametrize("name", DOMAINS)
def test_contours_stay_in_the_water(name):
    mesh = domain_mesh(name)
    values = np.random.default_rng(0).normal(size=mesh.cell_count)
    middles = contours(mesh, values, np.array([-1, 0, 0.1, 1])).mean(axis=1)
    assert len(middles) > mesh.cell_count
    assert (Sampler(mesh).polygons_at(middles) >= 0).all()


def test_contours_and_coasts_have_their_true_lengths():
    mesh, sphere = bay(), domain_mesh("sphere")
    assert length(contours(mesh, mesh.points[:, 1], np.array([5e5]))) == pytest.approx(1e6 - 2e3)
    assert length(coastline(mesh)) == pytest.approx(4e6 + 2 * 7e5 - 500, rel=1e-6)
    equator = contours(sphere, sphere.points[:, 2], np.zeros(1))
    assert length(equator) == pytest.approx(2 * np.pi * LENGTH, rel=1e-4)


@pytest.mark.parametrize("west", [-180, 0, 100])
def test_a_line_crosses_the_date_line_and_fills_the_map(west):
    run = Results(small_run("sphere"))
    panel = maps.Panel(run, Viewpoint(region=Extent(west, west + 360, -90, 90)), 0.2)
    x, y = panel.projection.trace(contours(run.mesh, run.mesh.points[:, 2], np.zeros(1)))
    assert np.abs(y).max() < 1e-9
    assert np.abs(np.diff(np.clip(x, west, west + 360))).sum() == pytest.approx(360)


def test_an_ocean_is_in_sverdrups_with_streamlines_at_round_values(tmp_path):
    run = current(tmp_path / "run", 110)
    axes, bar = draw(run)
    assert bar.get_ylabel().startswith("Sv")
    assert bar.get_ylim() == pytest.approx((-110, 110))
    assert run.field("streamfunction").max() == pytest.approx(110e6)
    y = axes.lines[-1].get_ydata()
    assert set(np.round(y[np.isfinite(y)] * 110 / 1e3, 6)) - {110} == set(range(0, 110, 10))
    for limits, units in ((-20, 20), "Sv"), ((-2e7, 2e7), "m³"):
        _, bar = draw(run, limits=limits)
        assert (bar.get_ylim(), bar.get_ylabel()[:2]) == (limits, units)
    assert draw(run, "velocity_potential")[1].get_ylabel().startswith("Sv")


@pytest.mark.parametrize(("name", "size"), [("box", 1e-3), ("box", 1e6), ("sphere", 100)])
def test_a_pond_and_an_atmosphere_keep_their_units(name, size, tmp_path):
    axes, bar = draw(current(tmp_path / "run", size, name))
    assert (bar.get_ylabel(), len(axes.lines)) == ("m³ s⁻¹", 1)


@pytest.mark.parametrize("circumpolar", [110, 300])
def test_gyres_get_lines_beside_a_circumpolar_flow(circumpolar):
    values = np.append(np.linspace(-40, 40, 850), np.linspace(40, circumpolar, 150))
    chosen = choose_streamlines([values])
    levels = np.append(chosen.levels, chosen.fine_levels)
    assert set(range(-40, 41, 5)) <= set(levels)
    assert len(set(levels)) == len(levels) < 35
    assert choose_streamlines([0 * values]) is None


def test_streamlines_move_with_each_frame_of_each_run(tmp_path):
    runs = [current(tmp_path / name, size) for name, size in (("a", 100), ("b", 50))]
    frames = maps.Maps(runs, Viewpoint()).frames("streamfunction", [[0, 0], [20, 20]])
    heights = [[axes.lines[-1].get_ydata() for axes in figure.axes[:2]] for figure in frames]
    lowest = [y[y > 1].min() for pair in heights for y in pair]
    assert lowest == pytest.approx([200, 400, 100, 200])
    command("plot", tmp_path / "a", tmp_path / "b", "--field", "streamfunction", "--animate")
    with Image.open(tmp_path / "a" / "streamfunction-compared.gif") as animation:
        assert animation.n_frames == 3
