"""A sparse factorisation that the ranks share, by MUMPS through PETSc."""

import scipy.sparse as sp
from petsc4py import PETSc

from parswe.parallel.engine import Inverse
from parswe.parallel.mpi import MpiTeam
from parswe.parallel.petsc_matrix import distributed_matrix
from parswe.support.arrays import Floats

PREFIX = "factor_"


def has_mumps() -> bool:
    return bool(PETSc.Sys.hasExternalPackage("mumps"))


def is_asked_for() -> bool:
    return any(name.startswith(PREFIX) for name in PETSc.Options().getAll())


class SharedFactor(Inverse):
    def __init__(self, team: MpiTeam, rows: sp.csr_matrix, is_definite: bool) -> None:
        matrix = distributed_matrix(team, rows, rows.shape[0])
        matrix.setOption(PETSc.Mat.Option.SPD, is_definite)
        self._vectors = matrix.createVecs()
        self._factor = factor = PETSc.PC().create(team.communicator)
        self._objects = [factor, matrix, *self._vectors]
        factor.setOptionsPrefix(PREFIX)
        factor.setOperators(matrix, matrix)
        factor.setType("cholesky" if is_definite else "lu")
        factor.setFactorSolverType("mumps")
        factor.setFromOptions()
        factor.setUp()

    def apply(self, residual: Floats, correction: Floats) -> None:
        target, source = self._vectors
        source.setArray(residual)
        self._factor.apply(source, target)
        correction[:] = target.getArray(readonly=True)

    def close(self) -> None:
        while self._objects:
            self._objects.pop(0).destroy()
