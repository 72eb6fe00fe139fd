import io

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from parswe.analysis.plots import maps, series
from parswe.analysis.plots.charts import draw_chart
from parswe.analysis.plots.colours import choose_colours
from parswe.analysis.plots.labels import run_names, typeset_units
from parswe.analysis.plots.views import Viewpoint
from parswe.analysis.results import Results
from parswe.errors import InputError
from parswe.mesh.sampling import Extent
from tests.analysis.small_runs import copy_of, small_run
from tests.support import command


@pytest.fixture(autouse=True)
def coarse_maps(monkeypatch):
    monkeypatch.setattr(maps, "_DPI", 40)


def orthographic(longitude, latitude, centre=(170, -20)):
    """Snyder's formulas."""
    turn, latitude, middle = np.radians([longitude - centre[0], latitude, latitude * 0 + centre[1]])
    y = np.cos(middle) * np.sin(latitude) - np.sin(middle) * np.cos(latitude) * np.cos(turn)
    z = np.sin(middle) * np.sin(latitude) + np.cos(middle) * np.cos(latitude) * np.cos(turn)
    return np.cos(latitude) * np.sin(turn), np.where(z > 0.4, y, np.nan)


def polar(sign):
    def project(longitude, latitude):
        out = np.where(sign * latitude > 5, 1 - sign * latitude / 90, np.nan)
        return out * np.sin(np.radians(longitude)), -sign * out * np.cos(np.radians(longitude))

    return project


@pytest.mark.parametrize(
    ("name", "viewpoint", "project"),
    [
        ("sphere", Viewpoint(), lambda x, y: (x, y)),
        ("sphere", Viewpoint(region=Extent(90, -90, -60, 60)), lambda x, y: (x % 360, y)),
        ("sphere", Viewpoint(centre=(170, -20)), orthographic),
        ("sphere", Viewpoint("north"), polar(1)),
        ("sphere", Viewpoint("south"), polar(-1)),
        ("date line", Viewpoint(), lambda x, y: (x % 360, y)),
        ("periodic squares with an island", Viewpoint(), lambda x, y: (x / 1e3, y / 1e3)),
    ],
)
def test_each_cell_is_drawn_in_its_place_and_colour(name, viewpoint, project):
    run = Results(small_run(name))
    drawn = maps.Maps([run], viewpoint, "viridis", (90, 110))
    figure = next(drawn.frames("thickness", [[10]]))
    axes, data = figure.axes[0], io.BytesIO()
    for decoration in (*axes.lines, *axes.texts):
        decoration.remove()
    figure.savefig(data)
    picture, mesh = np.asarray(Image.open(data))[::-1], run.mesh
    place = mesh.surface.coordinates(mesh.points)
    place = np.degrees(place) if mesh.surface.is_sphere else place
    pixels = axes.transData.transform(np.column_stack(project(*place)))
    low, high = axes.bbox.padded(-3).get_points()
    shown = ((low < pixels) & (pixels < high)).all(axis=1) & (mesh.topology.coast < 0)
    across, up = pixels[shown].astype(int).T
    expected = colormaps["viridis"]((run.field("thickness", 10)[shown] - 90) / 20, bytes=True)
    assert shown.sum() > 30
    assert np.abs(picture[up, across].astype(int) - expected).max() <= 1
    has_land = (picture == maps.LAND_COLOUR).all(axis=2).sum() > 500
    assert has_land == (name != "sphere")


def test_with_no_option_all_that_a_run_has_is_drawn(tmp_path):
    folder = copy_of("forced", tmp_path / "run")
    said = command("plot", folder)
    mapped = {"thickness", "u", "u_mean", "red_dye", "surface_height", "topography"}
    assert {path.stem for path in folder.glob("*.png")} == mapped | {"drift", "budget", "probes"}
    assert f"The pictures are in {folder}: " in said


def test_runs_are_compared_under_their_names_as_text(tmp_path):
    folders = [copy_of("zonal", tmp_path / name / "run") for name in (r"$\bad{$", "_é")]
    command("plot", *folders, "--output", tmp_path / "out")
    drawn = {path.stem for path in (tmp_path / "out").iterdir()}
    assert drawn == {"drift-compared", "errors-compared", "spectra-compared"}
    runs = [Results(folder) for folder in folders]
    named = zip(run_names(runs), map(series.drift_curves, runs), strict=True)
    figure = draw_chart("", "", list(named))
    assert [len(axes.lines) for axes in figure.axes] == [2] * 4
    assert [text.get_text() for text in figure.legends[0].texts] == [r"\$\bad{\$/run", " _é/run"]


