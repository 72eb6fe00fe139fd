"""The times of a file's records."""

import re
from datetime import timedelta
from typing import Any

import numpy as np

from parswe.arrays import Floats
from parswe.mesh.fields.variables import along, role
from parswe.mesh.readers.limits import MOST_CELLS, check_count
from parswe.mesh.readers.netcdf import NetCDF, text
from parswe.settings import parse_duration

_DAY = 86400.0
_STAMP = re.compile(r"(\d+)-(\d+)-(\d+)(?:[_T ](\d+):(\d+):(\d+(?:\.\d*)?))?")
_MPAS_CALENDARS = {"gregorian": "proleptic_gregorian", "360day": "360_day"}


def record_times(file: NetCDF, dimension: str) -> Floats | None:
    """In seconds, and increasing. None for a lone record whose time is not given."""
    count = len(file.dataset.dimensions[dimension])
    check_count(file.path, dimension, count, MOST_CELLS)
    numbers = [n for n in along(file, dimension) if n == dimension or role(file.variables[n])]
    with_units = [name for name in numbers if _unit(file.variables[name])]
    stamps = file.dataset.variables.get("xtime")
    if with_units:
        name = with_units[0]
        times = file.floats(name) * _unit(file.variables[name])
    elif count < 2:
        return None
    elif stamps is not None and stamps.dimensions[:1] == (dimension,):
        name, times = "xtime", _from_stamps(file, stamps)
    else:
        said = numbers and text(file.variables[numbers[0]], "units")
        fault = f'{numbers[0]} has the units "{said}"' if numbers else f"{dimension} has no times"
        raise file.error(
            f"{fault}, so its {count} records cannot be placed in time. Give it a variable with "
            'units such as "s" or "days since 2000-01-01".'
        )
    if not np.isfinite(times).all():
        raise file.error(f"{name} has no value in record {np.isfinite(times).argmin()}, from 0.")
    if (backwards := np.diff(times) <= 0).any():
        first = backwards.argmax()
        raise file.error(
            f"{name} does not increase from record {first} to {first + 1}, counting from 0. "
            "Sort the records, and remove any that repeat."
        )
    return times


def _unit(variable: Any) -> float:
    """The seconds in a variable's unit, or 0. A month is a twelfth of a year."""
    word = text(variable, "units").lower().partition(" since ")[0].strip()
    year = _DAY * (360 if text(variable, "calendar").lower().startswith("360") else 365)
    special = {"month": year / 12, "year": year, "common_year": 365 * _DAY}
    special |= {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
    try:
        return special.get(word.removesuffix("s")) or word.isalpha() * parse_duration(f"1{word}")
    except ValueError:
        return 0.0


def _from_stamps(file: NetCDF, variable: Any) -> Floats:
    """MPAS's dates, such as 0001-01-15_12:00:00, whose years have no leap day by default."""
    import cftime

    said = text(file.dataset, "config_calendar_type").lower()
    calendar = _MPAS_CALENDARS.get(said, "noleap")
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    dates = []
    for record, row in enumerate(variable[...]):
        stamp = row if isinstance(row, str) else row.tobytes().decode(errors="replace")
        stamp = stamp.partition("\0")[0].strip()
        try:
            if (parts := _STAMP.fullmatch(stamp)) is None:
                raise ValueError
            year, month, day, hours, minutes = map(int, parts.groups("0")[:5])
            seconds = float(parts[6] or 0)
            date = cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)
            dates.append(date + timedelta(hours=hours, minutes=minutes, seconds=seconds))
        except (ValueError, OverflowError):
            raise file.error(
                f'xtime is "{stamp}" in record {record}, from 0, but should be a date such as '
                "0001-01-15_12:00:00."
            ) from None
    return np.array([(date - dates[0]).total_seconds() for date in dates])
