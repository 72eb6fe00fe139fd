"""The small interface behind which PETSc, or SciPy and pyamg, do the linear algebra."""

import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import scipy.sparse as sp

from parswe.parallel.index_map import IndexMap
from parswe.parallel.team import Team
from parswe.support.arrays import Floats

Product = Callable[[Floats, Floats], None]
"""Writes a matrix times its first argument into its second."""


class Matrix(Protocol):
    """A distributed matrix, which takes and gives the owned entries of a vector."""

    def __matmul__(self, values: Floats) -> Floats: ...

    @property
    def T(self) -> "Matrix": ...


class Outcome(NamedTuple):
    """How a solve ended; the same on every rank."""

    iterations: int
    failure: str | None = None
    indefinite: bool = False


class System(NamedTuple):
    """A symmetric system whose unknowns come in named blocks, one after another on each rank."""

    prefix: str
    """Comes before the names of this system's PETSc options."""
    blocks: Mapping[str, sp.csr_matrix]
    """For multigrid: definite matrices near the diagonal blocks, as `IndexMap.assemble` gives.

    Blocks that are one object share their levels.
    """
    product: Product | None
    """The matrix itself; None where it is the one block."""
    max_iterations: int
    method: str = "fieldsplit"
    """Or "joint", a one-sided cycle that like blocks share; or "cholesky", of the one block."""


class Inverse(ABC):
    """A matrix's inverse, or a fixed approximation of it."""

    @abstractmethod
    def apply(self, residual: Floats, correction: Floats) -> None: ...

    def close(self) -> None:  # noqa: B027
        """Free it, on every rank together."""


class Solver(ABC):
    """Conjugate gradients, with a preconditioner that is built once."""

    rtol: float | None = None
    atol = 0.0
    """The tolerances among the user's PETSc options."""

    def goal(self, rtol: float, size: float) -> float:
        """The residual that ends a solve, for a right-hand side of this size. The user's counts."""
        return max((rtol if self.rtol is None else self.rtol) * size, self.atol)

    @abstractmethod
    def correct(
        self, residual: Floats, norm: float, solution: Floats, rtol: float, renew: bool = False
    ) -> Outcome:
        """Add to a solution what reduces its residual, of this norm, by the factor ``rtol``.

        The residual is overwritten: with ``renew``, by what is left of it.
        """

    @abstractmethod
    def close(self) -> None:
        """Free the solver, on every rank together."""


class Engine(ABC):
    """Makes matrices and solvers for a team, and keeps the time spent in each stage."""

    name: str
    largest_factor: float
    """The most unknowns that it can factor."""

    def __init__(self, team: Team) -> None:
        self.team = team
        self.seconds: dict[str, float] = defaultdict(float)

    @abstractmethod
    def matrix(self, local: sp.csr_matrix, rows: IndexMap, columns: IndexMap) -> Matrix:
        """The distributed matrix whose owned rows are those of ``local``."""

    @abstractmethod
    def solver(self, system: System) -> Solver: ...

    @abstractmethod
    def factor(self, rows: sp.csr_matrix, is_definite: bool) -> Inverse:
        """Cholesky's or an LU, of a matrix that needs no pivoting, from each rank's rows."""

    def solver_options(self) -> list[str]:
        """The user's options that choose the main solve's iteration or preconditioner."""
        return []

    @abstractmethod
    def versions(self) -> dict[str, str]:
        """The libraries that this engine alone uses."""

    def _working_clock(self) -> float:
        traffic = self.team.traffic
        return time.perf_counter() - traffic.halo_seconds - traffic.reduction_seconds

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Count a block of work under a name, apart from its messages."""
        start = self._working_clock()
        try:
            yield
        finally:
            self.seconds[name] += self._working_clock() - start

    def close(self) -> None:  # noqa: B027
        """Free the matrices and solvers that are out of use, on every rank together."""
