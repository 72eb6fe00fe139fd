"""parswe mesh make, check and repair."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from parswe.errors import InputError
from parswe.support.drafts import check_target

if TYPE_CHECKING:
    from parswe.config import Config
    from parswe.mesh.mesh import Mesh

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make, check or repair a mesh.")

File = Annotated[Path, typer.Argument(metavar="FILE", help="An MPAS, UGRID, Gmsh or JIGSAW mesh.")]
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
    _write(out, mesh, config.mesh.cell_fields(mesh))


@app.command(epilog=_CHECK_EXAMPLES)
def check(file: File, assignments: Keys = None, depth: Depth = 4000.0) -> None:
    """Report a mesh's counts, basins, coasts, spacing and faults, and the step that it allows."""
    from parswe.mesh.prepare import repair_command
    from parswe.mesh.report import report

    if not 0 < depth < math.inf:
        raise InputError(f"--depth should be a positive number of metres, not {depth:g}.")
    config = configure_mesh(assignments, file=file)
    mesh = config.mesh.build(config.planet.radius)
    print(file)
    print(report(mesh, depth, config.planet.gravity, repair_command(config.mesh)))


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
    """Flip edges and split wall edges until the mesh can run. Coasts and cell fields are kept."""
    from parswe.mesh.prepare import repair_file

    config = configure_mesh(assignments, file=file)
    check_target(out, overwrite)
    mesh, fields = repair_file(config.mesh, config.planet.radius, smooth, print)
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


def _write(out: Path, mesh: "Mesh", fields: dict[str, Any]) -> None:
    from parswe.mesh.formats.writer import write_mesh

    write_mesh(out, mesh, fields)
    print(f"Wrote {mesh.cell_count} cells to {out}")
