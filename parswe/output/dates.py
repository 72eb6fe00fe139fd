"""The dates of a run whose time is in seconds since a date."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from parswe.arrays import Floats
from parswe.errors import InputError

_DATE = re.compile(
    r"(-?\d{1,6})-(\d\d?)-(\d\d?)(?:(?:t| +)(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d*)?))?)?)?z?"
)


def date_text(moment: Any) -> str | None:
    """A date as text, from text or a date of Python, NumPy or cftime; None if it is no date."""
    if isinstance(moment, datetime.datetime) and moment.tzinfo is not None:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(moment, np.datetime64) or hasattr(moment, "isoformat"):
        return str(moment)
    is_date = isinstance(moment, str) and re.match(r"\s*-?\d+-\d", moment)
    return moment.strip() if is_date else None


def describe_date(date: Any) -> str:
    """To the minute, or to the second if that says more."""
    rounded = date + datetime.timedelta(seconds=0.5)
    return rounded.isoformat(" ", "seconds").removesuffix(":00")


class Calendar(NamedTuple):
    """The attributes of a dated time axis, in the words of the CF conventions."""

    units: str
    calendar: str

    def dates(self, seconds: Floats | float) -> Any:
        """Those of cftime, in the shape of ``seconds``."""
        import cftime

        return cftime.num2date(seconds, self.units, self.calendar)

    def seconds(self, text: str) -> float:
        """From the start to a date, which is taken to be in this calendar."""
        import cftime

        if (match := _DATE.fullmatch(text.lower())) is None:
            raise InputError(f'The date {text!r} should be as in "2020-03-01 12:00", in UTC.')
        *whole, second = match.groups("0")
        year, month, day, hour, minute = map(int, whole)
        start, (whole_second, fraction) = self.dates(0.0), divmod(float(second), 1)
        like = {"calendar": start.calendar, "has_year_zero": start.has_year_zero}
        try:
            date = cftime.datetime(year, month, day, hour, minute, int(whole_second), **like)
            return (date - start).total_seconds() + fraction
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"There is no date {text} in the run's {self.calendar} calendar."
            ) from error
