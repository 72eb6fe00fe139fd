"""The gauges of a table, wide or long, in metres and degrees."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parswe.analysis.gauges.columns import (
    METRES,
    NAME_ROLES,
    UNITS,
    spell_constituent,
    split_words,
)
from parswe.analysis.gauges.sheet import Row, Sheet
from parswe.errors import InputError
from parswe.support.arrays import Floats

# In metres. The largest constituent on Earth, M2 in the Bay of Fundy, is about 6.
LARGEST_TIDE = 10.0
# In a comment: a depth or a distance, the monthly tide, and a fort.
_NO_UNITS = re.compile(r"(?<![\w.])\d[\d.,]*\s*(?:[cm]?m|ft|feet|met[er]+s)\b|\bMm\b|\bFt\.? [A-Z]")
# And the unit of a frequency.
_SPEED = re.compile(r"\b(?:rad|deg)[a-z]*\.? ?(?:/|per\b|[sh]r?\^?[-−⁻])", re.IGNORECASE)


class GaugeTable(NamedTuple):
    names: list[str]
    places: Floats
    """(gauges, 2). Longitude and latitude in degrees, or x and y in metres; NaN if missing."""
    tides: dict[str, np.ndarray]
    """Each constituent's amplitude × exp(−i phase) at the gauges; NaN if missing."""
    has_units: bool
    """If not, the amplitudes were taken as metres."""
    notes: list[str]


def read_gauges(
    path: Path, is_sphere: bool, units: str | None = None, constituents: Sequence[str] = ()
) -> GaugeTable:
    """``constituents`` serves only to name the one of a table that does not name it."""
    sheet = Sheet(path)
    axes, pairs = _find_axes(sheet, is_sphere), _find_pairs(sheet)
    label = next((found for role in NAME_ROLES for found in _all(sheet, role)), None)
    listed = _only(sheet, "constituent") if "" in pairs else None
    is_unnamed = "" in pairs and listed is None
    if is_unnamed and len(constituents) != 1:
        raise InputError(
            f"{path} does not say which constituent it holds. Name it with --constituent, or in "
            "the headings, as in M2_amplitude."
        )
    scales = _Scales(sheet, units, [amplitude for amplitude, _ in pairs.values()])
    _heed_comments(sheet, [phase for _, phase in pairs.values()])

    # A long table repeats a gauge for each constituent; any further repeat is another record.
    gauges: dict[tuple[str, str, int], tuple[int, str, list[float]]] = {}
    repeats: Counter[tuple[str, str, str]] = Counter()
    found: dict[str, dict[int, complex]] = {}
    for row in sheet.rows:
        name, place = "" if label is None else row.cells[label], _place(sheet, row, axes, is_sphere)
        for constituent, (amplitude, phase) in pairs.items():
            if not constituent:
                typed = constituents[0] if listed is None else row.cells[listed]
                constituent = spell_constituent(typed) or "(blank)"
            repeat = repeats[name, str(place), constituent]
            repeats[name, str(place), constituent] += 1
            if repeat and is_unnamed:
                raise sheet.error(
                    row.line,
                    "this gauge is listed again. If its rows are of several constituents, head "
                    'the column that names them "constituent"',
                )
            new = (len(gauges), name or f"line {row.line}", place)
            index = gauges.setdefault((name, str(place), repeat), new)[0]
            size = _amplitude(sheet, row, amplitude, scales.of(row, amplitude))
            found.setdefault(constituent, {})[index] = size * np.exp(-1j * _lag(sheet, row, phase))
    if not gauges:
        raise InputError(f"{path} has a heading, but no gauges.")

    _, names, places = zip(*gauges.values(), strict=True)
    tides = {
        constituent: np.array([own.get(index, np.nan) for index in range(len(names))], complex)
        for constituent, own in found.items()
    }
    if again := [each[1] for (_, _, repeat), each in gauges.items() if repeat == 1]:
        sheet.notes.append(f"Listed more than once, and counted each time: {', '.join(again)}.")
    lags = -np.angle(np.concatenate([tide[np.abs(tide) > 0] for tide in tides.values()]), deg=True)
    is_stated = any(sheet.columns[phase].unit for _, phase in pairs.values())
    if not is_stated and len(lags) > 2 and 0 < np.abs(lags).max() <= 2 * math.pi + 0.01:
        sheet.notes.append(
            "Warning: the phases are all within ±2π, and are taken as degrees. If they are "
            "radians, add (rad) to their headings."
        )
    return GaugeTable(list(names), np.array(places), tides, scales.are_known, sheet.notes)


