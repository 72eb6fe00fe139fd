"""parswe doctor."""

import sys
import time
from typing import Annotated

import typer

EXAMPLES = """\b
Examples:
  parswe doctor
  parswe doctor --launcher "srun --mpi=pmix"
  mpiexec -n 2 parswe doctor
"""


def doctor(
    launcher: Annotated[
        str,
        typer.Option(metavar="COMMAND", envvar="MPIEXEC", help="The launcher to try; or $MPIEXEC."),
    ] = "mpiexec",
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, max=1e5, help="How long a check may hang.")
    ] = 60,
    mpi_type: Annotated[
        bool,
        typer.Option("--mpi-type", help="Only print the SLURM_MPI_TYPE that srun needs, if any."),
    ] = False,
) -> None:
    """Show the libraries, engine, launcher and caches in use, and the fix for each fault."""
    from parswe.doctor.findings import examine, examine_rank
    from parswe.parallel.launcher import launch
    from parswe.parallel.srun import choose_plugin

    if mpi_type:
        print(choose_plugin())
        return
    if rank := launch().rank:
        if fault := examine_rank(timeout):
            print(f"rank {rank}: {fault}", file=sys.stderr, flush=True)
            # A launcher may end all ranks when one leaves early, before the first has spoken.
            time.sleep(2)
        return
    faults = 0
    for finding in examine(launcher, timeout):
        print(f"{finding.level:<7}{finding.topic:<14}{finding.text}", flush=True)
        if finding.fix:
            print(f"{'':<21}Fix: {finding.fix}", flush=True)
        faults += finding.level == "FAULT"
    print({0: "No fault found.", 1: "1 fault found."}.get(faults, f"{faults} faults found."))
    raise typer.Exit(1 if faults else 0)
