import tracemalloc

import netCDF4
import numpy as np
import pytest

from parswe.errors import InputError
from parswe.output import export
from parswe.output.results import Results
from tests.output.small_runs import copy_of, small_run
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
