"""Units as netCDF files spell them, converted by pint."""

import re
from contextlib import suppress
from functools import cache
from typing import Any

_UNSTATED = {"", "-", "?", "n/a", "na", "none", "unknown", "unspecified"}
# Symbols that mean something else, or nothing, once they are in lower case or run together.
_SLIPS = {"n": "N", "nt": "N", "pa": "Pa", "hpa": "hPa", "gpm": "m", "masl": "m"}
_SLIPS |= {"mb": "mbar", "kpa": "kPa"}
_SLIPS |= {"nm": "N m", "ms": "m s", "cms": "cm s", "kgm": "kg m"}
# Lengths that pint knows by other names; to it, fm is a femtometre.
_LENGTHS = {
    "fathom": r"^(fms?|fath)\b",
    "survey_foot": r"^(us[ _-]?(survey[ _])?(f(oo|ee)?t)|f(oo|ee)?t[ _]?us)\b",
}
# Words that begin a remark, though pint would take some of them for units.
_REMARK = r"[ _](at|in|as|above|below|from|relative|a\.?s\.?l)(?![a-z^\d-])"
# "m x 100" is written for both centimetres and hectometres.
_MULTIPLIED = r"[a-z].*(\bx|×|(?<!\*)\*)\s*\d|hundred|thousand|scaled|times"
_MORE_UNITS = r"/|\bper\b|-\d\b"


def is_stated(units: str) -> bool:
    return units.strip().lower() not in _UNSTATED


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _parse(units: str) -> Any:
    """pint's quantity for units in the notation of CF, such as "N m-2"; None if it has none."""
    units = re.sub("[{}]", "", units).replace("**", "^").replace("−", "-")
    units = re.sub(r"^(/|per )", "1/", re.sub(r"^10(?=-\d)", "10^", units))
    units = re.sub(r"(?<=[A-Za-z]) (?=-\d)", "", units)
    units = re.sub(r"(?<=[A-Za-z)])(?<!\d[eE])\^?([-+]?\d+)", r"^(\1)", units)
    units = re.sub(r"(?<=[A-Za-z)])\.(?=[A-Za-z])", " ", units)
    # pint reports text that is no unit with many kinds of error.
    with suppress(Exception):
        return _registry().Quantity(units)
    return None


def _respelled(units: str) -> str:
    lower = units.lower().replace("_", " ")
    return re.sub("[a-z]+", lambda word: _SLIPS.get(word[0], word[0]), lower)


@cache
def conversion_factor(units: str, wanted: str) -> float | None:
    """What turns ``units`` into ``wanted``; None if they are unknown or of another quantity.

    Words may follow the units, as in "meters below the geoid", and capitals may be misplaced.
    """
    if units == wanted:
        return 1.0
    units = re.sub(r"^[(\[](.*)[)\]]$", r"\1", units.strip())
    for known, spelling in _LENGTHS.items():
        units = re.sub(spelling, known, units, flags=re.IGNORECASE)
    if re.search(_MULTIPLIED, units, re.IGNORECASE):
        return None
    bare = re.split(_REMARK, units, flags=re.IGNORECASE)[0]
    gaps = [gap.start() for gap in re.finditer(r"[\s,;(\[]+", bare) if gap.start()]
    # The longest start that is a unit decides, so that "m s-1" is never taken for metres.
    for end in (len(bare), *reversed(gaps)):
        if re.search(_MORE_UNITS, bare[end:]):
            break
        spellings = bare[:end], _respelled(bare[:end])
        readings = [each for each in map(_parse, spellings) if each is not None]
        for reading in readings:
            if reading.is_compatible_with(target := _parse(wanted)):
                return float(f"{reading.to(target.units).magnitude:.15g}")
        if readings:
            break
    return None
