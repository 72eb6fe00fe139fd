import datetime

import cftime
import netCDF4
import numpy as np
import pytest

from parswe.analysis.plots.maps import Maps
from parswe.analysis.plots.views import Viewpoint
from parswe.analysis.results import Results
from parswe.errors import InputError
from tests.analysis.small_runs import copy_of, small_run
from tests.support import command


def dated(folder, calendar="standard", units="seconds since 2020-02-28 12:00:00"):
    """A run with records at 0, 1 and 2 days."""
    with netCDF4.Dataset(copy_of("zonal", folder / "run") / "history.nc", "a") as file:
        file["time"].setncatts({"units": units, "calendar": calendar})
    return Results(folder / "run")


@pytest.mark.parametrize(
    ("calendar", "days"),
    [("standard", [28, 29, 1]), ("noleap", [28, 1, 2]), ("360_day", [28, 29, 30])],
)
def test_dates_follow_the_calendar(calendar, days, tmp_path):
    results = dated(tmp_path, calendar)
    assert results.times.tolist() == [0, 86400, 172800]
    assert results.start == cftime.datetime(2020, 2, 28, 12, calendar=calendar)
    assert [date.day for date in results.dates] == days
    assert [results.record_at(date) for date in results.dates] == [0, 1, 2]
    command("export", results.folder, "--resolution", 30, "--time", results.dates[2])
    with netCDF4.Dataset(results.folder / "grid.nc") as file:
        time = file["time"]
        assert list(netCDF4.num2date(time[:], time.units, time.calendar)) == [results.dates[2]]
    dataset = results.to_xarray()
    assert dataset.time.dt.day.values.tolist() == days
    assert np.array_equal(dataset.u[1], results.field("u", dataset.time.values[1]))


def test_a_date_has_many_spellings(tmp_path):
    results = dated(tmp_path, units="seconds since 2020-02-29 00:00:00")
    east = datetime.timezone(datetime.timedelta(hours=2))
    for date in (
        *("2020-03-01", "2020-3-1 00:00", "2020-03-01T00:00:00", "2020-03-01T00:00Z", "1d"),
        datetime.date(2020, 3, 1),
        "2020-03-01T02:00+02:00",
        datetime.datetime(2020, 3, 1, 2, tzinfo=east),
        np.datetime64("2020-03-01"),
    ):
        assert np.array_equal(results.field("speed", date), results.field("speed", 86400))


def test_maps_show_the_date(tmp_path):
    results = dated(tmp_path)
    figure = next(Maps([results], Viewpoint()).frames("u", [[172800]]))
    assert "run at 2020-03-01 12:00:  " in figure.axes[0].get_title("left")
    said = command("plot", results.folder, "--field", "u", "--time", "2020-02-29 12:00")
    assert "u-2020-02-29T1200.png" in said


def test_a_century_on_one_day_does_not_pass_for_the_next(tmp_path):
    results = dated(tmp_path, "noleap")
    with netCDF4.Dataset(results.folder / "history.nc", "a") as file:
        file["time"][2] = 100 * 365 * 86400
    assert results.record_at("2120-02-28 12:00") == 2
    with pytest.raises(InputError, match="nearest is at 2120-02-28 12:00"):
        results.record_at("2120-03-01 12:00")


def test_mistakes_are_explained(tmp_path):
    undated, results = Results(small_run("zonal")), dated(tmp_path, "noleap")
    assert (undated.start, undated.dates) == (None, None)
    mistakes = {
        r"no dates.*time\.start": lambda: undated.field("u", "2020-03-01"),
        "no date 2020-02-29 in the run's noleap": lambda: results.record_at("2020-02-29"),
        "no date 2020-03-01 25:00": lambda: results.record_at("2020-03-01 25:00"),
        "'2020-03' should be as in": lambda: results.record_at("2020-03"),
        "in UTC": lambda: results.record_at("2020-03-01 at noon"),
        "no record at 2020-03-01.*from 2020-02-28 12:00": lambda: results.record_at("2020-03-01"),
        "counts in seconds": lambda: dated(tmp_path / "a", units="days since 2020-01-01").start,
        "calendar 'martian'": lambda: dated(tmp_path / "b", "martian").start,
    }
    for message, mistake in mistakes.items():
        with pytest.raises(InputError, match=message):
            mistake()
