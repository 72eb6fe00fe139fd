"""parswe export."""

from pathlib import Path
from typing import Annotated

import typer

EXAMPLES = """\b
Examples:
  parswe export output/williamson5
  parswe export output/williamson5 --resolution 0.5 --field vorticity --output fine.nc
"""


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
    resolution: Annotated[
        str | None,
        typer.Option(
            metavar="SPACING",
            help="Degrees on a sphere, metres on a plane, or as in 50km; by default the mesh's.",
        ),
    ] = None,
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A field; may be repeated. By default, all."),
    ] = None,
    time: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHEN", help="5d, 2020-03-01, first or last; may be repeated. By default, all."
        ),
    ] = None,
    layer: Annotated[
        int | None, typer.Option(metavar="K", help="One layer, from 1 at the top. By default, all.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file; by default DIR/grid.nc.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Interpolate a run to a regular latitude-longitude or x-y grid, as CF netCDF."""
    from parswe.analysis.export import caveat, export_grid
    from parswe.analysis.results import Results
    from parswe.parallel.launcher import launch

    if launch().rank:
        return
    results = Results(folder, layer)
    path = output or results.folder / "grid.nc"
    across, up = export_grid(results, path, resolution, field or (), time or (), overwrite)
    unit = "degrees" if results.mesh.surface.is_sphere else "m"
    print(f"Wrote {path}: {across.size} by {up.size} points, {across.spacing:g} {unit} apart")
    for name in dict.fromkeys(map(results.field_name, field or results.stored)):
        if words := caveat(results, name):
            print(words)
