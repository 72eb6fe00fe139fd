"""A study's results as a table, CSV and a picture."""

import csv
import io
import json
from typing import Any

from matplotlib.figure import Figure

from parswe.errors import InputError
from parswe.output.folder import REPEAT, write_report, writing
from parswe.studies.scaling.plan import Study

Row = dict[str, Any]
# Each column's heading and format in the table.
_COLUMNS = {
    "ranks": ("ranks", "d"),
    "cells": ("cells", "d"),
    "seconds_per_step": ("s a step", ".4f"),
    "speed_up": ("speed-up", ".2f"),
    "efficiency": ("efficiency", ".0%"),
    "iterations_per_step": ("iterations", ".2f"),
    "load_balance": ("balance", ".3f"),
    "halo_cells": ("halo", "d"),
    "messages_per_step": ("messages", ".0f"),
    "reductions_per_step": ("reductions", ".0f"),
    "largest_rank_megabytes": ("MB a rank", ".0f"),
}
# By whether a point is a time from more ranks than cores.
_MARKERS = {False: ("o-", "measured"), True: ("x", "more ranks than cores")}


def collect(study: Study) -> list[Row]:
    """A row for each run that has finished. Speed is in cells a second, against the first's."""
    rows: list[Row] = []
    for ranks in study.ranks:
        if not (path := study.file(ranks, "json")).exists():
            continue
        try:
            run = json.loads(path.read_bytes())
            first = rows[0] if rows else run
            gain = (
                run["cells"] / first["cells"] * first["seconds_per_step"] / run["seconds_per_step"]
            )
            run |= {
                "speed_up": gain,
                "efficiency": gain * first["ranks"] / run["ranks"],
                "largest_rank_megabytes": run["largest_rank_memory"] / 1e6,
            }
            rows.append({name: run[name] for name in (*_COLUMNS, "oversubscribed")})
        except (OSError, KeyError, TypeError, ValueError, ZeroDivisionError) as error:
            raise InputError(f"{path} is no result of parswe bench; repeat that run.") from error
        if run["ranks"] != ranks:
            raise InputError(
                f"{path} should be from {ranks} ranks, but is from {run['ranks']}. Check that "
                "--launcher belongs to the MPI that PETSc uses, and starts that many."
            )
    return rows


def describe(rows: list[Row]) -> str:
    table = [[heading for heading, _ in _COLUMNS.values()]]
    table += [[format(row[name], form) for name, (_, form) in _COLUMNS.items()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    marks = ["", *(" *" * row["oversubscribed"] for row in rows)]
    lines = [
        "  ".join(map(str.rjust, cells, widths)) + m for cells, m in zip(table, marks, strict=True)
    ]
    if any(marks):
        lines.append("* More ranks than cores: the counts are valid, the times are not.")
    return "\n".join(lines)


def save(study: Study, rows: list[Row]) -> None:
    """Write scaling.csv and scaling.png."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_report(study.folder / "scaling.csv", text.getvalue())
    with writing(picture := study.folder / "scaling.png", REPEAT):
        _draw(rows, "Weak scaling" if study.is_weak else "Strong scaling").savefig(picture, dpi=100)


def _draw(rows: list[Row], title: str) -> Figure:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    figure.suptitle(title)
    panels = {
        "speed_up": "speed-up, in cells a second",
        "efficiency": "efficiency",
        "load_balance": "largest part over the mean",
        "halo_cells": "halo cells, largest rank",
        "messages_per_step": "messages a step, busiest rank",
        "reductions_per_step": "reductions a step",
    }
    ranks = [row["ranks"] for row in rows]
    for axes, (name, label) in zip(figure.subplots(2, 3).flat, panels.items(), strict=True):
        is_time = name in ("speed_up", "efficiency")
        for is_invalid, (style, legend) in _MARKERS.items():
            if shown := [row for row in rows if (is_time and row["oversubscribed"]) == is_invalid]:
                x, y = [row["ranks"] for row in shown], [row[name] for row in shown]
                axes.plot(x, y, style, label=legend)
        if is_time:
            ideal = [n / ranks[0] if name == "speed_up" else 1 for n in ranks]
            axes.plot(ranks, ideal, ":", color="grey", label="ideal")
            axes.legend()
        axes.set_xscale("log", base=2)
        axes.set_xticks(ranks, map(str, ranks))
        axes.set(xlabel="ranks", title=label)
        if name == "speed_up":
            axes.set_yscale("log", base=2)
        elif name == "load_balance":
            axes.ticklabel_format(axis="y", useOffset=False)
        else:
            axes.set_ylim(bottom=0)
    return figure
