"""What each heading of a table of gauges means."""

import re
import unicodedata
from itertools import zip_longest
from typing import NamedTuple

from parswe.inputs.constituents import CONSTITUENTS


def _table(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "km": 1000.0}
UNITS = _table(
    m="m meter meters metre metres",
    cm="cm centimeter centimeters centimetre centimetres",
    mm="mm millimeter millimeters millimetre millimetres",
    ft="ft foot feet",
    km="km kilometer kilometers kilometre kilometres",
    deg="deg degs degree degrees dd dege degn",
    rad="rad radian radians",
)
_ROLES = _table(
    longitude="longitude lon long lng",
    latitude="latitude lat",
    x="x easting",
    y="y northing",
    amplitude="amplitude amplitudes amp ampl amplit a h",
    phase="phase phases pha phs ph phi lag phaselag g p",
    constituent="constituent constituents const con cons tide wave component harmonic",
    unit="unit units",
    name="name stationname sitename",
    station="station site gauge gage location place port stn",
    id="id stationid code",
)
NAME_ROLES = ("name", "station", "id")
_PAIRED = ("amplitude", "phase")
# Any other word may change the meaning, as in "phase_local" or "M2_amp_error".
_HARMLESS = {"in", "of", "obs", "observed", "tidal", "greenwich", "gmt", "utc", "decimal"}
_HARMLESS |= {"wgs84", "wgs", "84"}
_COMPASS = {
    "longitude": {"e": 1, "east": 1, "w": -1, "west": -1},
    "latitude": {"n": 1, "north": 1, "s": -1, "south": -1},
}
_KNOWN = {name.lower(): name for name in CONSTITUENTS}
_TIDE = "|".join([*_KNOWN, r"\d?[a-z]{1,6}\d\d?", "sa", "msf"])
_KIND = "|".join(word for word, role in _ROLES.items() if role in _PAIRED)


class Column(NamedTuple):
    role: str = ""
    """Empty for a column that is not read."""
    constituent: str = ""
    unit: str = ""
    sign: int = 1
    """−1 for degrees west or south."""


def spell_constituent(typed: str) -> str:
    return _KNOWN.get(typed.strip().lower(), typed.strip().upper())


def is_constituent(typed: str) -> bool:
    return typed.strip().lower() in _KNOWN


def join_headings(upper: list[str], lower: list[str]) -> list[str]:
    """Two rows as one. A constituent's name spans the empty cells after it, as if merged."""
    joined, tide = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        tide = above * bool(re.fullmatch(_TIDE, above.lower())) if above else tide
        spanning = tide * (read_heading(below).role in _PAIRED)
        joined.append(f"{above or spanning} {below}".strip())
    return joined


def split_words(text: str) -> list[str]:
    """In lower case, with "M2amp" and "ampM2" as two words each."""
    text = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", text.lower().replace("º", " ")):
        joined = re.fullmatch(f"({_TIDE})({_KIND})", word)
        joined = joined or re.fullmatch(f"({_KIND})({'|'.join(_KNOWN)})", word)
        words += joined.groups() if joined else [word]
    return words


def read_heading(heading: str) -> Column:
    words = [word for word in split_words(heading) if word not in _HARMLESS]
    if any(_ROLES.get(word) == "station" for word in words):
        # A tide gauge is a station, and no tide.
        words = [word for word in words if word != "tide"]
    roles = {_ROLES[word] for word in words if word in _ROLES}
    rest = [word for word in words if word not in _ROLES]
    if len(roles) > 1:
        # "station_name" is a name, but "station_lon" and "constituent_name" are not.
        roles = roles - set(NAME_ROLES) or {"id" if "id" in roles else "name"}
        roles = {"unit"} if roles == {"amplitude", "unit"} else roles
        roles = roles - {"constituent"} if roles & set(_PAIRED) else roles
    if len(roles) != 1:
        return Column()
    [role], constituent, sign = roles, "", 1
    if role in _PAIRED:
        tides = [word for word in rest if re.fullmatch(_TIDE, word)]
        # Mm is the monthly tide, and mm a unit.
        is_monthly = words[0] == "mm" or "Mm" in heading or role == "phase"
        if tides := [word for word in tides if word != "mm"] or tides * is_monthly:
            rest.remove(tides[0])
            constituent = spell_constituent(tides[0])
    for word in [word for word in rest if word in _COMPASS.get(role, ())]:
        rest.remove(word)
        sign = _COMPASS[role][word]
    units = {UNITS.get(word) for word in rest}
    if None in units or len(units) > 1:
        return Column()
    unit = "".join(map(str, units))
    is_angle = role in ("longitude", "latitude", "phase")
    if unit and role not in ("x", "y") and is_angle == (unit in METRES):
        return Column()
    return Column(role, constituent, unit, sign)