def test_curves_end_at_the_summarys_numbers():
    zonal, forced = Results(small_run("zonal")), Results(small_run("forced"))
    drift = {curve.panel: curve.y[-1] for curve in series.drift_curves(zonal)}
    assert drift == pytest.approx(zonal.summary["drift"], rel=1e-9, abs=1e-15)
    errors = {(curve.panel, curve.label): curve.y[-1] for curve in series.error_curves(zonal)}
    said = zonal.summary["errors"]
    assert errors == {(field, norm): said[field][norm] for field in said for norm in said[field]}
    budget = {curve.label: curve.y[-1] for curve in series.budget_curves(forced)}
    for name, work in forced.summary["budget"].items():
        assert budget[name.replace("_", " ")] == pytest.approx(work)
    probes = {(curve.label, curve.units) for curve in series.probe_curves(forced)}
    assert probes == {(probe, units) for probe in ("east_pier", "b") for units in ("m⁻¹ s⁻¹", "")}
    rotational = series.spectrum_curves(zonal, 0)[0]
    assert rotational.y[0] == pytest.approx(38.61**2 / 3, rel=0.05)


def test_an_animation_has_a_frame_for_each_record(tmp_path):
    folder = copy_of("zonal", tmp_path / "run")
    for _ in range(2):
        command("plot", folder, small_run("zonal"), "--animate", "--view", "Globe")
    with Image.open(folder / "vorticity-globe-compared.gif") as animation:
        assert animation.n_frames == 3


def test_only_parswes_own_pictures_are_replaced(tmp_path):
    words = ("plot", small_run("zonal"), "--field", "u", "--time", "1d", "--output", tmp_path)
    path = tmp_path / "u-1d.png"
    Image.new("RGB", (2, 2)).save(path)
    mine = path.read_bytes()
    with pytest.raises(InputError, match="parswe did not draw it"):
        command(*words)
    assert path.read_bytes() == mine
    command(*words, "--overwrite")
    first = path.read_bytes()
    command(*words, "--range", -1, 1, "--colormap", "rdbu")
    assert len({mine, first, path.read_bytes()}) == 3
    assert list(tmp_path.iterdir()) == [path]


def colour_bar(name, samples):
    scale, extend = choose_colours(name, samples)
    return *scale.get_clim(), extend


def test_colour_scales():
    ramp = np.linspace(-1, 3, 1000)
    assert colour_bar("vorticity_mean", [ramp, ramp / 2]) == (-3, 3, "neither")
    assert colour_bar("thickness", [ramp + 5, np.array([np.nan])]) == (4, 8, "neither")
    assert colour_bar("u", [np.append(ramp, 30)])[1:] == (pytest.approx(3, abs=0.02), "max")
    assert colour_bar("dye", [np.append(0 * ramp, 1)])[:2] == (0, 1)
    assert colour_bar("divergence", [0 * ramp])[:2] == (-1, 1)
    assert typeset_units("m3 s-1") == "m³ s⁻¹"


@pytest.mark.parametrize(
    ("name", "words", "message"),
    [
        ("forced", "--view north", "a plane, which has no north view"),
        ("forced", "--kind errors", "has no exact solution"),
        ("forced", "--region 0 1 0 1", "shows only land"),
        ("forced", "--colormap virdis", "did you mean viridis"),
        ("forced", "--range 2 1", "lowest value"),
        ("date line", "--kind spectra", "this mesh has walls"),
        ("date line", "--view south", "only land"),
        ("zonal", "--region 0 90 50 100", "south and north limits, in degrees"),
        ("zonal", "--centre 0 100", "a latitude from -90 to 90"),
        ("zonal", "--centre 0 0 --view north", "goes with --view globe"),
        ("zonal", "--field u --field nothing", "has no field nothing"),
        ("zonal", "--time 9d", "no record at 9 d"),
    ],
)
def test_mistakes_are_explained(name, words, message, tmp_path):
    with pytest.raises(InputError, match=message):
        command("plot", small_run(name), "--output", tmp_path, *words.split())
    assert not list(tmp_path.iterdir())
