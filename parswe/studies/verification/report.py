"""A study's outcome as text, JSON and a picture."""

import errno
import json
import os
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from parswe.errors import InputError
from parswe.output.folder import REPEAT, claiming, write_report, writing
from parswe.studies.verification.study import Outcome, Table


def prepare_folder(folder: Path | None, names: Iterable[str], overwrite: bool) -> Path:
    """Make the folder for these studies' files: by default, the first that has none of them."""
    files = [f"{name}.{kind}" for name in names for kind in ("json", "png")]

    def taken(place: Path) -> list[Path]:
        return [place / file for file in files if not overwrite and os.path.lexists(place / file)]

    if folder is None:
        places = (Path("output", f"verify-{n}" if n > 1 else "verify") for n in count(1))
        folder = next(place for place in places if not taken(place))
    if found := taken(folder):
        raise InputError(
            f"{found[0]} exists. Choose another folder with --output, "
            "or replace its results with --overwrite."
        )
    with claiming(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, "it is not writable")
    return folder


def describe(outcome: Outcome) -> str:
    """The tables and then the checks, in Markdown whose columns line up."""
    rows = [
        (check.name, float(check.measured), check.expected, "ok" if check.passed else "MISS")
        for check in outcome.checks
    ]
    checks = Table("Checks", ("check", "measured", "expected", "result"), rows)
    return "\n\n".join(_markdown(table) for table in (*outcome.tables, checks))


def _markdown(table: Table) -> str:
    rows = [list(table.columns), *([_cell(value) for value in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)
    return "\n".join([table.title, "", *lines])


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if value == 0 or 1000 <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:#.3g}".rstrip(".") if 0.1 <= abs(value) < 1000 else f"{value:.2e}"


def save(outcome: Outcome, folder: Path, name: str, about: Mapping[str, Any]) -> None:
    """Write NAME.json, which starts with ``about``, and NAME.png."""
    record = {
        "study": name,
        **about,
        "passed": not outcome.misses,
        "checks": [check._asdict() | {"passed": check.passed} for check in outcome.checks],
        "tables": [table._asdict() for table in outcome.tables],
    }
    text = json.dumps(record, default=lambda number: number.tolist())
    # JSON has no infinities or NaN, so they become null.
    record = json.loads(text, parse_constant=lambda _: None)
    write_report(folder / f"{name}.json", json.dumps(record, indent=1) + "\n")
    figure = Figure(figsize=(10, 4), layout="constrained")
    outcome.draw(figure)
    with writing(picture := folder / f"{name}.png", REPEAT):
        figure.savefig(picture, dpi=90)
