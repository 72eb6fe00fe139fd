"""parswe plot."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

EXAMPLES = """\b
Examples:
  parswe plot output/williamson5
  parswe plot output/williamson5 --field vorticity --time 5d --view north
  parswe plot output/williamson5 --field surface_height --animate
  parswe plot output/tides --field M2 --range 0 1
  parswe plot output/phillips --field interface_height --layer 1
  parswe plot coarse fine --kind drift --kind spectra
"""
Kind = StrEnum("Kind", "maps cotidal drift errors budget probes spectra")
View = StrEnum("View", "flat globe north south")


def plot(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Output folders; several are compared.")
    ],
    kind: Annotated[
        list[Kind] | None,
        typer.Option(case_sensitive=False, help="Draw only these; may be repeated."),
    ] = None,
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Map this field, or a tide such as M2; may be repeated."),
    ] = None,
    time: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHEN", help="5d, 2020-03-01, first or last (the default); may be repeated."
        ),
    ] = None,
    layer: Annotated[
        list[int] | None,
        typer.Option(metavar="K", help="From 1 at the top; may be repeated. By default, each."),
    ] = None,
    view: Annotated[
        View | None, typer.Option(case_sensitive=False, help="The projection of a sphere.")
    ] = None,
    centre: Annotated[
        tuple[float, float] | None,
        typer.Option("--centre", "--center", metavar="LON LAT", help="The middle of the globe."),
    ] = None,
    region: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W E S N", help="The limits of a flat map, in degrees or metres."),
    ] = None,
    limits: Annotated[
        tuple[float, float] | None,
        typer.Option(
            "--range", metavar="LOW HIGH", help="The ends of the colour bar, in its units."
        ),
    ] = None,
    colormap: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of matplotlib's colour maps.")
    ] = None,
    animate: Annotated[
        bool, typer.Option("--animate", help="Make a GIF of every record; by default of vorticity.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where pictures go; by default the first DIR."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace even files that parswe did not draw.")
    ] = False,
) -> None:
    """Draw maps, tides, drift, errors, the energy budget, probes and spectra as PNG files."""
    from parswe.analysis.results import Results
    from parswe.parallel.launcher import launch

    if launch().rank:
        return
    runs = [Results(folder) for folder in folders]

    from parswe.analysis.plots.pictures import Request, plot_runs
    from parswe.analysis.plots.views import Viewpoint

    viewpoint = Viewpoint(view, centre, region)
    request = Request(kind or (), field or (), time or (), animate, viewpoint, colormap, limits)
    paths = plot_runs(runs, request._replace(layers=layer or ()), output, overwrite)
    print(f"The pictures are in {output or runs[0].folder}: {', '.join(p.name for p in paths)}")
