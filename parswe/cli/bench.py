"""parswe bench."""

import json
import time
from pathlib import Path
from typing import Annotated

import typer

from parswe.cli.options import Assignments, Steps, Target, WarmUp, resolve, started_engine
from parswe.errors import InputError
from parswe.support.drafts import check_target

EXAMPLES = """\b
Examples:
  parswe bench
  mpiexec -n 2 parswe bench --set mesh.level=6 --output bench.json
  parswe bench --set time.stepper=forward-backward --json
  parswe bench runs/double-gyre.toml --steps 5 -- -log_view
"""
STANDARD_RUN = {"case": "williamson5", "mesh": {"level": 7}}


def bench(
    context: typer.Context,
    target: Target = None,
    assignments: Assignments = None,
    steps: Steps = 30,
    warm_up: WarmUp = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the JSON to this file.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Time a step, by default of williamson5 on 163842 cells. PETSc options follow --."""
    started = time.perf_counter()
    with started_engine(context) as engine:
        from parswe.model import Model
        from parswe.output.folder import write_report
        from parswe.studies.bench import describe, measure

        team = engine.team
        config = team.on_root(resolve, target, assignments, STANDARD_RUN)
        if output:
            team.on_root(_check_output, output, overwrite)
        with Model(config, engine) as model:
            result = measure(model, steps, warm_up, time.perf_counter() - started)
        text = json.dumps(result, indent=2)
        if team.is_root:
            print(text if as_json else describe(result), flush=True)
        if output:
            team.on_root(write_report, output, text + "\n")


def _check_output(output: Path, overwrite: bool) -> None:
    if not output.parent.is_dir():
        raise InputError(f"--output should name a file in a folder that exists, not {output}.")
    check_target(output, overwrite)
