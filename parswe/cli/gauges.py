"""parswe gauges."""

import sys
from pathlib import Path
from typing import Annotated

import typer

EXAMPLES = """\b
Examples:
  parswe gauges output/tides islands.csv
  parswe gauges output/tides harbours.csv --constituent M2 --units cm --within 50km
"""


def gauges(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The output folder of a run with harmonics.")
    ],
    table: Annotated[
        Path, typer.Argument(metavar="TABLE.csv", help="The gauges' places, amplitudes and phases.")
    ],
    constituent: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="May be repeated. By default, all that both have."),
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="m, cm, mm or ft, if the table's amplitudes have none."),
    ] = None,
    within: Annotated[
        str | None,
        typer.Option(
            metavar="DISTANCE",
            help="How far a gauge may be from the water, as in 50km; by default a cell's spacing.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the errors and pictures go; by default the run's."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace even files that parswe did not write.")
    ] = False,
) -> None:
    """Compare a run's tides with a table of gauges: each one's error, the total and a picture."""
    from parswe.analysis.gauges.comparison import compare_gauges
    from parswe.parallel.launcher import launch

    if launch().rank:
        return
    comparison = compare_gauges(folder, table, " ".join(constituent or ()), units, within)
    # A gauge's name may be in a script that the terminal's encoding lacks.
    encoding = sys.stdout.encoding or "utf-8"
    print(comparison.describe().encode(encoding, "replace").decode(encoding))
    paths = comparison.save(output, overwrite)
    print(f"The results are in {paths[0].parent}: {', '.join(path.name for path in paths)}")
