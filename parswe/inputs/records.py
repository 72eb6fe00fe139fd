"""The times of a file's records."""

import math
import re
from bisect import bisect
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.inputs.dates import (
    Date,
    calendar_name,
    describe_date,
    later,
    relabel,
    seconds_between,
    to_date,
)
from parswe.inputs.units import conversion_factor
from parswe.inputs.values import read_axis
from parswe.inputs.variables import CFFile
from parswe.mesh.formats.limits import MOST_CELLS, check_count
from parswe.mesh.formats.netcdf import text
from parswe.support.arrays import Floats
from parswe.support.durations import describe_time, parse_duration

DAY = 86400.0
_MONTHS = {"month": 1, "year": 12, "yr": 12}
_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# A million years, beyond which dates overflow.
_LATEST = 3e13


class Records(NamedTuple):
    seconds: Floats
    """Increasing, from ``origin``. A month counts as a twelfth of a year."""
    origin: Date | None = None
    months: Floats | None = None
    """The same times, where the file counts in months or years."""
    margins: tuple[float, float] = (0.0, 0.0)
    """How long before the first record and after the last the file's bounds reach."""
    cycle: float | None = None
    """The time after which the file says that its records repeat."""
    rounding: float = 0.0
    """How far the file's precision may have moved a time."""
    unread: str = ""
    """How a file gives its dates, if it has some that could not be read."""

    def date(self, record: int) -> Date:
        assert self.origin is not None
        if self.months is None:
            return later(self.origin, self.seconds[record])
        whole = math.floor(self.months[record])
        start, end = (_months_later(self.origin, whole + more) for more in (0, 1))
        return later(start, (self.months[record] - whole) * seconds_between(start, end))

    def describe(self) -> str:
        count = f"{len(self.seconds)} records"
        if self.origin is None:
            return f"{count} over {describe_time(self.seconds[-1] - self.seconds[0])}"
        return f"{count} from {describe_date(self.date(0))} to {describe_date(self.date(-1))}"

    def at_date(self, text: str) -> int | None:
        """The record of a date, if there is one."""
        if self.origin is None:
            return None
        try:
            wanted = to_date(text, self.origin.calendar)
        except ValueError:
            return None
        numbers = range(len(self.seconds))
        after = bisect(numbers, wanted, key=self.date)
        near = numbers[max(after - 1, 0) : after + 1]
        gap, nearest = min((abs(seconds_between(self.date(n), wanted)), n) for n in near)
        return nearest if gap < max(30, self.rounding) else None

    def in_calendar(self, calendar: str) -> "Records":
        """Months are the same in every calendar, whichever a file that counts them names."""
        origin = self.origin and self.months is not None and relabel(self.origin, calendar)
        return self._replace(origin=origin) if origin else self


def year_length(origin: Date | None) -> float:
    """In seconds, without leap days."""
    return DAY * (360 if origin is not None and origin.calendar == "360_day" else 365)


def _months_later(date: Date, months: int) -> Date:
    years, month = divmod(date.month - 1 + months, 12)
    first = date.replace(month=month + 1, day=1)
    # The standard calendar has no year 0 to count back into.
    moved = relabel(first, date.calendar, years) or relabel(first, date.calendar, years - 1)
    return later(moved, DAY * (date.day - 1))


def read_records(file: CFFile, dimension: str, units: str | None = None) -> Records:
    """The times along a dimension. ``units`` take the place of the file's."""
    count = len(file.dataset.dimensions[dimension])
    check_count(file.path, dimension, count, MOST_CELLS)
    numbers = [n for n in file.along(dimension) if n == dimension or file.roles[n] == "time"]
    # A forecast's own axis is its step or its date of issue, and not the time at which it holds.
    numbers.sort(key=lambda name: file.attribute(name, "standard_name") != "time")
    stamps = [
        each
        for name, each in file.dataset.variables.items()
        if name in ("xtime", "Times") and each.dimensions[:1] == (dimension,)
    ]
    found = ((name, _from_numbers(file, name, units)) for name in numbers)
    name, records = next((each for each in found if each[1] is not None), ("", None))
    if stamps and (records is None or (records.origin is None and not units)):
        try:
            name, records = stamps[0].name, _from_stamps(file, stamps[0])
        except InputError:
            # Tools leave these blank, which does no harm where the times are known without them.
            if records is None and not units:
                raise
    if records is None and units and not numbers:
        records = _counted(np.arange(count, dtype=float), units, "standard")
    if records is None:
        said = units or (numbers and file.attribute(numbers[0], "units"))
        fault = f'{numbers[0]} has the units "{said}"' if numbers else f"{dimension} has no times"
        raise file.error(
            f"{fault}, so its {count} records cannot be placed in time. Give the key time_units, "
            'such as "s" or "days since 2000-01-01", or choose one with the key record.'
        )
    if not (is_known := np.abs(records.seconds) < _LATEST).all():
        raise file.error(f"{name} has no value in record {is_known.argmin()}, from 0.")
    if (backwards := np.diff(records.seconds) <= 0).any():
        first = backwards.argmax()
        raise file.error(
            f"{name} does not increase from record {first} to {first + 1}, counting from 0. "
            "Sort the records, and remove any that repeat."
        )
    # A forecast's steps count from a date that another variable holds.
    dated = [each for each in file.variables if " since " in file.attribute(each, "units")]
    if dated and not (records.origin or records.unread or units):
        return records._replace(unread=f"{name}, counted from {dated[0]} of {file.path}")
    return records


