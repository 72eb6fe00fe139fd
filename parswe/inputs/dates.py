"""Dates and calendars, as CF has them and cftime counts them."""

import datetime
import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator

from parswe.settings import plain

Date = Any
"""One of cftime's, which is imported only by a run that has dates."""

_STAMP = re.compile(
    r"(\d{1,6})-(\d\d?)-(\d\d?)(?:[_T ]+(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d*)?))?)?)? ?(?:Z|UTC)?"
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


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.tzinfo:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    if (parts := _STAMP.fullmatch(str(value).strip())) is None:
        raise ValueError('should be a date, such as "2020-01-31" or "2020-01-31 06:00"')
    year, month, day, hour, minute, second = (int(float(part)) for part in parts.groups("0"))
    return f"{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"


DateText = Annotated[str, BeforeValidator(_as_text)]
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
    """From text or a date. Raises ValueError for one that is not in the calendar."""
    text = _as_text(value)
    try:
        return _make(tuple(map(int, re.findall(r"\d+", text))), calendar)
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
    return _as_text(date).removesuffix(":00").removesuffix(" 00:00")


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
        units = f"seconds since {self.start}"
        return {"units": units, "calendar": date.calendar, "standard_name": "time"}
