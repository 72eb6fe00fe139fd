"""parswe run."""

from pathlib import Path
from typing import Annotated

import typer

from parswe.cli.options import Assignments, Target, resolve, started_engine
from parswe.simulation.stops import Stops

EXAMPLES = """\b
Examples:
  parswe run williamson2 --set mesh.level=4
  mpiexec -n 2 parswe run runs/williamson5.toml --output mountain
  parswe run runs/galewsky.toml --resume --walltime 2h
  parswe run runs/galewsky.toml --dry-run
  parswe run --set time.duration=1h -- -ksp_view -log_view
"""
_SHORT_RUN = {"case": "williamson5", "time": {"duration": "1d"}}
_STOPPED_EARLY = 3


def run(
    context: typer.Context,
    target: Target = None,
    assignments: Assignments = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder; by default output/NAME.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the results in an existing folder.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue from the folder's checkpoint, if it has one.")
    ] = False,
    walltime: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Stop with a checkpoint within 2h, 02:00:00 or so."),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Print the settings, step, memory and output size only."),
    ] = False,
) -> None:
    """Run a simulation; with no argument, a day of williamson5. PETSc options follow --."""
    with Stops(walltime) as stops, started_engine(context) as engine:
        from parswe import api
        from parswe.model import Model
        from parswe.simulation.plan import describe_plan

        config = engine.team.on_root(resolve, target, assignments, _SHORT_RUN)
        if dry_run:
            with Model(config, engine, lambda line: print(f"# {line}")) as model:
                plan = describe_plan(model)
            if engine.team.is_root:
                print(plan)
            return
        name = Path(target).stem if target else config.case.name
        folder = output or config.output.folder or Path("output", name)
        summary = api.run(
            config, folder, overwrite=overwrite, resume=resume, stops=stops, engine=engine
        )
    if summary["status"] == "stopped":
        raise typer.Exit(_STOPPED_EARLY)
