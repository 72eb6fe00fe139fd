"""A text file as rows of words, read as Fortran does: the rest of a row is a comment."""

import re
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from parswe.errors import InputError
from parswe.mesh.formats.files import plain_text, read_bytes
from parswe.support.arrays import Floats, Indices, chunks

_LONGEST_WORD = 48
# Read as two numbers, "0,5" would shift every column after it.
_DECIMAL_COMMA = re.compile(rb"\d[ \t;]+[-+]?\d+,\d")


class Rows:
    """The lines that hold anything but a comment. Each message names the file's own line."""

    def __init__(self, path: Path, has_title: bool = False) -> None:
        self.path, text = path, plain_text(read_bytes(path))
        self._has_line_end = text[-1:].isspace()
        if has_title:
            text = text[text.find(b"\n") :]
        text = re.sub(rb"[!#=].*", b"", text).replace(b";", b" ")
        if b"," in text and not _DECIMAL_COMMA.search(text):
            text = text.replace(b",", b" ")
        self._bytes = np.frombuffer(b" " + text + b" " * _LONGEST_WORD, np.uint8)
        changes = np.flatnonzero(np.diff(self._bytes > ord(" "))) + 1
        self._starts, self._ends = changes[::2], changes[1::2]
        breaks = np.flatnonzero(self._bytes == ord("\n"))
        first = np.searchsorted(self._starts, np.append(0, breaks))
        widths = np.diff(first, append=len(self._starts))
        self.lines = np.flatnonzero(widths) + 1
        self.widths, self._first = widths[widths > 0], first[widths > 0]
        self._next = 0

    @property
    def left(self) -> int:
        """The rows that have not been taken."""
        return len(self.lines) - self._next

    def error(self, row: int, fault: str, remedy: str = "") -> InputError:
        remedy = remedy or "Correct the file, or copy it again."
        return InputError(f"{self.path}, line {self.lines[row]}: {fault}. {remedy}")

    def cut_off(self, what: str) -> InputError:
        last = self.lines[-1] if len(self.lines) else 1
        return InputError(
            f"{self.path} is cut off at line {last}, before the end of {what}. "
            "Copy or make it again."
        )

    def take(self, count: int, what: str) -> Indices:
        """The next rows."""
        if count > self.left:
            raise self.cut_off(what)
        self._next += count
        return np.arange(self._next - count, self._next)

    def count(self, what: str) -> int:
        """The first number of the next row."""
        [row] = rows = self.take(1, what)
        if (count := int(self.integers(rows, 0, what)[0])) < 0:
            raise self.error(row, f"{what} is {count}")
        return count

    def check_last_number(self, rows: Indices, column: int, what: str) -> None:
        """Refuse a file that stops inside a number, as the even decimals above it show."""
        if len(rows) < 10 or rows[-1] < len(self.lines) - 1 or self._has_line_end:
            return
        decimals = np.char.str_len(np.char.partition(self.words(rows, column, what), b".")[:, 2])
        if self.widths[-1] == column + 1 and decimals[-1] < decimals[:-1].min() == decimals.max():
            raise self.cut_off(what)

    def words(self, rows: Indices, column: int | Indices, what: str) -> NDArray[np.bytes_]:
        """One from each row, counting columns from 0."""
        if (is_short := self.widths[rows] <= column).any():
            row = rows[is_short.argmax()]
            if row == len(self.lines) - 1:
                raise self.cut_off(what)
            raise self.error(row, f"there are too few numbers for {what}")
        starts = self._starts[self._first[rows] + column]
        lengths = self._ends[self._first[rows] + column] - starts
        width = min(lengths.max(initial=1), _LONGEST_WORD)
        letters = sliding_window_view(self._bytes, width)[starts]
        letters[np.arange(width) >= lengths[:, None]] = 0
        # No number is so long, and its start must not pass for one.
        letters[lengths > width, -1] = ord("~")
        return letters.view(f"S{width}")[:, 0]

    def reals(self, rows: Indices, column: int | Indices, what: str) -> Floats:
        words = self.words(rows, column, what)
        spelt = words.view(np.uint8).copy()
        spelt[(spelt == ord("D")) | (spelt == ord("d"))] = ord("e")
        values = _as_numbers(spelt.view(words.dtype))
        if not (is_number := np.isfinite(values)).all():
            at = is_number.argmin()
            if rows[at] == len(self.lines) - 1 and not self._has_line_end:
                raise self.cut_off(what)
            word = words[at].decode(errors="replace")
            remedy = "Write decimals with a point." * ("," in word)
            raise self.error(rows[at], f"{word!r} in {what} is not a number", remedy)
        return values

    def integers(self, rows: Indices, column: int | Indices, what: str) -> Indices:
        values = self.reals(rows, column, what)
        if (is_wrong := (values != np.floor(values)) | (np.abs(values) >= 2**31)).any():
            at = is_wrong.argmax()
            raise self.error(rows[at], f"{values[at]:.12g} in {what} should be a count or a label")
        return values.astype(np.int64)


def _as_numbers(words: NDArray[np.bytes_]) -> Floats:
    """NaN from the first word that is no number, which is found by halving."""
    try:
        return words.astype(float)
    except ValueError:
        values = np.full(len(words), np.nan)
    for half in chunks(len(words), (len(words) + 1) // 2) if len(words) > 1 else ():
        values[half] = _as_numbers(words[half])
        if np.isnan(values[half]).any():
            break
    return values


class NodeTable:
    """Rows of a node's number and its coordinates, put in the order of those numbers."""

    def __init__(self, file: Rows, rows: Indices, column: int, axes: int) -> None:
        self._file, what = file, "the nodes"
        if not len(rows):
            raise file.cut_off(what)
        numbers = file.integers(rows, column, what)
        values = np.column_stack([file.reals(rows, column + 1 + n, what) for n in range(axes)])
        order = np.argsort(numbers, kind="stable")
        self.numbers, self.values = numbers[order], values[order]
        if (twice := np.diff(self.numbers) == 0).any():
            at = twice.argmax() + 1
            raise file.error(rows[order[at]], f"node {self.numbers[at]} is given twice")

    def find(self, numbers: Indices, rows: Indices, file: Rows | None = None) -> Indices:
        """The places of the nodes that some rows refer to, in this file or another."""
        file = file or self._file
        places = np.searchsorted(self.numbers, numbers).clip(max=len(self.numbers) - 1)
        if (is_unknown := self.numbers[places] != numbers).any():
            at = is_unknown.argmax()
            raise file.error(
                rows[at],
                f"there is no node {numbers[at]} in {self._file.path.name}, which ends at line "
                f"{self._file.lines[-1]}",
                "If it is cut off, copy it again.",
            )
        return places

    def read(self, rows: Indices, column: int, what: str) -> Indices:
        """The places of the nodes in a column."""
        return self.find(self._file.integers(rows, column, what), rows)
