"""Solving the elliptic system at every stage, with a preconditioner that is reused."""

import numpy as np

from parswe.errors import RunError
from parswe.parallel.engine import Outcome, Solver, System
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.health import check_state
from parswe.scheme.metrics import Metrics
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import Flow
from parswe.scheme.steepness import explain_indefinite
from parswe.support.arrays import Floats
from parswe.support.durations import describe_time
from parswe.support.restart import Restart

# A new preconditioner costs about as much as this many iterations.
_REBUILD_COST = 200
# Iterations that a solve may take before they count against the preconditioner.
_USUAL_ITERATIONS = 2
# A change of thickness by less than this factor cannot be why iterations rose.
_STALE_RATIO = 1.25
# What taking the mean out of an even right-hand side may leave of it.
_ROUND_OFF = 16 * np.finfo(float).eps


class EllipticSolver:
    def __init__(self, system: EllipticSystem, metrics: Metrics, settings: SolverSettings) -> None:
        self._system, self._metrics, self._settings = system, metrics, settings
        self._subdomain, self._right_side = metrics.subdomain, np.zeros(system.unknowns.count)
        self._solver: Solver | None = None
        self.reference_thickness = np.zeros(0)
        """The thickness from which the preconditioner was built."""
        self._extra_iterations = self.iterations = self.solves = 0

    def solve(self, flow: Flow, rtol: float | None = None) -> None:
        """Find a flow's potentials, starting from its unknowns, and fill in its halos."""
        system, stage, state = self._system, self._subdomain.engine.stage, flow.state
        with stage("coefficients"):
            self._subdomain.cells.exchange(*state.fields)
            if not self._subdomain.team.min(state.thickness.min(initial=np.inf)) > 0:
                check_state(self._subdomain, flow)
            system.kinetic.set_thickness(state.thickness)
        if self._solver is None or self._is_stale(state.thickness):
            self.precondition(state.thickness)
        assert self._solver is not None
        with stage("solve"):
            system.source(state, self._right_side)
            system.null_space.make_solvable(self._right_side)
            outcome = self._solver.solve(self._right_side, flow.unknowns, rtol)
            if outcome.failure:
                check_state(self._subdomain, flow)
                self.iterations += outcome.iterations
                outcome = self._solve_afresh(self._solver, flow, rtol)
            self.solves += 1
            self.iterations += outcome.iterations
            self._extra_iterations += max(outcome.iterations - _USUAL_ITERATIONS, 0)
            if outcome.failure:
                raise RunError(self._explain(outcome, flow))
            system.null_space.centre(flow.unknowns)
            system.unknowns.expand(flow.unknowns, flow.potentials)

    def _solve_afresh(self, solver: Solver, flow: Flow, rtol: float | None) -> Outcome:
        """Solve from zero, clear of the round-off that fails a flow at or near rest.

        The tolerance is relative to the right-hand side. When that is tiny, the round-off of a
        first guess, or of the mean taken out of it, is larger, and no iteration can remove it.
        """
        right_side, solution, team = self._right_side, flow.unknowns, self._subdomain.team
        solution[:] = 0
        self._system.source(flow.state, right_side)
        given = float(team.max(np.abs(right_side).max(initial=0)))
        if given < np.finfo(float).tiny:
            return Outcome(0)
        # At a size of 1, no square underflows.
        right_side /= given
        for _ in range(2):
            self._system.null_space.make_solvable(right_side)
        if team.max(np.abs(right_side).max(initial=0)) < _ROUND_OFF:
            return Outcome(0)
        outcome = solver.solve(right_side, solution, rtol)
        solution *= given
        return outcome

    def _is_stale(self, thickness: Floats) -> bool:
        if self._extra_iterations < _REBUILD_COST:
            return False
        self._extra_iterations = 0
        change = np.abs(np.log(thickness / self.reference_thickness)).max(initial=0)
        return bool(self._subdomain.team.max(change) > np.log(_STALE_RATIO))

    def precondition(self, thickness: Floats) -> None:
        engine, limits = (
            self._subdomain.engine,
            (self._settings.rtol, self._settings.max_iterations),
        )
        with engine.stage("preconditioner"):
            self.close()
            self.reference_thickness = thickness.copy()
            blocks = self._system.diagonal_blocks(thickness)
            self._solver = engine.solver(System("", blocks, self._system.multiply, *limits))

    def _explain(self, outcome: Outcome, flow: Flow) -> str:
        when = describe_time(flow.time)
        if outcome.indefinite and (why := explain_indefinite(self._metrics, flow.state.thickness)):
            return f"The elliptic operator K is indefinite at time {when}: {why}"
        return (
            f"The elliptic solve did not converge at time {when}: it met {outcome.failure} after "
            f"{outcome.iterations} iterations. Raise solver.max_iterations or solver.rtol, and "
            "check any PETSc options; over rough topography, try "
            'scheme.kinetic_energy = "triangle".'
        )

    def save(self, restart: Restart) -> None:
        restart.put("preconditioner/thickness", self.reference_thickness)
        restart.numbers["elliptic"] = [self.iterations, self._extra_iterations]

    def restore(self, restart: Restart) -> None:
        self.precondition(restart.get("preconditioner/thickness"))
        self.iterations, self._extra_iterations = restart.numbers["elliptic"]

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()
            self._solver = None
