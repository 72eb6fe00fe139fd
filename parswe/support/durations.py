"""Lengths of time, to and from words."""

import re
from typing import Any

from parswe.errors import InputError

_SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("w", "week", "weeks"), 7 * 86400),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 365 * 86400),
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)")


def parse_duration(value: Any) -> Any:
    """Turn ``"15d"``, ``"15 days"`` or ``"1.5h"`` into seconds; leave numbers alone."""
    if not isinstance(value, str):
        return value
    match = _QUANTITY.fullmatch(value.strip().lower())
    if match is None or match[2] not in _SECONDS:
        raise ValueError('should be seconds, or a number with a unit: "90min", "6h", "15d", "1y"')
    return float(match[1]) * _SECONDS[match[2]]


def to_seconds(duration: float | str) -> float:
    """The same for an argument in Python, which must be above 0."""
    try:
        if (seconds := float(parse_duration(duration))) > 0:
            return seconds
    except ValueError as error:
        raise InputError(f"The time {duration!r} {error}.") from None
    raise InputError(f"The time {duration!r} should be above 0.")


def describe_time(seconds: float, digits: int = 6) -> str:
    """A duration in the largest unit that it fills."""
    for unit, size in (("d", 86400), ("h", 3600)):
        if abs(seconds) >= size:
            return f"{seconds / size:.{digits}g} {unit}"
    return f"{seconds:.{digits}g} s"
