"""The engine on PETSc and MPI. Import it through `parswe.solvers.start`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import mpi4py
import scipy.sparse as sp
from petsc4py import PETSc

from parswe.parallel import mpi
from parswe.parallel.engine import Engine, Matrix, Solver, System
from parswe.parallel.index_map import IndexMap
from parswe.parallel.petsc_matrix import PetscMatrix, distributed_matrix
from parswe.solvers.krylov import PetscSolver


@cache
def _log_stage(name: str) -> Any:
    return PETSc.Log.Stage(name)


class PetscEngine(Engine):
    name = "petsc"
    team: mpi.MpiTeam

    def __init__(self, communicator: Any = None) -> None:
        super().__init__(mpi.MpiTeam(communicator))

    def matrix(self, local: sp.csr_matrix, rows: IndexMap, columns: IndexMap) -> Matrix:
        owned_rows = columns.renumber_columns(local[rows.owned])
        mat = distributed_matrix(self.team, owned_rows, columns.owned_count)
        return PetscMatrix(mat, mat.createVecs())

    def solver(self, system: System) -> Solver:
        return PetscSolver(self.team, system)

    def versions(self) -> dict[str, str]:
        return {
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "mpi4py": mpi4py.__version__,
            "mpi": mpi.library(),
        }

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        logged = _log_stage(name)
        logged.push()
        try:
            with super().stage(name):
                yield
        finally:
            logged.pop()

    def close(self) -> None:
        PETSc.garbage_cleanup(PETSc.Comm(self.team.communicator))
