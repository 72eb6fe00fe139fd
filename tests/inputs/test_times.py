"""Dates, calendars and records, from a file's time axis to a run and its history."""

import datetime

import cftime
import netCDF4
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal
from pytest import approx

import parswe
from parswe.inputs.dates import Clock, describe_date, seconds_between, to_date
from parswe.inputs.records import read_records
from parswe.inputs.schedule import Timing, align
from parswe.inputs.variables import open_cf
from parswe.simulation.plan import announce
from parswe.support.assignments import parse_assignments
from tests.inputs.fields import LATITUDE, LONGITUDE, read
from tests.inputs.ponds import DAY, MESH, STEPPERS, impulse, pond, write_fields, write_series
from tests.mesh.files import refused, sphere, write_netcdf
from tests.support import command

CALENDARS = ("standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day")
YEAR = 365 * DAY


def records_of(path, attributes=None, count=2, **times):
    write_netcdf(path, {"a": ("Time nCells", np.ones((count, 3))), **times}, attributes)
    with open_cf(path) as file:
        return read_records(file, "Time")


def axis(path, times, units, **said):
    return records_of(path, None, len(times), time=("Time", times, {"units": units, **said}))


def stamps(*dates):
    return "Time StrLen", np.array([list(date.ljust(64)) for date in dates], "S1")


def schedule_of(records, start=None, calendar=None, repeat=None):
    timing = Timing("wind", records, repeat or records.cycle, 0.0)
    return align([timing], Clock(start, calendar))[0][0]


def place(schedule, time):
    """The number of the record at a time, with its fraction."""
    (start, end), (first, _) = schedule.interval(time)
    return first + (time - start) / (end - start)


def blown(engine, wind, time, **tables):
    with parswe.Model(pond(forcing={"wind": wind}, time=time, **tables), engine) as model:
        model.advance(model.config.time.duration)
        return impulse(model)


@pytest.mark.parametrize(
    ("units", "calendar", "unit", "first"),
    [
        ("s", "", 1, None),
        ("Hours since 1900-01-01 00:00:0.0", "", 3600, "1900-01-01 01:00"),
        ("days since 0001-1-1", "noleap", DAY, "0001-01-02 00:00"),
        ("days since 0000-02-28", "gregorian", DAY, "0000-02-29 00:00"),
        ("days since -0100-01-01 12:00", "noleap", DAY, "-100-01-02 12:00"),
        ("months since 1960-01-01", "360", 30 * DAY, "1960-02-01 00:00"),
        ("months since 1960-02", "", YEAR / 12, "1960-03-01 00:00"),
        ("years since 2000", "", YEAR, "2001-01-01 00:00"),
        ("seconds since 1992-10-8 15:15:42 -6:00", "", 1, "1992-10-08 21:15:43"),
        ("hours since 2020-01-01T00:00:00+0530", "", 3600, "2019-12-31 19:30"),
        ("hours since 2020-01-01 06:00:00 0:00", "", 3600, "2020-01-01 07:00"),
        ("hours since 2020-01-01 12 UTC", "", 3600, "2020-01-01 13:00"),
        ("hours since 2000/01/02", "", 3600, "2000-01-02 01:00"),
        ("hours since 02-FEB-2000 06:00:00", "", 3600, "2000-02-02 07:00"),
        ("hours since 20000102", "", 3600, "2000-01-02 01:00"),
        ("hours since 2000-01-02, 06:00", "", 3600, "2000-01-02 07:00"),
        ("hours since 01/02/2000", "", 3600, None),
        ("hours since 2000-01-02 0600", "", 3600, None),
    ],
)
def test_times_are_given_in_seconds_from_a_date(path, units, calendar, unit, first):
    records = axis(path, [1, 3], units, calendar=calendar)
    assert_array_equal(records.seconds, [unit, 3 * unit])
    assert (records.origin and describe_date(records.date(0))) == first


