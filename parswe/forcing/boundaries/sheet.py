"""A table of times from a CSV file, such as a river gauge's."""

import csv
import math

from parswe.errors import InputError
from parswe.forcing.boundaries.settings import Rows, parse_time
from parswe.inputs.sources import FieldFile
from parswe.mesh.formats.files import read_bytes
from parswe.support.text import as_utf8


def is_sheet(value: object) -> bool:
    return isinstance(value, FieldFile) and value.file.suffix.lower() == ".csv"


def read_sheet(key: str, source: FieldFile) -> Rows:
    """Two columns, a time and a number, under any one line of headings."""
    path, keys = source.file, source.model_dump(exclude_defaults=True)
    if unused := sorted(keys.keys() - {"file", "scale"}):
        raise InputError(f"{key}.{unused[0]} is for a netCDF file; a CSV file takes only scale.")
    lines = as_utf8(read_bytes(path)).decode(errors="replace").splitlines()
    filled = [(n, line) for n, line in enumerate(lines, 1) if line.strip(" ,;\t")[:1] not in "#"]
    rows = []
    for number, line in filled:
        # Spreadsheets that part columns by semicolons write decimal commas.
        text = line.replace(",", ".").replace(";", ",") if ";" in line else line
        try:
            time, value = next(csv.reader([text]))
            rows.append((parse_time(time), source.scale * float(value)))
            is_read = all(isinstance(each, str) or math.isfinite(each) for each in rows[-1])
        except (ValueError, csv.Error):
            is_read = number == filled[0][0] and not line.lstrip(' "')[:1].isdigit()
        if not is_read:
            raise InputError(
                f"{path}: line {number} should be a time and a number, but is {line[:60]!r}. A "
                "time is seconds since the start, a duration such as 6h, or a date."
            )
    if len(rows) < 2:
        raise InputError(f"{path} needs two or more rows of a time and a number.")
    return tuple(rows)
