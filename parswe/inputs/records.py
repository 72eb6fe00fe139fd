"""The times of a file's records."""

import math
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from parswe.arrays import Floats
from parswe.clock import describe_time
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
from parswe.inputs.variables import CFFile
from parswe.mesh.readers.limits import MOST_CELLS, check_count
from parswe.mesh.readers.netcdf import text
from parswe.settings import parse_duration

DAY = 86400.0
_MONTHS = {"month": 1, "year": 12}


class Records(NamedTuple):
    seconds: Floats
    """Increasing, from ``origin``. A month counts as a twelfth of a year."""
    origin: Date | None = None
    months: Floats | None = None
    """The same times, where the file counts in months or years."""
    margins: tuple[float, float] = (0.0, 0.0)
    """How long before the first record and after the last the file's bounds reach."""
    is_climatology: bool = False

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
        if self.origin is not None:
            with suppress(ValueError):
                wanted = to_date(text, self.origin.calendar)
                nearest = int(np.abs(self.seconds - seconds_between(self.origin, wanted)).argmin())
                if abs(seconds_between(self.date(nearest), wanted)) < 30:
                    return nearest
        return None


def year_length(origin: Date | None) -> float:
    """In seconds, without leap days."""
    return DAY * (360 if origin is not None and origin.calendar == "360_day" else 365)


def _months_later(date: Date, months: int) -> Date:
    years, month = divmod(date.month - 1 + months, 12)
    first = relabel(date.replace(month=month + 1, day=1), date.calendar, years)
    return later(first, DAY * (date.day - 1))


def read_records(file: CFFile, dimension: str, units: str | None = None) -> Records:
    """The times along a dimension. ``units`` take the place of the file's."""
    count = len(file.dataset.dimensions[dimension])
    check_count(file.path, dimension, count, MOST_CELLS)
    numbers = [n for n in file.along(dimension) if n == dimension or file.roles[n] == "time"]
    stamps = [
        each
        for name, each in file.dataset.variables.items()
        if name in ("xtime", "Times") and each.dimensions[:1] == (dimension,)
    ]
    found = ((name, _from_numbers(file, name, units)) for name in numbers)
    name, records = next((each for each in found if each[1] is not None), ("", None))
    if stamps and (records is None or records.origin is None):
        name, records = stamps[0].name, _from_stamps(file, stamps[0])
    if records is None and units and not numbers:
        records = _counted(np.arange(count, dtype=float), units, "standard")
    if records is None:
        said = units or (numbers and file.attribute(numbers[0], "units"))
        fault = f'{numbers[0]} has the units "{said}"' if numbers else f"{dimension} has no times"
        raise file.error(
            f"{fault}, so its {count} records cannot be placed in time. Give the key time_units, "
            'such as "s" or "days since 2000-01-01", or choose one with the key record.'
        )
    if not (is_known := np.isfinite(records.seconds)).all():
        raise file.error(f"{name} has no value in record {is_known.argmin()}, from 0.")
    if (backwards := np.diff(records.seconds) <= 0).any():
        first = backwards.argmax()
        raise file.error(
            f"{name} does not increase from record {first} to {first + 1}, counting from 0. "
            "Sort the records, and remove any that repeat."
        )
    return records


def _from_numbers(file: CFFile, name: str, units: str | None) -> Records | None:
    variable, times = file.variables[name], file.floats(name)
    said = file.attribute(name, "calendar") or file.attribute(name, "calendar_type")
    units, calendar = units or file.attribute(name, "units"), calendar_name(said)
    if (records := _counted(times, units, calendar)) is None:
        return None
    bounds = file.attribute(name, "bounds")
    if file.has(bounds) and file.variables[bounds].shape == (len(times), 2):
        reach = file.floats(bounds)[[0, -1], [0, 1]] - times[[0, -1]]
        margins = np.nan_to_num(reach * [-1, 1] * _unit(units, calendar)).clip(0)
        records = records._replace(margins=(margins[0], margins[1]))
    is_year = 180 * DAY < np.ptp(records.seconds) < 366 * DAY
    says_so = {"climatology", "modulo"} & set(variable.ncattrs())
    return records._replace(is_climatology=bool(is_year and says_so))


def _word(units: str) -> str:
    return units.lower().partition(" since ")[0].strip()


def _unit(units: str, calendar: str) -> float:
    """The seconds in a unit of time, or 0."""
    word = _word(units)
    if months := _MONTHS.get(word.removesuffix("s")):
        return months * DAY * (360 if calendar == "360_day" else 365) / 12
    if not re.fullmatch("[a-z_]+", word):
        return 0.0
    try:
        return float(parse_duration(f"1{word}"))
    except ValueError:
        return conversion_factor(word, "s") or 0.0


def _counted(times: Floats, units: str, calendar: str) -> Records | None:
    import cftime

    if not (unit := _unit(units, calendar)):
        return None
    origin, since = None, re.split("(?i) since ", units)[-1].strip()
    # A file whose date cannot be read still has the intervals between its records.
    with suppress(ValueError, TypeError):
        if re.match("0+-", since):
            origin = to_date(since, calendar)
        else:
            origin = cftime.num2date(0, f"seconds since {since}", calendar)
            origin = relabel(origin, origin.calendar)
    months = _MONTHS.get(_word(units).removesuffix("s"))
    return Records(times * unit, origin, months * times if months else None)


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
