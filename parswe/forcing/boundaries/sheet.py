"""A table of times from a text file, such as a river gauge's."""

import csv
import math
import re

from parswe.errors import InputError
from parswe.forcing.boundaries.settings import Rows, parse_time
from parswe.inputs.sources import FieldFile
from parswe.mesh.formats.files import read_bytes
from parswe.support.text import as_utf8

# What gauges write for a gap: −999, −99.99, −32767 and the like.
_GAP = re.compile(r"-99\.?9[9.]*|-3276[78]")


def is_sheet(value: object) -> bool:
    return isinstance(value, FieldFile) and value.file.suffix.lower() in (".csv", ".tsv", ".txt")


def _columns(line: str) -> list[str]:
    line = line.strip().rstrip(",;")
    if ";" in line:
        # Spreadsheets that part columns by semicolons write decimal commas.
        return next(csv.reader([line.replace(",", ".")], delimiter=";"))
    if "," in line:
        return next(csv.reader([line], skipinitialspace=True))
    words = line.split()
    return [" ".join(words[:2]), *words[2:]] if words[2:] and ":" in words[1] else words


def read_sheet(key: str, source: FieldFile) -> Rows:
    """Two columns, a time and a number, under any headings."""
    path, keys = source.file, source.model_dump(exclude_defaults=True)
    if unused := sorted(keys.keys() - {"file", "scale", "missing"}):
        raise InputError(
            f"{key}.{unused[0]} is for a netCDF file; a table takes only scale and missing."
        )
    lines = as_utf8(read_bytes(path)).decode(errors="replace").splitlines()
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(" ,;\t")[:1] not in "#"]
    rows: list[tuple[float | str, float]] = []
    for number, line in filled:
        try:
            typed, reading = _columns(line)
            time, value = parse_time(typed), float(reading)
        except (ValueError, csv.Error):
            if not (rows or line.lstrip(' \t"')[:1].isdigit()):
                continue
            time = value = math.nan
        if value in (source.missing or ()):
            continue
        if not all(isinstance(each, str) or math.isfinite(each) for each in (time, value)):
            raise InputError(
                f"{path}: line {number} should be a time and a number, but is {line[:60]!r}. A "
                "time is seconds since the start, a duration such as 6h, or a date."
            )
        if source.missing is None and _GAP.fullmatch(f"{value:.12g}"):
            raise InputError(
                f"{path}: line {number} has {value:.12g}, which looks like the mark of a gap. Set "
                f"{key}.missing to it to leave such rows out, or to [] to believe them."
            )
        rows.append((time, source.scale * value))
    if len(rows) < 2:
        raise InputError(f"{path} needs two or more rows of a time and a number.")
    return tuple(rows)
