"""A comparison with gauges, as text and as CSV."""

import csv
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from parswe.analysis.gauges.comparison import Comparison, root_mean_square
from parswe.errors import InputError
from parswe.output.harmonics_file import phase_lag
from parswe.support.drafts import drafting

_VALUES = ("gauge_amplitude_m", "gauge_phase", "run_amplitude_m", "run_phase", "error_m")
_LAST_HEADINGS = ("constituent", *_VALUES, "distance_to_water_m", "status")


def _values(comparison: Comparison, constituent: str) -> Iterator[list[float]]:
    tides = comparison.observed[constituent], comparison.modelled[constituent]
    columns = [part for tide in tides for part in (np.abs(tide), phase_lag(tide))]
    return iter(np.column_stack([*columns, comparison.errors[constituent]]).tolist())


def _centimetres(metres: float) -> str:
    return f"{100 * metres:#.3g}".rstrip(".") + " cm"


def describe_total(comparison: Comparison, constituent: str) -> str:
    errors = comparison.errors[constituent]
    used = np.isfinite(errors)
    size = root_mean_square(np.abs(comparison.observed[constituent][used])) / math.sqrt(2)
    return (
        f"{constituent}: an error of {_centimetres(comparison.totals[constituent])} at "
        f"{used.sum()} of {len(used)} gauges, where the tide's own size is {_centimetres(size)}"
    )


def describe(comparison: Comparison) -> str:
    """Each gauge's line, the notes, and last the totals."""
    width, lines = max(map(len, [*comparison.names, "name"])), []
    headings = ("gauge, cm", "lag, °", "run, cm", "lag, °", "error, cm")
    for constituent in comparison.observed:
        lines.append(f"{constituent:{width}}" + "".join(f"{each:>11}" for each in headings))
        for gauge, values in enumerate(_values(comparison, constituent)):
            shown = zip(values, (100, 1, 100, 1, 100), (2, 1, 2, 1, 2), strict=True)
            cells = "".join(f"{v * scale:11.{n}f}".replace("nan", "  -") for v, scale, n in shown)
            status = comparison.status(gauge, constituent)
            lines.append(f"{comparison.names[gauge]:{width}}{cells}  {status}".rstrip())
        lines.append("")
    lines += comparison.notes
    lines += [f"{describe_total(comparison, name)}." for name in comparison.observed]
    if len(totals := comparison.totals.values()) > 1:
        lines.append(
            f"Together, as the root of the sum of squares: {_centimetres(math.hypot(*totals))}."
        )
    return "\n".join(lines)


def write_errors(comparison: Comparison, folder: Path, overwrite: bool) -> Path:
    """A row for each gauge and constituent, with those that were left out."""
    path = folder / f"{comparison.table.stem}-errors.csv"
    if os.path.lexists(path) and not (overwrite or _is_ours(path)):
        raise InputError(
            f"{path} exists, and parswe did not write it. "
            "Choose another folder with --output, or replace it with --overwrite."
        )
    axes = ("longitude", "latitude") if comparison.results.mesh.surface.is_sphere else ("x", "y")
    with drafting(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(["station", *axes, *_LAST_HEADINGS])
        for constituent in comparison.observed:
            for gauge, values in enumerate(_values(comparison, constituent)):
                name, place = comparison.names[gauge], comparison.places[gauge].tolist()
                numbers = [float(f"{v:.10g}") for v in (*values, comparison.distances[gauge])]
                status = comparison.status(gauge, constituent)
                writer.writerow([_as_text(name), *place, constituent, *numbers, status])
    return path


def _as_text(name: str) -> str:
    """A spreadsheet would take some names for formulas, even in quotes."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def _is_ours(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", errors="replace") as stream:
            return tuple(next(csv.reader([stream.readline(1000)]))[3:]) == _LAST_HEADINGS
    except (OSError, csv.Error):
        return False
