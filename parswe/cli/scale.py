"""parswe scale."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from parswe.cli.bench import STANDARD_RUN
from parswe.cli.options import Assignments, Steps, Target, WarmUp, resolve
from parswe.errors import InputError, RunError
from parswe.parallel.launcher import launch

if TYPE_CHECKING:
    from parswe.studies.scaling.plan import Study

EXAMPLES = """\b
Examples:
  parswe scale --ranks 1,2,4 --set mesh.level=6
  parswe scale --weak --ranks 1,4,16 --set mesh.level=6 --launcher srun --output weak
  parswe scale --ranks 32,64,128 --batch slurm --output strong
  parswe scale --collect --output strong
"""
Scheduler = StrEnum("Scheduler", "slurm pbs")
_FOLDER = Path("output/scale")


def scale(
    context: typer.Context,
    target: Target = None,
    assignments: Assignments = None,
    ranks: Annotated[str, typer.Option(metavar="N,N,...", help="The numbers of ranks.")] = "1,2",
    weak: Annotated[
        bool, typer.Option("--weak/--strong", help="Grow the mesh with the ranks, or keep it.")
    ] = False,
    steps: Steps = 30,
    warm_up: WarmUp = 10,
    launcher: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND", help="By default mpiexec; -n N is added, or fills {ranks}."
        ),
    ] = None,
    timeout: Annotated[str, typer.Option(metavar="TIME", help="The limit for each run.")] = "1h",
    batch: Annotated[
        Scheduler | None, typer.Option(case_sensitive=False, help="Write jobs, and run nothing.")
    ] = None,
    collect: Annotated[
        bool, typer.Option("--collect", help="Report on the runs that DIR has by now.")
    ] = False,
    output: Annotated[Path, typer.Option(metavar="DIR", help="The study's folder.")] = _FOLDER,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace its results.")] = False,
) -> None:
    """Do a strong or weak scaling study, by default of the run that `parswe bench` times."""
    from parswe.studies.scaling import jobs, plan
    from parswe.support.durations import to_seconds

    if launch().size > 1:
        raise InputError("parswe scale starts its own ranks; run it without a launcher.")
    if collect:
        _report(plan.reopen(output))
        return
    study, seconds = plan.Study(output, plan.parse_ranks(ranks), weak), to_seconds(timeout)
    words = plan.parse_launcher(launcher or ("srun" if batch == "slurm" else "mpiexec"))
    options = ["--steps", str(steps), "--warm-up", str(warm_up), "--", *(context.obj or ())]
    commands = [study.command(count, words, options) for count in study.ranks]
    plan.prepare(study, resolve(target, assignments, STANDARD_RUN), overwrite)
    if batch:
        script = shlex.quote(str(jobs.write_jobs(study, commands, batch)))
        print(f"Submit the jobs:  bash {script}")
        print(f"Then report:      parswe scale --collect --output {shlex.quote(str(output))}")
        return
    for count, command in zip(study.ranks, commands, strict=True):
        print(f"Running on {count} rank(s).", flush=True)
        try:
            jobs.launch_run(command, study.file(count, "log"), seconds)
        except RunError as error:
            print(f"The run on {count} rank(s) failed: {error}", flush=True)
    _report(study)


def _report(study: "Study") -> None:
    from parswe.studies.scaling import report

    if rows := report.collect(study):
        print(report.describe(rows))
        report.save(study, rows)
        print(f"Wrote scaling.csv and scaling.png in {study.folder}")
    if missing := sorted(set(study.ranks) - {row["ranks"] for row in rows}):
        raise RunError(
            f"There is no result for {', '.join(map(str, missing))} rank(s). If the jobs have "
            f"ended, see their logs in {study.folder}."
        )