def _heed_comments(sheet: Sheet, phases: list[int]) -> None:
    """What they say of the phases: their unit, and their time zone."""
    about = (c for c in sheet.comments if re.search(r"\bphase|\blags?\b", c, re.IGNORECASE))
    words = {word for comment in about for word in split_words(_SPEED.sub("", comment))}
    bare = [index for index in phases if not sheet.columns[index].unit]
    if bare and {UNITS.get(word) for word in words} & {"deg", "rad"} == {"rad"}:
        sheet.notes.append("The phases are taken as radians, from a comment.")
        for index in bare:
            sheet.columns[index] = sheet.columns[index]._replace(unit="rad")
    if "local" in words:
        sheet.notes.append(
            "Warning: a comment speaks of local phases, and these are taken as Greenwich lags. "
            "From a zone's time, subtract the constituent's degrees an hour times the hours ahead "
            "of UTC."
        )


def _all(sheet: Sheet, role: str, constituent: str = "") -> list[int]:
    return [i for i, column in enumerate(sheet.columns) if column[:2] == (role, constituent)]


def _only(sheet: Sheet, role: str, constituent: str = "") -> int | None:
    if len(found := _all(sheet, role, constituent)) > 1:
        headings = " and ".join(repr(sheet.headings[index]) for index in found)
        raise InputError(f"{sheet.path} has both {headings} for one {role}. Rename one.")
    return found[0] if found else None


def _find_axes(sheet: Sheet, is_sphere: bool) -> tuple[int, int]:
    for first, second in [("longitude", "latitude")] * is_sphere + [("x", "y")]:
        across, up = _only(sheet, first), _only(sheet, second)
        if across is not None and up is not None:
            units = {sheet.columns[index].unit for index in (across, up)} - {""}
            if all((unit in METRES) != is_sphere for unit in units):
                return across, up
    wanted = "a sphere, so {} needs longitude and latitude in degrees"
    wanted = wanted if is_sphere else "a plane, so {} needs x and y in m or km"
    raise InputError(f"The run is on {wanted.format(sheet.path)}.")


def _find_pairs(sheet: Sheet) -> dict[str, tuple[int, int]]:
    """Each constituent's columns of amplitude and phase; under "" if they do not name one."""
    names = [each.constituent for each in sheet.columns if each.role in ("amplitude", "phase")]
    pairs = {}
    for name in dict.fromkeys(list(filter(None, names)) or names):
        amplitude, phase = _only(sheet, "amplitude", name), _only(sheet, "phase", name)
        if amplitude is not None and phase is not None:
            pairs[name] = amplitude, phase
        else:
            lacking = "amplitude" if amplitude is None else "phase"
            sheet.notes.append(f"{name} is left out: no heading names its {lacking}.")
    if not pairs:
        raise InputError(
            f"{sheet.path} has no amplitude with its Greenwich phase; its headings are "
            f"{', '.join(sheet.headings)}. Use M2_amplitude and M2_phase and so on, or "
            "constituent, amplitude and phase."
        )
    return pairs


