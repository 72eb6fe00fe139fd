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
    rtol: float
    max_iterations: int


class Solver(ABC):
    """Conjugate gradients, with a preconditioner that is built once."""

    @abstractmethod
    def solve(self, right_side: Floats, solution: Floats, rtol: float | None = None) -> Outcome:
        """Improve ``solution`` until its relative residual is ``rtol``, or the system's own."""

    @abstractmethod
    def close(self) -> None:
        """Free the solver, on every rank together."""


class Engine(ABC):
    """Makes matrices and solvers for a team, and keeps the time spent in each stage."""

    name: str

    def __init__(self, team: Team) -> None:
        self.team = team
        self.seconds: dict[str, float] = defaultdict(float)

    @abstractmethod
    def matrix(self, local: sp.csr_matrix, rows: IndexMap, columns: IndexMap) -> Matrix:
        """The distributed matrix whose owned rows are those of ``local``."""

    @abstractmethod
    def solver(self, system: System) -> Solver: ...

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
