"""A table of gauges as text: its encoding, separator, heading, comments and numbers."""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

from parswe.analysis.gauges.columns import (
    UNITS,
    Column,
    is_constituent,
    join_headings,
    read_heading,
    split_words,
)
from parswe.errors import InputError
from parswe.support.text import as_utf8

_COMMENTS = ("#", "%", "!", "//")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_MOST_LINES_BEFORE_HEADING = 1000
_MISSING = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "missing", "-", "--", "?", "—"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*"(?![^,;\t|\n])')
_NINES = re.compile(r"[-+]?9+([.,]9*0*)?")
_SEXAGESIMAL = re.compile(
    r"([-+]?)(\d+)[°º: ]+([0-5]?\d(?:[.,]\d*)?)(?:['′’: ]+([0-5]?\d(?:[.,]\d*)?))?['′’\"″” ]*"
)
_HEMISPHERES = {"longitude": {"e", "w", "east", "west"}, "latitude": {"n", "s", "north", "south"}}
_HEMISPHERE = re.compile(r"^[\W_nsew]*$|hem|dir|lat|lon|north|east", re.IGNORECASE)
_FRACTION = re.compile(r"(l(at|on|ng)\w* )?(arc ?)?(min(ute)?|sec(ond)?)s?( l(at|on|ng)\w*)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet:
    def __init__(self, path: Path) -> None:
        self.path, lines = path, _read_lines(path)
        first, self._separator = self._find_heading(lines)
        self.headings = self._split(_uncommented(lines[first]), self._separator)
        above = self._split(lines[first - 1], self._separator) if first else []
        if self._separator != " " and _spans_pairs(above, self.headings):
            self.headings, lines[first - 1] = join_headings(above, self.headings), ""
        self.comments = [line for line in lines[:first] if line.strip()]
        self.notes: list[str] = []
        """What the user should be told."""
        self.rows: list[Row] = []
        self._marks: dict[str, int] = {}
        for number, line in enumerate(lines[first + 1 :], first + 2):
            self._take(number, line)
        self.columns: list[Column] = list(map(read_heading, self.headings))
        self._join_angles()
        self._find_constituents()

    def _join_angles(self) -> None:
        """Add to a place's degrees the minutes, seconds and hemisphere in the next columns."""
        for index, column in enumerate(self.columns):
            if column.role not in _HEMISPHERES:
                continue
            placed = [row.cells for row in self.rows if row.cells[index].lower() not in _MISSING]
            for other in range(index + 1, len(self.columns)):
                if self._holds_fractions(other, [cells[index] for cells in placed]):
                    for cells in placed:
                        cells[index] = f"{cells[index]} {cells[other]}".strip()
                elif self._holds_hemispheres(other, column.role):
                    for cells in placed:
                        # A minus sign has said it already.
                        if cells[index][0] not in "-−" and cells[other].lower() not in _MISSING:
                            cells[index] += f" {cells[other][0]}"
                else:
                    break

    def _holds_fractions(self, index: int, degrees: list[str]) -> bool:
        """Minutes or seconds of arc, and not those of a sampling interval, or a minimum."""
        has_maximum = any("max" in split_words(heading) for heading in self.headings)
        is_named = _FRACTION.fullmatch(" ".join(split_words(self.headings[index])))
        is_minimum = has_maximum and self.headings[index].lower() == "min"
        is_whole = not any(re.search("[.,]0*[1-9]", each) for each in degrees)
        return bool(is_named) and is_whole and not is_minimum

    def _holds_hemispheres(self, index: int, axis: str) -> bool:
        """One letter all the way down may be a flag, unless the other axis has letters too."""
        said = [
            {row.cells[i].lower() for row in self.rows} - _MISSING for i in range(len(self.columns))
        ]
        own, [other] = _HEMISPHERES[axis], (v for k, v in _HEMISPHERES.items() if k != axis)
        is_paired = any(each and each <= other for each in said)
        is_named = _HEMISPHERE.search(self.headings[index])
        return said[index] <= own and bool(len(said[index]) != 1 or is_paired or is_named)

    def _find_constituents(self) -> None:
        """NOAA heads them Name, beside their numbers. Unlike stations, they share a place."""
        roles = [column.role for column in self.columns]
        places = [i for i, role in enumerate(roles) if role in (*_HEMISPHERES, "x", "y")]
        listed = [i for i, role in enumerate(roles) if role == "constituent"]
        if any(is_constituent(row.cells[i]) for row in self.rows for i in listed):
            return
        for index in (i for i, role in enumerate(roles) if role == "name"):
            rows = [row.cells for row in self.rows if is_constituent(row.cells[index])]
            pairs = {(str([cells[i] for i in places]), cells[index]) for cells in rows}
            if len(pairs) > len(dict(pairs)):
                self.columns = [Column() if i in listed else c for i, c in enumerate(self.columns)]
                self.columns[index] = Column("constituent")
                return

    def _split(self, line: str, separator: str) -> list[str]:
        line = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"Cannot read {self.path} as a CSV table: {error}.") from error
        return [cell.strip() for cell in cells]

    def _find_heading(self, lines: list[str]) -> tuple[int, str]:
        """The first line that names the places. NumPy writes it as the last of the comments."""
        found = None
        for index, line in enumerate(lines[:_MOST_LINES_BEFORE_HEADING]):
            for separator in _SEPARATORS:
                headings = self._split(_uncommented(line), separator)
                roles = {read_heading(heading).role for heading in headings}
                has_places = {"longitude", "latitude"} <= roles or {"x", "y"} <= roles
                # Prose is separated by spaces too.
                if has_places and (separator != " " or {"amplitude", "phase"} <= roles):
                    found = index, separator
                    if not _is_comment(line):
                        return found
                    break
        if found is None:
            raise InputError(
                f"{self.path} has no heading that names longitude and latitude, or x and y. "
                "Begin it with one such as: station,longitude,latitude,M2_amplitude,M2_phase"
            )
        return found

    def _take(self, number: int, line: str) -> None:
        cells, width = self._split(line, self._separator), len(self.headings)
        if not any(cells) or cells == self.headings:
            return
        if _is_comment(line):
            self.comments.append(line)
            if len(cells) >= width and any(map(_NUMBER.fullmatch, cells)):
                self.notes.append(f"Line {number} is a comment, so {cells[0]} is left out.")
        elif not self.rows and _spans_pairs(self.headings, cells):
            self.headings = join_headings(self.headings, cells)
        elif not self.rows and len(cells) >= width and _is_units(cells):
            pairs = zip(self.headings, cells[:width], strict=True)
            self.headings = [f"{heading} {unit}".strip() for heading, unit in pairs]
        elif not any(map(_NUMBER.match, cells)):
            self.comments.append(line)
            self.notes.append(f"Line {number} has no numbers, and is taken as a comment.")
        elif any(cells[width:]) or (self._separator == " " and len(cells) < width):
            raise self.error(
                number,
                f"there are {len(cells)} values under {width} headings. Put quotes round any "
                "name or number that holds the separator",
            )
        else:
            self.rows.append(Row(number, (cells + [""] * width)[:width]))

    def error(self, line: int, fault: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {fault}.")

    def number(self, row: Row, index: int, largest: float = math.inf, suffixes: str = "") -> float:
        """NaN if it is missing, as are nines beyond ±``largest`` and netCDF's huge fill values.

        ``suffixes`` are the letters of the positive and the negative hemisphere.
        """
        text, sign = row.cells[index].lower().replace("−", "-"), 1
        if text in _MISSING:
            return math.nan
        if suffixes and text[0] in suffixes:
            text = text[1:].lstrip() + text[0]
        if suffixes and text[-1] in suffixes and text[0] != "-":
            text, sign = text[:-1], (1, -1)[suffixes.index(text[-1])] * self.columns[index].sign
        if suffixes and (parts := _SEXAGESIMAL.fullmatch(text)):
            whole, minutes, seconds = (float(x.replace(",", ".")) for x in parts.groups("0")[1:])
            sign *= self.columns[index].sign * (-1 if parts[1] == "-" else 1)
            return sign * (whole + minutes / 60 + seconds / 3600)
        if not _NUMBER.fullmatch(text := text.rstrip("° ")):
            raise self.error(
                row.line,
                f"{self.headings[index]} is {row.cells[index]!r}. Give a number, or nothing",
            )
        value = float(text.replace(",", "."))
        if abs(value) >= 1e20 or (abs(value) > largest and _NINES.fullmatch(text)):
            return math.nan
        self._marks.update({mark: row.line for mark in ".," if mark in text})
        if len(self._marks) > 1:
            raise self.error(
                row.line,
                f"numbers have both points (line {self._marks['.']}) and commas (line "
                f"{self._marks[',']}). Use one for decimals, and none for thousands",
            )
        return sign * self.columns[index].sign * value


def _read_lines(path: Path) -> list[str]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the gauges in {path}: {error.strerror}.") from error
    if raw.startswith((b"PK\x03", b"\xd0\xcf", b"CDF\x01", b"CDF\x02", b"\x89HDF", b"\x1f\x8b")):
        raise InputError(f"{path} is not text. Save the table of gauges as CSV.")
    try:
        text = as_utf8(raw).decode()
    except UnicodeDecodeError:
        text = as_utf8(raw).decode("cp1252", "replace")
    # A quoted cell may hold line breaks. Blank lines stand for them, to keep the lines' numbers.
    text = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), re.sub(r"\r\n?", "\n", text))
    lines = text.split("\n")
    return [each for line in lines for each in [line.replace("\r", " "), *[""] * line.count("\r")]]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENTS)


def _uncommented(line: str) -> str:
    return line.lstrip("#%!/ ") if _is_comment(line) else line


def _spans_pairs(upper: list[str], lower: list[str]) -> bool:
    """Whether a row of constituents stands over one of amplitudes and phases."""
    below = [read_heading(b) for a, b in zip(upper, lower, strict=False) if is_constituent(a)]
    return bool(below) and all(each[:2] in (("amplitude", ""), ("phase", "")) for each in below)


def _is_units(cells: list[str]) -> bool:
    """Whether a row holds units and no numbers, as the second of ERDDAP's tables does."""
    words = {word for cell in cells for word in split_words(cell)}
    return bool(words & UNITS.keys()) and not any(map(_NUMBER.match, cells))
