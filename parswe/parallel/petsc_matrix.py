"""Distributed matrices on PETSc. Import this through `parswe.solvers.start`."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from parswe.parallel.mpi import MpiTeam
from parswe.support.arrays import Floats


def distributed_matrix(team: MpiTeam, rows: sp.csr_matrix, owned_columns: int) -> Any:
    """An AIJ matrix from each rank's own rows, whose columns count through all ranks."""
    csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    size = ((rows.shape[0], None), (owned_columns, None))
    return PETSc.Mat().createAIJ(size, csr=csr, comm=team.communicator)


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
