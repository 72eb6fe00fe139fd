"""The streamfunction and potential that a user sees: the flux's parts, with one ψ on each coast."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property

import numpy as np

from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.preconditioners import why_not_factor
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import Flow, Layout, Potentials, State
from parswe.scheme.walls import Walls

_RTOL = 1e-10


class Decomposition(ExitStack):
    """Under weak walls the scheme's own ψ and χ share a harmonic part that carries no water.

    The pair that is nearest to their flux in the mean square, with ψ constant on each coast, has
    the same curl away from walls, and its χ alone gives the change of thickness.
    """

    def __init__(
        self, walls: Walls, new_energy: Callable[[], KineticEnergy], settings: SolverSettings
    ) -> None:
        super().__init__()
        self._walls, self._new_energy, self._settings = walls, new_energy, settings

    @cached_property
    def _elliptic(self) -> tuple[EllipticSystem, EllipticSolver]:
        """That of a layer 1 m thick. It is made when first needed, by all ranks together."""
        metrics, settings = self._walls.metrics, self._settings
        if settings.preconditioner == "cholesky" and why_not_factor(metrics.subdomain, 3):
            settings = settings.model_copy(update={"preconditioner": "joint"})
        system = EllipticSystem(Walls(metrics), self._new_energy())
        system.kinetic.set_thickness(np.ones_like(metrics.area))
        solver = EllipticSolver(system, metrics, settings)
        self.callback(solver.close)
        return system, solver

    def of(self, flow: Flow) -> Potentials:
        if not self._walls.is_weak:
            return flow.potentials
        (system, solver), metrics = self._elliptic, self._walls.metrics
        unknowns, rows = system.unknowns, system.kinetic.product(flow.potentials)
        state = State(
            Layout(len(metrics.area), unknowns.shared_count, 0, 0, metrics.subdomain.team)
        )
        state.thickness[:] = 1
        state.fields[1:] = -np.array(rows[:2]) / metrics.area
        system.walls.add_circulation(np.zeros_like(metrics.area), -rows.jumps, state)
        nearest = Flow(flow.time, state, np.zeros(unknowns.count), unknowns.new_potentials())
        solver.solve(nearest, _RTOL)
        return nearest.potentials
