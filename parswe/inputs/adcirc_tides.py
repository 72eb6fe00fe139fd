"""The constituents on the open boundaries, from ADCIRC's fort.15.

Which lines come before them depends on a dozen options, so they are found by their shape: a count;
each one's name, and its frequency, nodal factor and argument; and each one's name again, with an
amplitude and a phase for every node.
"""

import math
import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parswe.errors import InputError
from parswe.inputs.constituents import Complexes
from parswe.mesh.formats.files import read_bytes
from parswe.support.arrays import Floats
from parswe.support.text import as_utf8

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?", re.IGNORECASE)
# In rad/s: no tide is so fast, and no nodal factor or amplitude of a potential need be so small.
_FASTEST = 0.1


class BoundaryTides(NamedTuple):
    """The elevation is the real part of Σ amplitudes × factors × exp(i frequencies t)."""

    names: list[str]
    frequencies: Floats
    factors: Complexes
    """Each nodal factor, turned by the argument at the start of the run."""
    amplitudes: Complexes
    """(constituents, nodes): amplitude × exp(−i phase)."""


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,'\"]+", line.partition("!")[0])


def _numbers(words: list[str]) -> list[float]:
    """Those with which a line begins."""
    return [float(w.lower().replace("d", "e")) for w in takewhile(_NUMBER.fullmatch, words)]


def _start(path: Path, rows: list[list[float]]) -> tuple[int, float]:
    """The line of REFTIM, and the seconds from that time to STATIM. Both follow gravity."""
    for at, row in enumerate(rows[2:], 2):
        if row and 32.1 < row[0] < 32.3:
            raise InputError(f"{path} is in feet, by the gravity on line {at + 1}. Use metres.")
        if row and 9.7 < row[0] < 9.9:
            # TAU0 = −5 takes a line of limits.
            has_limits = any(-6 < tau <= -5 for each in rows[at + 1 : at + 2] for tau in each[:1])
            times = rows[at + 3 + has_limits : at + 5 + has_limits]
            if len(times) == 2 and all(times):
                return at + 4 + has_limits, 86400 * (times[0][0] - times[1][0])
    raise InputError(
        f"{path} is neither netCDF nor a whole fort.15, which has gravity and then its times."
    )


def _count_at(rows: list[list[float]], at: int) -> int:
    """NBFR, if this line and those after it have its shape; otherwise 0."""
    if len(rows[at]) != 1 or not 0 < (count := rows[at][0]) < len(rows) or count % 1:
        return 0
    block = rows[at + 1 : at + 2 + 2 * int(count)]
    speeds = block[1::2]
    # The tidal potential's block has five numbers a line, and no name after it.
    fits = len(speeds) == count and not any(block[::2])
    return int(count) * (fits and all(len(r) == 3 and 0 <= r[0] < _FASTEST for r in speeds))


def read_boundary_tides(path: Path) -> BoundaryTides:
    text = as_utf8(read_bytes(path)).decode(errors="replace")
    lines = [(n, _words(line)) for n, line in enumerate(text.splitlines(), 1)]
    rows = [_numbers(words) for _, words in lines]
    first, lead = _start(path, rows)
    at = next((n for n in range(first, len(rows)) if _count_at(rows, n)), None)
    if at is None:
        raise InputError(
            f"{path} has no constituents for open boundaries: NBFR is 0, or the file is cut off "
            f"at line {len(rows)}."
        )
    count = _count_at(rows, at)
    names = [(words or ["?"])[0] for _, words in lines[at + 1 : at + 1 + 2 * count : 2]]
    frequencies, sizes, arguments = np.array(rows[at + 2 : at + 2 + 2 * count : 2]).T
    at, tables = at + 1 + 2 * count, []
    for name in names:
        tables.append([row[:2] for row in takewhile(lambda row: len(row) > 1, rows[at + 1 :])])
        at += 1 + len(tables[-1])
        # ANGINN follows, so a file that ends here may have lost digits.
        if not tables[-1] or len(tables[-1]) != len(tables[0]) or at >= len(rows):
            raise InputError(
                f"{path}: the amplitudes and phases of {name} are cut off, or are not as many as "
                f"{names[0]}'s, at line {min(at + 1, len(rows))}. Copy or make it again."
            )
    values = np.array(tables)
    if not all(map(math.isfinite, (values.sum(), sizes.sum(), arguments.sum(), lead))):
        raise InputError(f"{path} has an infinite number among its constituents.")
    factors = sizes * np.exp(1j * (np.radians(arguments) + frequencies * lead))
    amplitudes = values[..., 0] * np.exp(-1j * np.radians(values[..., 1]))
    return BoundaryTides(names, frequencies, factors, amplitudes)
