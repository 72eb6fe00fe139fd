"""The engine on PETSc and MPI. Import it through `parswe.parallel.start`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import mpi4py
import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from parswe.arrays import Floats
from parswe.parallel import mpi
from parswe.parallel.engine import Engine, Matrix, Solver, System
from parswe.parallel.krylov import PetscSolver
from parswe.parallel.levels import distributed_matrix
from parswe.parallel.space import Space


class PetscMatrix:
    """A PETSc AIJ matrix, or its transpose, that multiplies NumPy arrays."""

    def __init__(self, mat: Any, vectors: tuple[Any, Any], transposed: bool = False) -> None:
        self.mat = mat
        self._vectors = vectors
        self._transposed = transposed

    def __matmul__(self, values: Floats) -> Floats:
        source, target = self._vectors
        source.setArray(np.ascontiguousarray(values, float))
        (self.mat.multTranspose if self._transposed else self.mat.mult)(source, target)
        return target.getArray(readonly=True).copy()

    @property
    def T(self) -> "PetscMatrix":
        return PetscMatrix(self.mat, self._vectors[::-1], not self._transposed)


@cache
def _log_stage(name: str) -> Any:
    return PETSc.Log.Stage(name)


class PetscEngine(Engine):
    name = "petsc"
    team: mpi.MpiTeam

    def __init__(self, communicator: Any = None) -> None:
        super().__init__(mpi.MpiTeam(communicator))

    def matrix(self, local: sp.csr_matrix, rows: Space, columns: Space) -> Matrix:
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
