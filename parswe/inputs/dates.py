"""Dates and calendars, as CF has them and cftime counts them."""

import datetime
import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator

from parswe.support.settings import plain

Date = Any
"""One of cftime's, which is imported only by a run that has dates."""

_STAMP = re.compile(
    r"(-?\d{1,6})-(\d\d?)-(\d\d?)(?:[_T ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    # A zone without a sign must follow minutes, or it could be the time itself.
    r" *(?:Z|UTC|GMT)?(?: *([-+]|(?(5)(?<= )|(?!)))(\d\d?)(?::?(\d\d))?)?",
    re.IGNORECASE,
)
_SYNONYMS = {
    **dict.fromkeys(("", "gregorian"), "standard"),
    **dict.fromkeys(("365_day", "365", "365day", "365_days", "no_leap"), "noleap"),
    **dict.fromkeys(("366_day", "366", "366day"), "all_leap"),
    **dict.fromkeys(("360", "360day", "360_days", "thirty_day_months"), "360_day"),
    "gregorian_noleap": "noleap",
}


def calendar_name(said: Any) -> str:
    """CF's own name for a calendar."""
    return _SYNONYMS.get(plain(str(said)), plain(str(said)))


def _parse(value: Any) -> tuple[tuple[int, ...], float, int]:
    """From the year to the whole second; the rest of a second; and the minutes ahead of UTC."""
    if (found := _STAMP.fullmatch(str(value).strip())) is None:
        raise ValueError('should be a date, such as "2020-01-31" or "2020-01-31 06:00"')
    *whole, second, sign, hours, minutes = found.groups("0")
    zone = (60 * int(hours) + int(minutes)) * (-1 if sign == "-" else 1)
    return (*map(int, whole), int(float(second))), float(second) % 1, zone


def in_full(value: Any) -> str:
    """Text or a date, to the second. Raises ValueError if it is no date in any calendar."""
    parts, _, zone = _parse(value)
    ahead = "{}{:02}:{:02}".format("-" if zone < 0 else "+", *divmod(abs(zone), 60))
    return "{:04}-{:02}-{:02} {:02}:{:02}:{:02}".format(*parts) + ahead * bool(zone)


DateText = Annotated[str, BeforeValidator(in_full)]
Calendar = Annotated[
    Literal["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"],
    BeforeValidator(calendar_name),
]


def _make(parts: Any, calendar: str) -> Date:
    import cftime

    # Climatologies are often dated in the year 0, which the standard calendar lacks.
    if parts[0] == 0 and calendar in ("standard", "julian"):
        calendar = "proleptic_gregorian"
    return cftime.datetime(*parts, calendar=calendar)  # type: ignore[misc]


def to_date(value: Any, calendar: str) -> Date:
    """In UTC, from text or a date. Raises ValueError for one that is not in the calendar."""
    parts, fraction, zone = _parse(value)
    try:
        return later(_make(parts, calendar), fraction - 60 * zone)
    except ValueError:
        raise ValueError(f"is not in the {calendar} calendar") from None


def relabel(date: Date, calendar: str, years: int = 0) -> Date | None:
    """The same day and hour in another calendar, some years later; None if it has no such day."""
    clock = (date.hour, date.minute, date.second, date.microsecond)
    try:
        moved = _make((date.year + years, date.month, date.day, *clock), calendar)
    except ValueError:
        return None
    return moved if moved.calendar == calendar else None


def seconds_between(first: Date, second: Date) -> float:
    return float((second - first).total_seconds())


def later(date: Date, seconds: float) -> Date:
    return date + datetime.timedelta(seconds=float(seconds))


def describe_date(date: Date) -> str:
    """To the minute, or to the nearest second if that says more."""
    return in_full(later(date, 0.5)).removesuffix(":00")


class Clock(NamedTuple):
    """A run's start and calendar, as far as its run file gives them."""

    start: str | None = None
    calendar: str | None = None

    @property
    def date(self) -> Date | None:
        return None if self.start is None else to_date(self.start, self.calendar or "standard")

    @property
    def attributes(self) -> dict[str, str]:
        """Those of a netCDF variable that holds seconds since the start."""
        if (date := self.date) is None:
            return {"units": "s", "long_name": "time since the start"}
        units = f"seconds since {in_full(date)}"
        return {"units": units, "calendar": date.calendar, "standard_name": "time"}