class _Scales:
    """The metres in a unit of amplitude, from the flag, a heading, a column or a comment."""

    def __init__(self, sheet: Sheet, typed: str | None, amplitudes: list[int]) -> None:
        self._sheet, self._column = sheet, _only(sheet, "unit")
        self._flag = UNITS.get(typed.strip().lower(), "") if typed is not None else ""
        if typed is not None and self._flag not in METRES:
            raise InputError(f"--units takes m, cm, mm or ft, not {typed!r}.")
        self._usual = self._flag
        stated = [sheet.columns[index].unit for index in amplitudes]
        if not (self._flag or all(stated)) and self._column is None:
            self._usual = self._from_comments()
        self.are_known = bool(self._usual or any(stated)) or self._column is not None

    def _from_comments(self) -> str:
        about = (c for c in self._sheet.comments if re.search(r"\bamp|\bunit", c, re.IGNORECASE))
        said = {
            UNITS.get(word) for comment in about for word in split_words(_NO_UNITS.sub("", comment))
        }
        if len(lengths := sorted(said & {"m", "cm", "mm", "ft"}, key=str)) > 1:
            raise InputError(
                f"The comments in {self._sheet.path} speak of {' and '.join(map(str, lengths))}. "
                "Give the amplitudes' unit with --units."
            )
        if lengths:
            self._sheet.notes.append(f"The amplitudes are taken as {lengths[0]}, from a comment.")
        return "".join(map(str, lengths))

    def of(self, row: Row, index: int) -> float:
        sheet, cell = self._sheet, "" if self._column is None else row.cells[self._column]
        if math.isnan(sheet.number(row, index, largest=LARGEST_TIDE / METRES["mm"] - 2)):
            return 1.0
        own = UNITS.get(cell.lower(), cell)
        if own and own not in METRES:
            raise sheet.error(row.line, f"the unit is {cell!r}. Give m, cm, mm or ft")
        if len(stated := {self._flag, sheet.columns[index].unit, own} - {""}) > 1:
            raise sheet.error(
                row.line,
                f"{sheet.headings[index]} is said to be in both {' and '.join(sorted(stated))}. "
                "Correct the table, or leave out --units",
            )
        if not (unit := "".join(stated) or self._usual) and self.are_known:
            raise sheet.error(
                row.line, f"{sheet.headings[index]} has no unit, though others do. Give it one"
            )
        return METRES[unit or "m"]


def _place(sheet: Sheet, row: Row, axes: tuple[int, int], is_sphere: bool) -> list[float]:
    units = [sheet.columns[index].unit for index in axes]
    if not is_sphere:
        return [sheet.number(row, i) * METRES[u or "m"] for i, u in zip(axes, units, strict=True)]
    place = [sheet.number(row, axes[0], 360, "ew"), sheet.number(row, axes[1], 90, "ns")]
    place = [math.degrees(v) if u == "rad" else v for v, u in zip(place, units, strict=True)]
    if abs(place[0]) > 360 or abs(place[1]) > 90:
        raise sheet.error(
            row.line,
            f"longitude {place[0]:g}, latitude {place[1]:g} is nowhere. Give degrees, and check "
            "that the two are not swapped",
        )
    return place


def _amplitude(sheet: Sheet, row: Row, index: int, scale: float) -> float:
    # 999 is a fair amplitude in mm, and a missing one in m or cm. −9 is missing in any.
    largest = 0 if row.cells[index].startswith(("-", "−")) else 0.99 * LARGEST_TIDE / scale
    if (value := sheet.number(row, index, largest)) < 0:
        raise sheet.error(row.line, f"{sheet.headings[index]} is negative. Leave a missing one out")
    return scale * value


def _lag(sheet: Sheet, row: Row, index: int) -> float:
    """In radians."""
    value = sheet.number(row, index, 360)
    lag = value if sheet.columns[index].unit == "rad" else math.radians(value)
    if abs(lag) > 4 * math.pi:
        raise sheet.error(row.line, f"{sheet.headings[index]} is {value:g}, more than two turns")
    return lag
