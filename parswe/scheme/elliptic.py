"""The coupled elliptic system K (ψ, χ) = −A (ζ, γ)."""

import weakref
from functools import partial
from typing import NoReturn

import numpy as np
import scipy.sparse as sp

from parswe.arrays import Floats
from parswe.clock import describe_time
from parswe.errors import RunError
from parswe.parallel.engine import Outcome, Solver, System
from parswe.scheme.gauge import Gauge
from parswe.scheme.health import check_state
from parswe.scheme.kernels import Kernels
from parswe.scheme.memory import Memory
from parswe.scheme.metrics import Metrics
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import Flow, Potentials, State
from parswe.scheme.steepness import remedy
from parswe.scheme.unknowns import Unknowns

# A new preconditioner costs about as much as this many iterations.
_REBUILD_COST = 200
# Iterations that a solve may take before they count against the preconditioner.
_USUAL_ITERATIONS = 2
# A change of thickness by less than this factor cannot be why iterations rose.
_STALE_RATIO = 1.25
# What taking the mean out of an even right-hand side may leave of it.
_ROUND_OFF = 16 * np.finfo(float).eps


class Elliptic:
    """K is applied without being assembled. The multigrid on its diagonal blocks is reused."""

    def __init__(
        self,
        metrics: Metrics,
        kernels: Kernels,
        settings: SolverSettings,
        hold_shared: bool = False,
    ) -> None:
        self._metrics, self._kernels, self._settings = metrics, kernels, settings
        self._subdomain = subdomain = metrics.subdomain
        self.unknowns = Unknowns(subdomain, hold_shared)
        self._gauge = Gauge(metrics, self.unknowns)
        self._minus_area = -metrics.area
        self._trial, self._rows = self.new_potentials(), self.new_potentials()
        self._right_side = np.zeros(self.unknowns.count)
        self._solver: Solver | None = None
        self.reference_thickness = np.zeros(0)
        """The thickness from which the preconditioner was built."""
        self.extra_iterations = 0
        """Iterations beyond the usual, since the preconditioner was last judged."""
        self.iterations = self.solves = 0

    def new_potentials(self) -> Potentials:
        return Potentials.zeros(len(self._minus_area), self._subdomain.topology.jump_count)

    def multiply(self, vector: Floats, product: Floats) -> None:
        """K times a vector of unknowns, for the thickness last solved with."""
        self.unknowns.expand(vector, self._trial)
        self._kernels.multiply(self._trial, self._rows)
        self.unknowns.collect(self._rows, product)

    def source(self, state: State, vector: Floats) -> None:
        """Write −A (ζ, γ), with each coast's and jump's circulation, in the unknowns' order."""
        rows = self._rows
        np.multiply(self._minus_area, state.vorticity, out=rows.streamfunction)
        np.multiply(self._minus_area, state.divergence, out=rows.velocity_potential)
        rows.jumps[:] = 0
        self.unknowns.collect(rows, vector)
        shared = vector[self.unknowns.shared]
        shared -= state.circulations[: len(shared)]

    def solve(self, flow: Flow, rtol: float | None = None) -> None:
        """Find a flow's potentials, starting from its unknowns, and fill in its halos."""
        stage, state = self._subdomain.engine.stage, flow.state
        with stage("coefficients"):
            self._subdomain.cells.exchange(*state.fields)
            if not self._subdomain.team.min(state.thickness.min(initial=np.inf)) > 0:
                check_state(self._subdomain, flow)
            self._kernels.set_thickness(state.thickness)
        if self._solver is None or self._is_stale(state.thickness):
            self.precondition(state.thickness)
        assert self._solver is not None
        with stage("solve"):
            self.source(state, self._right_side)
            self._gauge.make_solvable(self._right_side)
            outcome = self._solver.solve(self._right_side, flow.unknowns, rtol)
            if outcome.failure:
                check_state(self._subdomain, flow)
                self.iterations += outcome.iterations
                outcome = self._solve_afresh(self._solver, flow, rtol)
            self.solves += 1
            self.iterations += outcome.iterations
            self.extra_iterations += max(outcome.iterations - _USUAL_ITERATIONS, 0)
            if outcome.failure:
                self._explain(outcome, flow)
            self._gauge.centre(flow.unknowns)
            self.unknowns.expand(flow.unknowns, flow.potentials)

    def _solve_afresh(self, solver: Solver, flow: Flow, rtol: float | None) -> Outcome:
        """Solve from zero, clear of the round-off that fails a flow at or near rest.

        The tolerance is relative to the right-hand side. When that is tiny, the round-off of a
        first guess, or of the mean taken out of it, is larger, and no iteration can remove it.
        """
        right_side, solution, team = self._right_side, flow.unknowns, self._subdomain.team
        solution[:] = 0
        self.source(flow.state, right_side)
        given = float(team.max(np.abs(right_side).max(initial=0)))
        if given < np.finfo(float).tiny:
            return Outcome(0)
        # At a size of 1, no square underflows.
        right_side /= given
        for _ in range(2):
            self._gauge.make_solvable(right_side)
        if team.max(np.abs(right_side).max(initial=0)) < _ROUND_OFF:
            return Outcome(0)
        outcome = solver.solve(right_side, solution, rtol)
        solution *= given
        return outcome

    def _is_stale(self, thickness: Floats) -> bool:
        if self.extra_iterations < _REBUILD_COST:
            return False
        self.extra_iterations = 0
        change = np.abs(np.log(thickness / self.reference_thickness)).max(initial=0)
        return bool(self._subdomain.team.max(change) > np.log(_STALE_RATIO))

    def precondition(self, thickness: Floats) -> None:
        """Build the solver on K's diagonal blocks, which are L = Dᵀ diag(w/h) D."""
        metrics, subdomain = self._metrics, self._subdomain
        with subdomain.engine.stage("preconditioner"):
            self.close()
            self.reference_thickness = thickness.copy()
            weight = metrics.kinetic_weight / metrics.side_thickness(thickness)
            stiffness = metrics.stiffness(weight)
            # Pinning one cell makes a block definite. K itself keeps its null space.
            pins = stiffness.diagonal() * self._gauge.anchors()
            shapes, mine = subdomain.topology.jump_shapes, subdomain.owns_polygon
            slopes = (np.roll(shapes, -1, axis=1) - shapes)[mine]
            jump_diagonal = np.tensordot(weight[mine], slopes**2, 2)

            def pinned(diagonal: Floats) -> sp.csr_matrix:
                return stiffness + sp.diags(diagonal, shape=stiffness.shape, format="csr")

            psi = chi = subdomain.cells.renumber_columns(pinned(pins)[subdomain.owned])
            if subdomain.topology.coast_count or self.unknowns.shared_count:
                psi = self.unknowns.streamfunction_block(
                    pinned(pins * self._gauge.is_closed), jump_diagonal
                )
            blocks = {"psi": psi, "chi": chi} if psi.shape[1] else {"chi": chi}
            limits = (self._settings.rtol, self._settings.max_iterations)
            # Python's collector cannot see a circle of references that runs through PETSc.
            product = partial(Elliptic.multiply, weakref.proxy(self))
            self._solver = subdomain.engine.solver(System("", blocks, product, *limits))

    def _explain(self, outcome: Outcome, flow: Flow) -> NoReturn:
        when = describe_time(flow.time)
        if outcome.indefinite and not self._metrics.by_triangle:
            mesh = self._metrics.mesh
            corners, contrast = flow.state.thickness[mesh.polygons], np.ones(mesh.cell_count)
            np.maximum.at(contrast, mesh.polygons, corners.max(axis=1, keepdims=True) / corners)
            worst, place = self._subdomain.locate(contrast)
            raise RunError(
                f"The elliptic operator K is indefinite at time {when}: thickness changes by a "
                f"factor of {worst:.3g} between neighbours at {place}. {remedy(self._metrics)}"
            )
        raise RunError(
            f"The elliptic solve did not converge at time {when}: it met {outcome.failure} after "
            f"{outcome.iterations} iterations. Raise solver.max_iterations or solver.rtol, and "
            "check any PETSc options; over rough topography, try "
            'scheme.kinetic_energy = "triangle".'
        )

    def remember(self, memory: Memory) -> None:
        memory.put("preconditioner/thickness", self.reference_thickness)
        memory.numbers["elliptic"] = [self.iterations, self.extra_iterations]

    def recall(self, memory: Memory) -> None:
        self.precondition(memory.get("preconditioner/thickness"))
        self.iterations, self.extra_iterations = memory.numbers["elliptic"]

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()
            self._solver = None
