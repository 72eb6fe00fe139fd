"""PETSc's KSP: conjugate gradients, with fieldsplit over algebraic multigrid."""

import re
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from parswe.errors import InputError
from parswe.parallel.engine import Outcome, Product, Solver, System
from parswe.parallel.mpi import MpiTeam
from parswe.parallel.petsc_matrix import distributed_matrix
from parswe.solvers.levels import PREFIX, build_cycle
from parswe.solvers.multigrid import Cycle
from parswe.support.arrays import Floats

_NEGLIGIBLE = 1e-150
_REASONS = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()}


def _block_diagonal(team: MpiTeam, blocks: list[sp.csr_matrix]) -> tuple[Any, list[Any]]:
    """One matrix in which each rank's rows are its rows of every block, and each block's rows."""
    counts = np.array(team.share([block.shape[0] for block in blocks]))
    starts = (np.cumsum(counts) - counts.ravel()).reshape(counts.shape)
    ends = np.cumsum(counts, axis=0)
    shifts = starts - (ends - counts)
    placed, index_sets = [], []
    for which, block in enumerate(blocks):
        owners = np.searchsorted(ends[:, which], block.indices, side="right")
        entries = (block.data, block.indices + shifts[owners, which], block.indptr)
        placed.append(sp.csr_matrix(entries, (block.shape[0], counts.sum())))
        stride = (block.shape[0], starts[team.rank, which], 1)
        index_sets.append(PETSc.IS().createStride(*stride, comm=team.communicator))
    rows = sp.vstack(placed, format="csr")
    return distributed_matrix(team, rows, rows.shape[0]), index_sets


def _options_may_read_entries() -> bool:
    """Whether the user's options say anything of a solver, a preconditioner or a matrix."""
    names = [name for name in PETSc.Options().getAll() if not name.startswith(PREFIX)]
    return any(re.search("ksp_|pc_|mat_", name) for name in names)


class MatrixFree:
    """What PETSc calls to multiply by a matrix that is never assembled."""

    def __init__(self, product: Product) -> None:
        # PETSc frees a dropped solver late, and leaks any matrix that it was then the last to hold.
        self._product = weakref.proxy(product)

    def mult(self, _: Any, source: Any, target: Any) -> None:
        self._product(source.getArray(readonly=True), target.getArray())


class AlgebraicMultigrid:
    """What PETSc calls to precondition one block, unless the user's options choose another."""

    def __init__(self, team: MpiTeam, block: sp.csr_matrix) -> None:
        self._team, self._block = team, block
        self._cycle: Cycle | None = None

    def setUp(self, _: Any) -> None:
        if self._cycle is None:
            self._cycle, self._block = build_cycle(self._team, self._block), None

    def apply(self, _: Any, source: Any, target: Any) -> None:
        assert self._cycle is not None
        self._cycle.apply(source.getArray(readonly=True), target.getArray())

    applyTranspose = apply

    def view(self, _: Any, viewer: Any) -> None:
        if self._cycle is not None:
            viewer.printfASCII(f"  V-cycle with Gauss-Seidel on {self._cycle.describe()}\n")


@contextmanager
def blaming_options() -> Iterator[None]:
    try:
        yield
    except PETSc.Error as error:
        details = [line.partition("] ")[2] for line in str(error).splitlines()[1:]]
        cause = "; ".join(line for line in details if line and "() at " not in line)
        raise InputError(
            f"PETSc cannot set up the solver: {cause or error}. Check the options after --."
        ) from error


class PetscSolver(Solver):
    def __init__(self, team: MpiTeam, system: System) -> None:
        # Whatever was dropped without being closed waits until all ranks are here.
        PETSc.garbage_cleanup(PETSc.Comm(team.communicator))
        self._team, self._product = team, system.product
        blocks = entries = list(system.blocks.values())
        if system.product is not None and not _options_may_read_entries():
            # Our multigrid has its own copy, and PETSc's two would add a sixth to a run's memory.
            entries = [sp.csr_matrix(block.shape) for block in blocks]
        approximation, index_sets = _block_diagonal(team, entries)
        matrix = approximation
        if system.product is not None:
            sizes, context = approximation.getSizes(), MatrixFree(system.product)
            matrix = PETSc.Mat().createPython(sizes, context, comm=team.communicator)
            matrix.setUp()
        self._matrix, self._vectors = matrix, approximation.createVecs()
        self._ksp = ksp = PETSc.KSP().create(team.communicator)
        self._objects = [ksp, matrix, approximation, *index_sets, *self._vectors]
        ksp.setOptionsPrefix(system.prefix or None)
        ksp.setOperators(matrix, approximation)
        ksp.setType("cg")
        ksp.setTolerances(atol=_NEGLIGIBLE, divtol=1e30, max_it=system.max_iterations)
        if PETSc.Options(system.prefix).getString("ksp_type", "cg") == "cg":
            ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        preconditioner = ksp.getPC()
        self._objects.append(preconditioner)
        preconditioner.setReusePreconditioner(True)
        parts = []
        if system.product is not None:
            preconditioner.setType("fieldsplit")
            preconditioner.setFieldSplitType(PETSc.PC.CompositeType.ADDITIVE)
            preconditioner.setFieldSplitIS(*zip(system.blocks, index_sets, strict=True))
            parts = preconditioner.getFieldSplitSubKSP()
        multigrids = {id(block): AlgebraicMultigrid(team, block) for block in blocks}
        for part, block in zip(parts or [ksp], blocks, strict=True):
            inner = part.getPC()
            inner.setType("python")
            inner.setPythonContext(multigrids[id(block)])
            self._objects += [part, inner]
        with blaming_options(), team.unrelayed():
            ksp.setFromOptions()
            ksp.setInitialGuessNonzero(False)
            ksp.setUp()
            for part in parts if preconditioner.getType() == "fieldsplit" else ():
                part.setUp()
        if system.product is not None and ksp.getType() == "preonly":
            raise InputError(
                "-ksp_type preonly would leave out the coupling of ψ and χ, which only the "
                "iteration sees. Keep the iteration, and choose -pc_type alone."
            )
        if PETSc.Options(system.prefix).hasName("ksp_rtol"):
            self.rtol = ksp.rtol
        # The iteration sees a residual scaled to 1, for which this would mean something else.
        self.atol, ksp.atol = ksp.atol, _NEGLIGIBLE

    def correct(
        self, residual: Floats, norm: float, solution: Floats, rtol: float, renew: bool = False
    ) -> Outcome:
        self._ksp.rtol = rtol
        change, known = self._vectors
        # The multigrid cycle is in single precision, and needs numbers near 1.
        np.multiply(residual, 1 / norm, out=known.getArray())
        with blaming_options(), self._team.unrelayed():
            self._ksp.solve(known, change)
        change.scale(norm)
        solution += change.getArray(readonly=True)
        if renew:
            with self._team.unrelayed():
                self._matrix.mult(change, known)
            residual -= known.getArray(readonly=True)
        reason, iterations = self._ksp.getConvergedReason(), self._ksp.getIterationNumber()
        # CG's own: the norm of the right-hand side, then three an iteration.
        with self._team.unrelayed():
            self._team.traffic.reductions += 1 + 3 * iterations
        if reason > 0:
            return Outcome(iterations)
        name = _REASONS.get(reason, str(reason))
        return Outcome(iterations, f"PETSc's {name}", name == "DIVERGED_INDEFINITE_MAT")

    def close(self) -> None:
        while self._objects:
            self._objects.pop(0).destroy()