@pytest.mark.parametrize(("calendar", "days"), [(None, 1.5), ("gregorian", 2.5)])
def test_mpas_dates_follow_their_calendar(path, calendar, days):
    xtime = stamps("0000-02-28_00:00:00", "0000-03-01_12:00:00")
    records = records_of(path, {"config_calendar_type": calendar}, xtime=xtime)
    assert_array_equal(records.seconds, [0, days * DAY])


def test_blank_stamps_give_way_to_numbers(path):
    records = records_of(path, xtime=stamps("", ""), time=("Time", [0, 5], {"units": "s"}))
    assert_array_equal(records.seconds, [0, 5])


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ({"time": ("Time", [3, 3], {"units": "s"})}, "time does not increase from record 0 to 1"),
        ({"time": ("Time", [0, np.nan], {"units": "s"})}, "time has no value in record 1"),
        ({"time": ("Time", [0, 1e20], {"units": "s"})}, "time has no value in record 1"),
        ({"time": ("Time", [0, 1], {"units": "steps"})}, 'time has the units "steps"'),
        ({"xtime": stamps("0001-01-01", "0001-13-01")}, 'xtime is "0001-13-01" in record 1'),
        ({}, "Time has no times"),
    ],
)
def test_unusable_times_are_named(path, times, words):
    with refused(path, words):
        records_of(path, **times)


@pytest.mark.parametrize(
    ("units", "calendar"), [("days since the flood", ""), ("days since 2020-01-01", "lunar")]
)
def test_a_date_that_cannot_be_read_is_not_aligned_with_another(path, units, calendar):
    unread = Timing("wind", axis(path, [0, 1], units, calendar=calendar), None, 0.0)
    dated = Timing("target", axis(path, [0, 1], "days since 2020-01-01"), None, 0.0)
    assert place(align([unread, unread], Clock())[0][0], DAY / 2) == 0.5
    for others, clock, initial in [
        ([], Clock("2020-01-01"), None),
        ([dated], Clock(), None),
        ([], Clock(), dated.records.origin),
    ]:
        with refused(units, "time_units"):
            align([unread, *others], clock, initial)


def test_ferrets_origin_is_a_date(path):
    records = axis(path, [0, 1], "days", time_origin="2-JAN-2000 12:00:00")
    assert describe_date(records.date(1)) == "2000-01-03 12:00"


@pytest.mark.parametrize(
    "own",
    [
        {"units": "hours", "standard_name": "forecast_period"},
        {"units": "hours since 2020-01-01", "standard_name": "forecast_reference_time"},
    ],
)
def test_a_forecast_is_dated_by_its_valid_time(path, own):
    valid = ("Time", [6, 12], {"units": "hours since 2020-01-01", "standard_name": "time"})
    records = records_of(path, Time=("Time", [0, 6], own), valid_time=valid)
    assert describe_date(records.date(0)) == "2020-01-01 06:00"


def test_the_start_of_a_mean_is_not_its_time(path):
    said = {"units": "days since 2020-01-01"}
    records = records_of(path, average_T1=("Time", [0, 2], said), time=("Time", [1, 3], said))
    assert describe_date(records.date(0)) == "2020-01-02 00:00"


def test_joined_files_outgrow_the_valid_range_of_their_time(path):
    records = axis(path, [0.0, 1.0, 2.0], "days since 2020-01-01", valid_min=0.0, valid_max=0.0)
    assert_array_equal(records.seconds, [0, DAY, 2 * DAY])


def test_a_forecasts_steps_are_not_taken_for_undated(path):
    issued = ("", 0, {"units": "days since 2020-01-01"})
    records = records_of(path, Time=("Time", [0, 6], {"units": "hours"}), issued=issued)
    with refused("issued", "time_units"):
        schedule_of(records, "2020-01-01 03:00")


