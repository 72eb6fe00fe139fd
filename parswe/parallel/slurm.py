"""What SLURM's variables say of this process, and which of them others may inherit."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The number of the step in which salloc runs its shell.
_INTERACTIVE_STEP = str(0xFFFFFFFA)
_INNER_LAUNCHERS = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
_OF_A_STEP = (
    *("PMI_", "PMIX_", "SLURM_PMI", "SLURM_STEP", "SLURM_PTY_", "SLURM_SRUN_COMM_"),
    *("SLURM_CPU_BIND", "SLURM_PROCID", "SLURM_LOCALID", "SLURM_TASK_PID"),
)
_SETTINGS = ("PMIX_MCA_", "PMIX_INSTALL_PREFIX")


def is_srun_task() -> bool:
    """Whether the nearest launcher above this process is srun."""
    return "SLURM_STEP_ID" in os.environ and not any(v in os.environ for v in _INNER_LAUNCHERS)


def is_alone_in_step() -> bool:
    """Whether this process has a step's variables, yet no other ranks to join.

    So has a command typed at the shell of salloc or `srun --pty`, and a batch script submitted
    from there. An MPI that took it for one of the step's ranks would wait for the others, or abort
    the step and the shell with it.
    """
    if not is_srun_task():
        return False
    if os.environ["SLURM_STEP_ID"] == _INTERACTIVE_STEP or _is_typed() or _is_in_batch_script():
        return True
    has_server = "PMIX_RANK" in os.environ or "PMI_RANK" in os.environ
    return os.environ.get("SLURM_STEP_NUM_TASKS") == "1" and not has_server


def _is_typed() -> bool:
    """Only `srun --pty` gives a task a terminal, whose shell gives a command its own group."""
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
        task = int(os.environ["SLURM_TASK_PID"])
        return "SLURM_PTY_PORT" in os.environ and os.getpgid(task) != os.getpgrp()
    except (KeyError, OSError, ValueError):
        return False


def _is_in_batch_script() -> bool:
    """A batch script keeps its submitter's variables, but its parent's title tells the truth."""
    try:
        status = Path("/proc", os.environ["SLURM_TASK_PID"], "stat").read_bytes()
        parent = status.rpartition(b")")[2].split()[1].decode()
        return b".batch]" in Path("/proc", parent, "cmdline").read_bytes()
    except (IndexError, KeyError, OSError):
        return False


def _is_of_step(name: str) -> bool:
    return name.startswith(_OF_A_STEP) and not name.startswith(_SETTINGS)


@contextmanager
def step_hidden() -> Iterator[None]:
    """Within this, MPI starts as it would outside SLURM, if the process is alone in its step."""
    names = [name for name in os.environ if name.startswith("SLURM_") or _is_of_step(name)]
    hidden = {name: os.environ.pop(name) for name in names} if is_alone_in_step() else {}
    try:
        yield
    finally:
        os.environ.update(hidden)


def variables_for_launcher() -> dict[str, str]:
    """This process's environment, fit for a launcher that starts ranks in the same allocation."""
    if not is_srun_task():
        return dict(os.environ)
    kept = {name: value for name, value in os.environ.items() if not _is_of_step(name)}
    # The step that holds this process may hold all the cores, for which srun would wait for ever.
    return kept | {"SLURM_OVERLAP": "1"}
