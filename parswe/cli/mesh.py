"""parswe mesh make, check and repair."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from parswe.errors import InputError
from parswe.support.drafts import check_target, drafting

if TYPE_CHECKING:
    from parswe.config import Config
    from parswe.mesh.mesh import Mesh

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make, check or repair a mesh.")

File = Annotated[Path, typer.Argument(metavar="FILE", help="A mesh in any known format.")]
Out = Annotated[Path, typer.Argument(metavar="OUT", help="The MPAS netCDF file to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace OUT if it exists.")]
Keys = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Set a key of [mesh], or planet.radius; may be repeated."
    ),
]
Depth = Annotated[
    float, typer.Option(metavar="METRES", help="The depth for which the time step is reported.")
]

_MAKE_EXAMPLES = """\b
Examples:
  parswe mesh make icosahedral sphere.nc --set level=6
  parswe mesh make rectangle channel.nc --set periodic=x --set cells_x=100
  parswe mesh make run.toml mesh.nc
"""
_CHECK_EXAMPLES = """\b
Examples:
  parswe mesh check sphere.nc
  parswe mesh check channel.nc --depth 200
  parswe mesh check fort.14 --set minimum_depth=1 --plot mesh.png
"""
_REPAIR_EXAMPLES = """\b
Examples:
  parswe mesh repair ocean.nc repaired.nc
  parswe mesh repair ocean.nc smoothed.nc --smooth 20
"""
_KINDS = "icosahedral, variable, ocean, cap, band, rectangle, disk, annulus or polygon"


@app.command(epilog=_MAKE_EXAMPLES)
def make(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"A run file, or one of {_KINDS}.")],
    out: Out,
    assignments: Keys = None,
    overwrite: Overwrite = False,
) -> None:
    """Generate a mesh, or that of a run file, and write it."""
    from parswe.inputs.meshes import RECIPES
    from parswe.mesh.prepare import prepare_mesh
    from parswe.support.settings import plain

    path = Path(kind).expanduser()
    if plain(kind) not in RECIPES and (path.suffix or path.exists()):
        config = configure_mesh(assignments, run_file=path)
    else:
        config = configure_mesh(assignments, kind=kind)
    check_target(out, overwrite)
    mesh = prepare_mesh(config.mesh, config.planet.radius, print, config.scheme.takes_any_triangles)
    say_if_not_deepened(config)
    _write(out, mesh, config.mesh.cell_fields(mesh))


@app.command(epilog=_CHECK_EXAMPLES)
def check(
    file: File,
    assignments: Keys = None,
    depth: Depth = 4000.0,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PNG", help="Draw the boundaries and the cells that limit the step."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace PNG if it exists.")
    ] = False,
) -> None:
    """Report a mesh's counts, boundaries, depths and faults, and the step that it allows."""
    from parswe.inputs.bottom import bottom_on_whole
    from parswe.mesh.prepare import repair_command
    from parswe.mesh.report import Depths, report

    if not 0 < depth < math.inf:
        raise InputError(f"--depth should be a positive number of metres, not {depth:g}.")
    config = configure_mesh(assignments, file=file)
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot should name a .png file, not {plot}.")
    if plot:
        check_target(plot, overwrite)
    notes: list[str] = []
    mesh = config.mesh.build_and_say(config.planet.radius, notes.append)
    try:
        bottom = bottom_on_whole(config.mesh, mesh, notes.append)
    except InputError as error:
        # The mesh can still run over another bottom.
        bottom = None
        notes.append(f"Warning: {error}")
    depths = Depths(depth, None if bottom is None else -bottom, config.mesh.minimum_depth)
    text, limiting = report(mesh, depths, config.planet.gravity, repair_command(config.mesh))
    print(file, *notes, text, sep="\n")
    if plot:
        from parswe.analysis.plots.meshes import draw_mesh

        with drafting(plot) as draft:
            draw_mesh(mesh, depths.own, limiting, file.name).savefig(draft, format="png")
        print(f"Wrote {plot}")


@app.command(epilog=_REPAIR_EXAMPLES)
def repair(
    file: File,
    out: Out,
    assignments: Keys = None,
    smooth: Annotated[
        int, typer.Option(metavar="SWEEPS", min=0, help="Also even out the inner cells.")
    ] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Flip edges and split wall edges until any scheme can run. Boundaries and fields are kept."""
    from parswe.mesh.prepare import repair_file

    config = configure_mesh(assignments, file=file)
    check_target(out, overwrite)
    mesh, fields = repair_file(config.mesh, config.planet.radius, smooth, print)
    say_if_not_deepened(config)
    _write(out, mesh, fields)


def configure_mesh(
    assignments: list[str] | None, run_file: Path | None = None, **given: Any
) -> "Config":
    """Keys belong to [mesh] whether or not they say so, except those of [planet]."""
    from parswe.config import load_config
    from parswe.support.assignments import parse_assignments

    keys = parse_assignments(assignments or [])
    tables: dict[str, Any] = {name: keys.pop(name) for name in ("mesh", "planet") if name in keys}
    if repeated := [key for key in given if key in keys]:
        raise InputError(f"{repeated[0]} is the command's first argument; leave it out of --set.")
    return load_config({"mesh": given}, tables, {"mesh": keys}, file=run_file)


def say_if_not_deepened(config: "Config") -> None:
    """For the commands that write a mesh."""
    if config.mesh.minimum_depth and getattr(config.mesh, "kind", "") != "ocean":
        print("The depths are written as they are; give minimum_depth to the run.")


def _write(out: Path, mesh: "Mesh", fields: dict[str, Any]) -> None:
    from parswe.mesh.formats.writer import write_mesh

    write_mesh(out, mesh, fields)
    print(f"Wrote {mesh.cell_count} cells to {out}")
