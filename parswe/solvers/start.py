"""Choose the engine and start it."""

import os
import shlex
import signal
import sys
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import threadpoolctl

from parswe.errors import InputError
from parswe.parallel.launcher import chosen_thread_variables, launch
from parswe.parallel.slurm import is_srun_task, step_hidden
from parswe.parallel.srun import plugin_obstacle
from parswe.solvers.requirements import PETSC_REMEDY, petsc_shortfall

if TYPE_CHECKING:
    from parswe.parallel.engine import Engine

INSTALL_PETSC = (
    "Install petsc4py and mpi4py: on Debian, `make setup` does it; "
    "with conda, `conda install -c conda-forge petsc4py mpi4py`."
)


def start_engine(
    name: str | None = None, communicator: Any = None, petsc_options: Sequence[str] = ()
) -> "Engine":
    """PETSc over MPI wherever it imports, and otherwise the serial engine.

    ``name``, or else PARSWE_ENGINE, may insist on "petsc" or "serial". ``communicator`` is an
    mpi4py communicator, by default the whole job.
    """
    name = (name or os.environ.get("PARSWE_ENGINE") or "auto").lower()
    if name not in ("auto", "petsc", "serial"):
        raise InputError(f"There is no engine {name!r}; choose petsc or serial.")
    obstacle = "the serial engine was asked for" if name == "serial" else load_petsc(petsc_options)
    if obstacle is None:
        from parswe.solvers.petsc import PetscEngine

        return PetscEngine(communicator)
    ranks = launch().size if communicator is None else communicator.size
    if ranks > 1:
        raise InputError(f"A run on {ranks} ranks needs PETSc, but {obstacle}. {INSTALL_PETSC}")
    if name == "petsc" or petsc_options:
        raise InputError(f"This run asks for PETSc or its options, but {obstacle}. {INSTALL_PETSC}")
    from parswe.solvers.serial import SerialEngine

    return SerialEngine()


def load_petsc(options: Sequence[str] = ()) -> str | None:
    """Start MPI and PETSc, or say why they cannot be loaded. Those that cannot serve raise."""
    started = "petsc4py.PETSc" in sys.modules
    try:
        import petsc4py

        if obstacle := plugin_obstacle():
            raise InputError(obstacle)
        with step_hidden():
            from parswe.parallel import mpi

            petsc4py.init(["parswe", *options])
            from petsc4py import PETSc
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        return f"it does not load ({str(error).splitlines()[0]})"
    if shortfall := petsc_shortfall():
        raise InputError(f"{shortfall}. {PETSC_REMEDY}")
    if started and options:
        PETSc.Options().insertString(shlex.join(options))
    claimed, found = launch(), min(mpi.world_size(), PETSc.COMM_WORLD.size)
    if found == 1 and max(claimed.size, mpi.world_size()) > 1:
        hint = ", or give srun --mpi=pmix or --mpi=pmi2" if is_srun_task() else ""
        raise InputError(
            f"The launcher started {claimed.size} processes ({claimed.variable}), but "
            f"{mpi.library()} sees each alone: they come from different MPI libraries. "
            f"Use the mpiexec of the MPI that PETSc and mpi4py were built with{hint}."
        )
    # PETSc would abort the job when a reader of its output, such as head, stops reading.
    if not started and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    if mpi.world_size() > 1 and not chosen_thread_variables():
        threadpoolctl.threadpool_limits(1)
    mpi.abort_on_uncaught_errors()
    return None