@pytest.mark.parametrize("name", ["record", "nt", "step", "forecast_period", "unlimited"])
def test_records_may_lie_along_any_likely_dimension(path, name):
    with netCDF4.Dataset(path, "w") as file:
        sizes = {"time": 1, name: None if name == "unlimited" else 3, "nCells": 42}
        for dimension, size in sizes.items():
            file.createDimension(dimension, size)
        file.createVariable("a", "f8", tuple(sizes))[:] = np.arange(3)[None, :, None] * np.ones(42)
    assert read(path, sphere(), record=1) == approx(1)
    with pytest.raises(parswe.InputError, match="3 records") as refusal:
        read(path, sphere())
    # The traceback is still held, and the file must be free for all that.
    netCDF4.Dataset(path, "w").close()
    assert refusal.traceback


def test_an_unlimited_latitude_holds_no_records(path):
    axes = {"lon": ("lon", LONGITUDE), "lat": ("Time", LATITUDE)}
    write_netcdf(path, axes | {"a": ("Time lon", np.ones((90, 180)))})
    with netCDF4.Dataset(path, "a") as file:
        file.renameDimension("Time", "row")
    assert read(path, sphere()) == approx(1)


@pytest.mark.parametrize("start", ["2020-02-29", "2021-06-01"])
def test_a_leap_day_alone_cannot_repeat_each_year(path, start):
    with refused("not every year", "repeat"):
        schedule_of(axis(path, [0, 6], "hours since 2020-02-29"), start, repeat=YEAR)


@pytest.mark.parametrize(
    "typed",
    ["2020-03-01", '"2020-3-1"', "2020-03-01T02:00:00+02:00", '"2020-02-29 19:00 -5"'],
)
def test_a_start_has_many_spellings(typed):
    time = pond(**parse_assignments([f"time.start={typed}"])).time
    assert time.clock.attributes["units"] == "seconds since 2020-03-01 00:00:00"


def test_a_start_must_be_in_its_calendar():
    assert pond(time={"start": "2020-02-30", "calendar": "360_day"}).time.clock.date.day == 30
    with refused("2020-02-29", "noleap", "time.calendar"):
        pond(time={"start": datetime.date(2020, 2, 29), "calendar": "365_day"})


@pytest.mark.parametrize(
    ("own", "calendar", "days"),
    [("noleap", None, 2), ("standard", "noleap", 1), ("julian", None, 2)],
)
def test_a_file_of_another_calendar_keeps_its_dates(path, own, calendar, days):
    records = axis(path, np.arange(9), "days since 2020-02-27", calendar=own)
    march = records.at_date("2020-03-01")
    assert place(schedule_of(records, "2020-02-28", calendar), days * DAY) == march


def test_days_of_equal_months_need_their_calendar_but_months_do_not(path):
    with refused('time.calendar = "360_day"'):
        schedule_of(axis(path, [0, 90], "days since 2020-01-01", calendar="360"), "2020-01-01")
    months = axis(path, np.arange(1200), "months since 1960-01-01", calendar="360")
    assert place(schedule_of(months, "2020-02-01"), 29 * DAY) == 722


def test_a_month_is_found_by_its_date_after_a_century(path):
    assert axis(path, np.arange(1500), "months since 1900-01-01").at_date("2020-03-01") == 1442


def test_a_file_reaches_as_far_as_its_bounds_and_its_rounding(path):
    time = ("Time", [0.5, 1.5], {"units": "days since 2020-01-01", "bounds": "ends"})
    means = records_of(path, time=time, ends=("Time two", [[0, 1], [1, 2]]))
    schedule = schedule_of(means, "2020-01-01")
    for time in 0, 2 * DAY:
        schedule.check(time)
    with refused("does not cover"):
        schedule.check(2.1 * DAY)
    hourly = axis(path, np.float32(43829 + np.arange(1, 24) / 24), "days since 1900-01-01")
    schedule_of(hourly, "2020-01-01 01:00").check(0.0)
    assert hourly.at_date("2020-01-01 05:00") == 4


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("start", ["0001-01-01", "1999-12-20"])
@pytest.mark.parametrize(
    ("units", "said", "repeat"),
    [
        ("days since 0000-01-01", {"modulo": " "}, None),
        ("days since 1896-01-01", {"climatology": "ends"}, None),
        ("days since 2001-01-01", {"calendar": "noleap"}, YEAR),
        ("days since 0001-01-01", {"calendar": "360_day"}, YEAR),
    ],
)
def test_a_climatology_stays_in_phase(path, calendar, start, units, said, repeat):
    own = said.get("calendar", "proleptic_gregorian")
    dates = [cftime.datetime(int(units[11:15]), n, 15, calendar=own) for n in range(1, 13)]
    records = axis(path, cftime.date2num(dates, units, own), units, **said)
    schedule, first = schedule_of(records, start, calendar, repeat), to_date(start, calendar)
    slack = 0.1 if (own == "360_day") != (calendar == "360_day") else 1e-9
    for years in 1, 5, 83:
        july = first.replace(year=first.year + years, month=7, day=15)
        assert place(schedule, seconds_between(first, july)) == approx(6, abs=slack)
    assert 11 < place(schedule, 0.0) < 12


