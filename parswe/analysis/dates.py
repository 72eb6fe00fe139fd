"""The dates of a run whose time is in seconds since a date."""

import re
from typing import Any, NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.inputs.dates import in_full, seconds_between, to_date
from parswe.support.arrays import Floats


def date_text(moment: Any) -> str | None:
    """A date as text, from text or a date of Python, NumPy or cftime; None if it is no date."""
    if isinstance(moment, np.datetime64) or hasattr(moment, "isoformat"):
        return str(moment)
    is_date = isinstance(moment, str) and re.match(r"\s*-?\d+-\d", moment)
    return moment.strip() if is_date else None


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
        try:
            in_full(text)
        except ValueError:
            raise InputError(
                f'The date {text!r} should be as in "2020-03-01 12:00", in UTC.'
            ) from None
        try:
            start = self.dates(0.0)
            return seconds_between(start, to_date(text, start.calendar))
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(
                f"There is no date {text} in the run's {self.calendar} calendar."
            ) from error
