import tracemalloc

import h5py
import netCDF4
import numpy as np
import pytest

from parswe.analysis import export
from parswe.analysis.results import Results
from parswe.errors import InputError
from tests.analysis.small_runs import copy_of, small_run
from tests.support import command


def test_a_sphere_has_the_exact_flow_on_a_cf_grid(tmp_path):
    folder = copy_of("zonal", tmp_path / "run")
    assert "72 by 36 points, 5 degrees" in command("export", folder, "--resolution", "5deg")
    with netCDF4.Dataset(folder / "grid.nc") as file:
        assert file.Conventions.startswith("CF-")
        assert file["lat"][[0, -1]].tolist() == [-87.5, 87.5]
        assert file["lon_bounds"][:].ravel()[[0, -1]].tolist() == [-180, 180]
        assert (file["lon"].units, file["u"].units) == ("degrees_east", "m s-1")
        time = file["time"]
        dates = netCDF4.num2date(time[:], time.units, time.calendar)
        assert [date.day for date in dates] == [1, 2, 3]
        assert file["coriolis"].dimensions == ("lat", "lon")
        assert not np.ma.is_masked(file["thickness"][:])
        exact = 1.4584e-4 * np.sin(np.radians(file["lat"][:]))[:, None]
        assert np.abs(file["coriolis"][:] - exact).max() < 0.025 * 1.4584e-4


def test_land_is_masked_and_blocks_join_up(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_BLOCK", 700)
    folder, path = copy_of("forced", tmp_path / "run"), tmp_path / "new folder" / "ring.nc"
    with netCDF4.Dataset(folder / "history.nc", "a") as file:
        file["thickness"][1] = file["xCell"][:] + 2 * file["yCell"][:]
    choice = ("--field", "THICKNESS", "--field", "u_mean", "--time", "10", "--time", "first")
    command("export", folder, "--resolution", "10km", "--output", path, *choice)
    with netCDF4.Dataset(path) as file:
        assert {name for name in file.variables if file[name].ndim == 3} == {"thickness", "u_mean"}
        assert file["time"][:].tolist() == [0, 10]
        (x, y), values = np.meshgrid(file["x"][:], file["y"][:]), file["thickness"][1]
    off_middle = np.abs(np.hypot(x, y) - 3.75e5)
    assert values.mask[off_middle > 1.28e5].all()
    assert not values.mask[off_middle < 1.22e5].any()
    assert np.abs(values - (x + 2 * y)).max() < 0.2


def flow_over_the_poles(file):
    """Williamson's equations 90 and 91, with α = 90°."""
    longitude, latitude = np.radians(np.meshgrid(file["lon"][:], file["lat"][:]))
    u, v = 38.61 * np.cos(longitude) * np.sin(latitude), -38.61 * np.sin(longitude)
    return {"u": u, "v": v, "u_mean": u, "v_mean": v, "speed": np.hypot(u, v)}


@pytest.mark.parametrize("name", ["u", "v", "u_mean", "v_mean", "speed"])
def test_a_flow_keeps_its_speed_over_the_poles(name, tmp_path):
    export.export_grid(Results(small_run("over the poles")), tmp_path / "a.nc", 3, [name])
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        error = file[name][-1].filled(np.nan) - flow_over_the_poles(file)[name]
        assert np.abs(error).max() < 0.015 * 38.61
        assert file[name].long_name.startswith({"u": "east", "v": "north", "s": "speed"}[name[0]])


@pytest.mark.parametrize(("name", "lost"), [("u", "v"), ("v_mean", "u_mean")])
def test_half_a_vector_is_masked_where_it_would_be_wrong(name, lost, tmp_path):
    folder = copy_of("over the poles", tmp_path / "run")
    with h5py.File(folder / "history.nc", "r+") as file:
        del file[lost]
    assert f"{name} without {lost}" in command("export", folder, "--resolution", 3)
    with netCDF4.Dataset(folder / "grid.nc") as file:
        values = file[name][-1]
        assert np.abs(values - flow_over_the_poles(file)[name]).max() < 0.03 * 38.61
        assert values.mask[[0, -1]].mean() > 0.5
        assert not values.mask[np.abs(file["lat"][:]) < 55].any()
        assert "masked" in file[name].comment


def test_a_region_across_the_date_line_is_one_piece(tmp_path):
    export.export_grid(Results(small_run("date line")), tmp_path / "grid.nc", 2, ["u"])
    with netCDF4.Dataset(tmp_path / "grid.nc") as file:
        longitude, is_wet = file["lon"][:], ~file["u"][0].mask
    assert np.allclose(np.diff(longitude), 2)
    assert 135 < longitude[0] < 145
    assert is_wet.any(axis=0)[1:-1].all()


def test_memory_does_not_grow_with_the_grid(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_BLOCK", 4000)
    peaks = []
    for resolution in (3, 1):
        tracemalloc.start()
        export.export_grid(
            Results(small_run("zonal")), tmp_path / "a.nc", resolution, ["u"], [0], True
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_mistakes_are_explained_and_leave_no_file(tmp_path):
    folder = copy_of("forced", tmp_path / "run")
    (folder / "grid.nc").write_text("mine")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    mistakes = {
        "exists.*--overwrite": (),
        "history that is being read": ("--output", folder / "history.nc", "--overwrite"),
        "is a folder": ("--output", folder),
        "Cannot write": ("--output", folder / "run.toml" / "grid.nc"),
        "too large.*GB": ("--resolution", "0.01", "--overwrite"),
        "'2deg' should be positive metres": ("--resolution", "2deg"),
        "'-5' should be positive": ("--resolution", "-5"),
        "'nan' should be positive": ("--resolution", "nan"),
        "has no field speed": ("--field", "speed"),
        "no record at 1 d": ("--time", "1d"),
    }
    for message, words in mistakes.items():
        with pytest.raises(InputError, match=message):
            command("export", folder, *words)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert "5 by 5" in command("export", folder, "--resolution", "2e5", "--overwrite")