@pytest.mark.parametrize("attribute", ["modulo", "cycle_length"])
def test_a_cycle_has_the_length_that_its_file_gives(path, attribute):
    records = axis(path, np.arange(15, 360, 30), "days", **{attribute: 360.0})
    assert place(schedule_of(records), 3600 * DAY + 30 * DAY) == 1
    leap_year = axis(path, np.arange(0, 366, 0.5), "days since 2020-01-01")
    assert place(schedule_of(leap_year, repeat=YEAR), 367 * DAY) == 2


def test_files_meet_by_their_dates(engine, tmp_path):
    """Both hold the day of the month."""
    wind = {
        "stress_x": write_series(tmp_path / "x.nc", [2.0, 9.0], [0, 7], "days since 2020-01-02"),
        "stress_y": write_series(tmp_path / "y.nc", [1.0, 9.0], [0, 192], "hours since 2020-1-1"),
    }
    assert blown(engine, wind, {}) == approx(2.5 + 2.5j)
    assert blown(engine, wind, {"start": "2020-01-04"}) == approx(4.5 + 4.5j)
    assert blown(engine, wind | {"offset": "1d"}, {}) == approx(3.5 + 3.5j)
    state = write_fields(tmp_path / "state.nc", {"h": [100.0], "u": [0.0], "v": [0.0]}, [5])
    assert blown(engine, wind, {}, case=state) == approx(6.5 + 6.5j)
    with refused("stress_x", "first record", "2020-01-02", "time.start"):
        blown(engine, wind, {"start": "2020-01-01"})
    with refused("time.start", "offset"):
        blown(engine, wind | {"offset": "1d"}, {"start": "2020-01-04"})


def test_an_initial_state_is_not_chosen_by_dates_that_cannot_be_read(engine, path):
    fields = {"h": [1.0, 2.0], "u": [0.0, 0.0], "v": [0.0, 0.0]}
    state = write_fields(path, fields, [0, 1], "days since 01/02/2020")
    with refused("time.start", "case.record"):
        parswe.Model(pond(case=state, time={"start": "2020-01-02"}), engine)


def test_a_kinematic_stress_needs_a_density_of_one(engine, path):
    stress = write_series(path, 1e-3) | {"units": "m2 s-2"}
    with refused("kinematic", "density to 1"):
        blown(engine, {"stress_x": stress}, {})
    assert blown(engine, {"stress_x": stress, "density": 1}, {}) == approx(1)


def test_an_offset_holds_beside_another_file(engine, tmp_path):
    wind = write_series(tmp_path / "x.nc", [1.0, 9.0], [0, 8])
    target = write_series(tmp_path / "h.nc", [100.0, 100.0], [-1, 9])
    forcing = {
        "wind": {"stress_x": wind | {"repeat": "20d"}, "offset": "2d"},
        "relaxation": {"timescale": "9d", "target": target},
    }
    with parswe.Model(pond(forcing=forcing), engine) as model:
        model.advance(DAY)
        assert impulse(model) == approx(3.5)


