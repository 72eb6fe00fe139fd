"""What the launcher says of this job. Reading it starts no MPI."""

import os
import sys
from pathlib import Path
from typing import NamedTuple

from parswe.parallel.slurm import is_alone_in_step

# The innermost launcher comes first: mpiexec inside a SLURM job inherits SLURM's variables.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Open MPI refuses more ranks than cores, and root, unless told. Other MPIs ignore these.
OVERSUBSCRIBE = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun")


class Launch(NamedTuple):
    size: int = 1
    rank: int = 0
    variable: str = ""
    """The environment variable that gave the size."""


def launch() -> Launch:
    """The job as its launcher describes it; a job of one where there is none."""
    if is_alone_in_step():
        return Launch()
    for size, rank in _VARIABLES:
        if os.environ.get(size, "").isdigit():
            number = os.environ.get(rank, "")
            return Launch(int(os.environ[size]), int(number) if number.isdigit() else 0, size)
    number = os.environ.get("PMIX_RANK", "")
    if number.isdigit():
        return Launch(int(number) + 1, int(number), "PMIX_RANK")
    return Launch()


def chosen_thread_variables() -> set[str]:
    """Those that the user has set. PBS sets OMP_NUM_THREADS itself, as it does NCPUS."""
    chosen = os.environ.keys() & _THREAD_VARIABLES
    if "PBS_JOBID" in os.environ and os.environ.get("OMP_NUM_THREADS") == os.environ.get("NCPUS"):
        chosen.discard("OMP_NUM_THREADS")
    return chosen


def use_one_thread_a_rank() -> None:
    """Keep BLAS from competing with the other ranks. This must precede its import."""
    if "OMP_NUM_THREADS" not in chosen_thread_variables():
        os.environ["OMP_NUM_THREADS"] = "1"
        for name in _THREAD_VARIABLES:
            os.environ.setdefault(name, "1")


def output_is_terminal() -> bool:
    """Whether a person is watching.

    Open MPI gives each rank a terminal even when its own output goes to a file, so under a
    launcher it is the launcher's output that counts.
    """
    if not sys.stdout.isatty():
        return False
    if not launch().variable:
        return True
    try:
        process = Path("/proc", str(os.getppid()))
        while not (process / "comm").read_text().startswith(_LAUNCHERS):
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            process = Path("/proc", parent)
        return str((process / "fd/1").readlink()).startswith(("/dev/pts/", "/dev/tty"))
    except OSError:
        return False
