"""The engine on PETSc and MPI. Import it through `parswe.solvers.start`."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import mpi4py
import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from parswe.parallel import mpi
from parswe.parallel.engine import Engine, Inverse, Matrix, Solver, System
from parswe.parallel.index_map import IndexMap
from parswe.parallel.petsc_matrix import PetscMatrix, distributed_matrix
from parswe.solvers import mumps
from parswe.solvers.cg import ConjugateGradients
from parswe.solvers.factor import LARGEST_SIZE, Factor
from parswe.solvers.krylov import PetscSolver, blaming_options
from parswe.solvers.levels import build_cycle
from parswe.solvers.multigrid import BlockCycles

# On more ranks than this, sharing a factor beats each holding and applying all of it.
_MOST_COPIES = 8


@cache
def _log_stage(name: str) -> Any:
    return PETSc.Log.Stage(name)


class PetscEngine(Engine):
    name = "petsc"
    team: mpi.MpiTeam

    def __init__(self, communicator: Any = None) -> None:
        super().__init__(mpi.MpiTeam(communicator))
        self.largest_factor = math.inf if mumps.has_mumps() else LARGEST_SIZE

    def matrix(self, local: sp.csr_matrix, rows: IndexMap, columns: IndexMap) -> Matrix:
        owned_rows = columns.renumber_columns(local[rows.owned])
        mat = distributed_matrix(self.team, owned_rows, columns.owned_count)
        return PetscMatrix(mat, mat.createVecs())

    def solver(self, system: System) -> Solver:
        is_set = system.prefix and PETSc.Options(system.prefix).getAll()
        if system.method == "fieldsplit" or is_set:
            return PetscSolver(self.team, system)
        if system.product is None:
            [block] = system.blocks.values()
            mat = distributed_matrix(self.team, block, block.shape[0])
            matrix = PetscMatrix(mat, mat.createVecs())
            system = system._replace(product=lambda x, y: np.copyto(y, matrix @ x))
        if system.method == "joint":
            with blaming_options():
                cycles = BlockCycles(system, partial(build_cycle, self.team))
            return ConjugateGradients(self.team, system, cycles)
        factor = self.factor(system.blocks["both"], is_definite=True)
        return ConjugateGradients(self.team, system, factor)

    def factor(self, rows: sp.csr_matrix, is_definite: bool) -> Inverse:
        is_large = rows.shape[1] > LARGEST_SIZE or self.team.size > _MOST_COPIES
        if mumps.is_asked_for() or (is_large and mumps.has_mumps()):
            with blaming_options():
                return mumps.SharedFactor(self.team, rows, is_definite)
        return Factor(self.team, rows, is_definite)

    def solver_options(self) -> list[str]:
        return [name for name in PETSc.Options().getAll() if re.match("ksp_|pc_|fieldsplit_", name)]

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