@pytest.mark.parametrize("record", [1, -2, "2020-01-02", datetime.date(2020, 1, 2)])
def test_every_field_takes_a_record(engine, tmp_path, record):
    chosen = write_series(tmp_path / "a.nc", [1.0, 2.0, 3.0], [0, 1, 2]) | {"record": record}
    fields = {"h": [1.0, 2.0, 3.0], "u": [0.0] * 3, "v": [0.0] * 3}
    state = write_fields(tmp_path / "state.nc", fields, [0, 1, 2]) | {"record": record}
    forcing = {"wind": {"stress_x": chosen}, "relaxation": {"timescale": "1d", "target": chosen}}
    config = pond(case=state, topography=chosen, tracers={"dye": chosen}, forcing=forcing)
    with parswe.Model(config, engine) as model:
        model.advance(100)
        for name in "thickness", "topography", "dye":
            assert model.field(name) == approx(2)
        assert model.field("u") == approx(0.1)


def test_no_record_is_chosen_silently(engine, tmp_path):
    tracers = {"dye": write_series(tmp_path / "a.nc", [1.0, 2.0, np.nan], [0, 1, 2])}
    with refused("3 records", "Set record"):
        parswe.Model(pond(tracers=tracers), engine)
    for start, value in ("2020-01-01 12:00", 1.5), ("2020-01-02", 2):
        with parswe.Model(pond(tracers=tracers, time={"start": start}), engine) as model:
            assert model.field("dye") == approx(value)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_the_automatic_step_follows_the_forcing(engine, tmp_path, stepper):
    time = {"stepper": stepper}
    storm = write_series(tmp_path / "a.nc", [0.0, 0, 1, 1, 0, 0], [0, 3, 4, 6, 6.5, 24], "hours")
    assert blown(engine, {"stress_x": storm}, time) == approx(2.75 / 24, rel=5e-3)
    quarter = blown(engine, {"amplitude": 1, "period": "12h"}, time | {"duration": "3h"})
    assert quarter == approx(0.5 / (2 * np.pi), rel=5e-3)
    target = write_series(tmp_path / "h.nc", [100.0, 110.0], [0, 1])
    forcing = {"relaxation": {"timescale": "1h", "target": target}}
    with parswe.Model(pond(forcing=forcing, time=time), engine) as model:
        model.advance(DAY)
        assert model.field("thickness") == approx(110 - 10 / 24, abs=0.01)


def test_a_fixed_step_that_passes_over_a_later_record_is_warned_of(engine, tmp_path):
    storm = write_series(tmp_path / "a.nc", [0.0, 0, 1, 0, 0], [0, 13, 14, 15, 24], "hours")
    with parswe.Model(pond(forcing={"wind": {"stress_x": storm}}, time={"dt": "6h"}), engine) as m:
        assert "the forcing changes within a step" in announce(m)[-1]


@pytest.mark.parametrize(
    ("calendar", "last"), [("standard", "03-01"), ("noleap", "03-02"), ("360_day", "02-30")]
)
def test_a_history_has_dates_and_hands_them_on(engine, tmp_path, calendar, last):
    time = {"start": "2020-02-28", "calendar": calendar, "duration": "2d"}
    first, grid = tmp_path / "first", tmp_path / "grid.nc"
    parswe.run(pond(time=time, output={"every": "1d"}), first, engine=engine, quiet=True)
    command("export", first, "--output", grid)
    assert describe_date(parswe.Results(first).dates[-1]) == f"2020-{last} 00:00"
    for written in first / "history.nc", grid:
        with xarray.open_dataset(written) as data:
            assert data["time"].dt.strftime("%Y-%m-%d").values[-1] == f"2020-{last}"
        with parswe.Model(parswe.configure(mesh=MESH, case={"file": written}), engine) as model:
            assert model.config.time.clock == (f"2020-{last} 00:00:00", calendar)
    case = {"file": first / "history.nc", "record": 0}
    other = parswe.configure(mesh=MESH, case=case, time={"calendar": "all_leap"})
    with parswe.Model(other, engine) as model:
        assert model.config.time.clock == ("2020-02-28 00:00:00", "all_leap")
