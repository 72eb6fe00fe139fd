"""Solving the elliptic system at every stage, with a preconditioner that is reused."""

import numpy as np

from parswe.errors import RunError
from parswe.parallel.engine import Outcome, Solver, System
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.health import check_state
from parswe.scheme.metrics import Metrics
from parswe.scheme.preconditioners import diagonal_blocks, whole_matrix
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import Flow
from parswe.scheme.steepness import explain_indefinite
from parswe.support.arrays import Floats
from parswe.support.durations import describe_time
from parswe.support.machine import release_memory
from parswe.support.restart import Restart

# A new preconditioner costs about as much as this many iterations.
_REBUILD_COST = 200
# Iterations that a solve may take before they count against the preconditioner.
_USUAL_ITERATIONS = 2
# A change of thickness by less than this factor cannot be why iterations rose.
_STALE_RATIO = 1.25
# The most that one run of the iteration is asked to reduce a residual by.
_ONE_PASS = 1e-8
# The next guesses magnify what a solve leaves, so one that only just passes gets a cycle too.
_WORTH_A_CYCLE = 0.1
# The square of a smaller norm underflows, and such a flow is at rest.
_AT_REST = 1e-140


class EllipticSolver:
    """Solves for corrections to a guess, each from a residual that is in K's range.

    The round-off in K x has a part in K's null space, which grows with the mesh. No iteration
    removes it and the pinned preconditioner magnifies it, so left in, it would stall a tight solve.
    """

    def __init__(self, system: EllipticSystem, metrics: Metrics, settings: SolverSettings) -> None:
        """The settings are those that `choose_preconditioner` gives."""
        self._system, self._metrics, self.settings = system, metrics, settings
        self._subdomain, self._stage = metrics.subdomain, metrics.subdomain.engine.stage
        self._residual = np.zeros(system.unknowns.count)
        self._solver: Solver | None = None
        self.reference_thickness = np.zeros(0)
        """The thickness from which the preconditioner was built."""
        self._extra_iterations = self.iterations = self.solves = self.failures = 0
        self.method = settings.preconditioner

    def solve(self, flow: Flow, rtol: float | None = None, is_interim: bool = False) -> None:
        """Find a flow's potentials, starting from its unknowns, and fill in its halos.

        An interim flow's free constants are left near their mean of 0, which spares a sum.
        """
        solver, size, left = self._begin(flow, centre=is_interim)
        with self._stage("solve"):
            goal = solver.goal(rtol or self.settings.rtol, size)
            while left * _ONE_PASS > goal:
                # Unlike b − K x, the iteration's own residual has no floor of round-off.
                self._correct(solver, flow, left, _ONE_PASS, renew=True)
                left, _ = self._system.null_space.make_solvable(self._residual)
            if left > goal * (1 if self.method == "cholesky" else _WORTH_A_CYCLE):
                self._correct(solver, flow, left, min(goal / left, 0.9))
            self._subdomain.team.regroup()
            if not is_interim:
                self._system.null_space.centre(flow.unknowns)
            self._system.unknowns.expand(flow.unknowns, flow.potentials)

    def approach(self, flow: Flow, reduction: float) -> None:
        """Reduce the residual by a factor, and then give the flow the ζ and γ that it solves."""
        solver, _, left = self._begin(flow, centre=True)
        with self._stage("solve"):
            if left:
                self._correct(solver, flow, left, reduction, renew=True)
            self._subdomain.team.regroup()
            if left:
                self._system.take_from_source(flow.state, self._residual)
            self._system.unknowns.expand(flow.unknowns, flow.potentials, *flow.state.fields[1:3])

    def _begin(self, flow: Flow, centre: bool) -> tuple[Solver, float, float]:
        """Make K and the residual. Return the norms of the right-hand side and the residual."""
        system, state, residual = self._system, flow.state, self._residual
        # A state that has gone wrong is named below, once every rank knows.
        with self._stage("coefficients"), np.errstate(all="ignore"):
            system.unknowns.expand(flow.unknowns, flow.potentials, *state.fields)
            system.kinetic.set_thickness(state.thickness)
        with self._stage("solve"), np.errstate(all="ignore"):
            system.source(state, residual)
            is_wet = state.thickness.min(initial=np.inf) > 0
            square = float(residual @ residual) if is_wet else np.nan
            system.subtract_product(flow.potentials, residual)
            guess = flow.unknowns if centre else None
            left, size = system.null_space.make_solvable(residual, guess, square)
        if not size < 1e100:
            check_state(self._subdomain, flow)
            raise RunError(self._explain(Outcome(0, "a number that is not finite"), flow))
        size *= size > _AT_REST
        if not left <= size:
            # Near rest, a guess may be worse than none.
            flow.unknowns[:] = 0
            system.source(state, residual)
            left = system.null_space.make_solvable(residual)[0] if size else 0.0
        if self._solver is None or self._is_stale(state.thickness):
            self.precondition(state.thickness)
        assert self._solver is not None
        self.solves += 1
        return self._solver, size, left * (left > 1e-10 * _AT_REST)

    def _correct(
        self, solver: Solver, flow: Flow, norm: float, rtol: float, renew: bool = False
    ) -> None:
        outcome = solver.correct(self._residual, norm, flow.unknowns, rtol, renew)
        self.iterations += outcome.iterations
        self._extra_iterations += max(outcome.iterations - _USUAL_ITERATIONS, 0)
        if outcome.failure:
            self.failures += 1
            check_state(self._subdomain, flow)
            raise RunError(self._explain(outcome, flow))

    def _is_stale(self, thickness: Floats) -> bool:
        if self._extra_iterations < _REBUILD_COST:
            return False
        self._extra_iterations = 0
        change = np.abs(np.log(thickness / self.reference_thickness)).max(initial=0)
        return bool(self._subdomain.team.max(change) > np.log(_STALE_RATIO))

    def precondition(self, thickness: Floats) -> None:
        engine, system, most = self._subdomain.engine, self._system, self.settings.max_iterations
        with self._stage("preconditioner"):
            self.close()
            release_memory()
            self.reference_thickness = thickness.copy()
            build = whole_matrix if self.method == "cholesky" else diagonal_blocks
            blocks = build(system.walls, system.null_space, thickness)
            release_memory()
            self._solver = engine.solver(System("", blocks, system.multiply, most, self.method))
            del blocks
            release_memory()

    def _explain(self, outcome: Outcome, flow: Flow) -> str:
        when = describe_time(flow.time)
        if outcome.indefinite and (why := explain_indefinite(self._metrics, flow.state.thickness)):
            return f"The elliptic operator K is indefinite at time {when}: {why}"
        remedy = 'over rough topography, try scheme.kinetic_energy = "triangle"'
        if self._system.walls.is_weak:
            remedy = 'weak walls over rough topography need solver.preconditioner = "cholesky"'
        return (
            f"The elliptic solve did not converge at time {when}: it met {outcome.failure} after "
            f"{outcome.iterations} iterations. Raise solver.max_iterations or solver.rtol, and "
            f"check any PETSc options; {remedy}."
        )

    def save(self, restart: Restart) -> None:
        restart.put("preconditioner/thickness", self.reference_thickness)
        restart.numbers["elliptic"] = [self.iterations, self._extra_iterations]
        restart.numbers["failed_solves"] = self.failures

    def restore(self, restart: Restart) -> None:
        self.precondition(restart.get("preconditioner/thickness"))
        self.iterations, self._extra_iterations = restart.numbers["elliptic"]
        self.failures = restart.numbers.get("failed_solves", 0)

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()
            self._solver = None