def _from_numbers(file: CFFile, name: str, units: str | None) -> Records | None:
    variable, times = file.variables[name], read_axis(file, name)
    said = [file.attribute(name, key) for key in ("calendar", "calendar_type")]
    said += [text(file.dataset, key) for key in ("calendar", "config_calendar_type")]
    calendar = calendar_name(next(filter(None, said), ""))
    if not units:
        units = file.attribute(name, "units")
        if " since " not in units.lower() and (origin := file.attribute(name, "time_origin")):
            units += f" since {origin}"
    if (records := _counted(times, units, calendar)) is None or not len(times):
        return records
    unit, _ = _unit(units, calendar)
    if variable.dtype.kind == "f" and len(times) > 1:
        rounding = float(np.finfo(variable.dtype).eps) * np.abs(times).max()
        records = records._replace(rounding=unit * min(rounding, np.diff(times).min() / 4))
    bounds = file.attribute(name, "bounds")
    if file.has(bounds) and file.variables[bounds].shape == (len(times), 2):
        reach = file.floats(bounds)[[0, -1], [0, 1]] - times[[0, -1]]
        margins = np.nan_to_num(reach * [-1, 1] * unit).clip(0)
        records = records._replace(margins=(margins[0], margins[1]))
    return records._replace(cycle=_cycle(variable, records, unit))


def _cycle(variable: Any, records: Records, unit: float) -> float | None:
    """A year for CF's climatology and Ferret's modulo, unless that or ROMS gives a length."""
    span, year = np.ptp(records.seconds), year_length(records.origin)
    with suppress(ValueError):
        length = float(text(variable, "cycle_length") or text(variable, "modulo")) * unit
        if span <= length < _LATEST:
            return year if 0 <= length - year <= DAY else length
    says_so = {"climatology", "modulo"} & set(variable.ncattrs())
    return year if says_so and 180 * DAY < span < 366 * DAY else None


def _unit(units: str, calendar: str) -> tuple[float, int | None]:
    """The seconds in a unit of time, or 0; and its months, if it counts those."""
    word = units.lower().partition(" since ")[0].strip()
    if months := _MONTHS.get(word.removesuffix("s")):
        return months * DAY * (360 if calendar == "360_day" else 365) / 12, months
    if not re.fullmatch("[a-z_]+", word):
        return 0.0, None
    try:
        return float(parse_duration(f"1{word}")), None
    except ValueError:
        return conversion_factor(word, "s") or 0.0, None


def _in_iso_order(date: str) -> str:
    """From the other spellings that are not in doubt: 2000/01/02, 20000102 and 02-JAN-2000."""
    if (found := re.match(r"(\d\d?)-([a-z]{3})-(\d{4})", date.lower())) and found[2] in _NAMES:
        date = f"{found[3]}-{_NAMES.index(found[2]) + 1}-{found[1]}{date[found.end() :]}"
    date = re.sub(r"^(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", date.replace("/", "-").replace(",", " "))
    # A year, or a year and a month, stands for its first day.
    return date + "-1" * (2 - date.count("-")) * (len(date) < 8)


def _counted(times: Floats, units: str, calendar: str) -> Records | None:
    unit, months = _unit(units, calendar)
    if not unit:
        return None
    origin, unread = None, ""
    for since in re.split("(?i) since ", units)[1:]:
        try:
            origin = to_date(_in_iso_order(since.strip()), calendar)
        except ValueError:
            # The intervals between the records are still known.
            unread = f'"{units}" in the {calendar} calendar'
    return Records(times * unit, origin, months * times if months else None, unread=unread)


def _from_stamps(file: CFFile, variable: Any) -> Records:
    """Dates in text. MPAS's, such as 0001-01-15_12:00:00, have no leap days by default."""
    usual = "noleap" if variable.name == "xtime" else "gregorian"
    calendar = calendar_name(text(file.dataset, "config_calendar_type") or usual)
    calendar = {"standard": "proleptic_gregorian", "360_day": calendar}.get(calendar, "noleap")
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    dates = []
    for record, row in enumerate(variable[...]):
        stamp = row if isinstance(row, str) else row.tobytes().decode(errors="replace")
        stamp = stamp.partition("\0")[0].strip()
        try:
            dates.append(to_date(stamp, calendar))
        except ValueError:
            raise file.error(
                f'{variable.name} is "{stamp}" in record {record}, from 0, but should be a date '
                "such as 0001-01-15_12:00:00."
            ) from None
    return Records(np.array([seconds_between(dates[0], date) for date in dates]), dates[0])
