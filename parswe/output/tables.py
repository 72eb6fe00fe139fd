"""CSV files that grow by rows, each of which starts with its time."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path

from parswe.output.folder import writing
from parswe.output.staging import replace_bytes


def append_rows(path: Path, rows: Sequence[Mapping[str, float]]) -> None:
    """Add all of the rows or none, in the file's own columns. Numbers keep all their digits."""
    with writing(path), path.open("a+b", buffering=0) as file:
        size, text = file.seek(0, os.SEEK_END), io.StringIO()
        file.seek(0)
        heading = io.BytesIO(file.read(2**20)).readline().decode("utf-8-sig", "replace")
        columns = next(csv.reader([heading])) or list(rows[0])
        writer = csv.DictWriter(text, columns, "nan", extrasaction="ignore", lineterminator="\n")
        if not size:
            writer.writeheader()
        writer.writerows(rows)
        rest = text.getvalue().encode()
        try:
            while rest:
                rest = rest[file.write(rest) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise


def rewind(path: Path, time: float) -> None:
    """Drop the rows after a time, and any that a kill cut short."""

    def is_kept(line: bytes) -> bool:
        try:
            return float(line.partition(b",")[0]) <= time
        except ValueError:
            return False

    if path.exists():
        with writing(path):
            lines = path.read_bytes().split(b"\n")[:-1]
            kept = lines[:1] + list(takewhile(is_kept, lines[1:]))
            replace_bytes(path, b"".join(line + b"\n" for line in kept))
