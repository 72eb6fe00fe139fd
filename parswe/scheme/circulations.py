"""The circulations round coasts and across periods, where an initial state gives no velocity."""

from contextlib import closing

import numpy as np

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import Flow, Layout, Potentials, State
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats


class Circulations:
    def __init__(self, walls: Walls, kinetic: KineticEnergy) -> None:
        self._walls, self._metrics, self._kinetic = walls, walls.metrics, kinetic
        self.are_needed = walls.has_circulations

    def balance(self, state: State, settings: SolverSettings) -> None:
        """Choose them so that ψ is 0 on every coast, and has no jumps."""
        is_moving = self._metrics.subdomain.team.max(state.vorticity.any() | state.divergence.any())
        if self.are_needed and is_moving:
            held = Walls(self._metrics, Unknowns(self._metrics.subdomain, hold_shared=True))
            self._follow(state, self._solve(held, state, settings))

    def spread(self, state: State, settings: SolverSettings) -> None:
        """Share each coast's among its cells so that ψ is constant there, if each has its own."""
        if not self._walls.is_weak:
            return
        strong, team = Walls(self._metrics), state.layout.team
        merged = State(Layout(state.layout.cells, strong.unknowns.shared_count, 0, 0, team))
        merged.fields[:] = state.fields[:3]
        strong.add_circulation(
            state.circulation_on_cells(), state.circulations * team.is_root, merged
        )
        self._follow(state, self._solve(strong, merged, settings))

    def adopt(self, state: State, on_cells: Floats) -> bool:
        """Take each wall cell's from an earlier run, and say so, if each has its own."""
        if self._walls.cells is not None:
            state.wall_circulations[:] = on_cells[self._walls.cells]
        return self._walls.is_weak

    def _solve(self, walls: Walls, state: State, settings: SolverSettings) -> Potentials:
        """Return the rows K x of a state's flow between other walls."""
        flow = Flow(0.0, state, np.zeros(walls.unknowns.count), walls.unknowns.new_potentials())
        system = EllipticSystem(walls, self._kinetic)
        with closing(EllipticSolver(system, self._metrics, settings)) as solver:
            solver.solve(flow, rtol=1e-12)
        return self._kinetic.product(flow.potentials)

    def _follow(self, state: State, rows: Potentials) -> None:
        """Make them those of the flow that has these rows."""
        state.circulations[:] = state.wall_circulations[:] = 0
        on_cells = rows.streamfunction + self._metrics.area * state.vorticity
        self._walls.add_circulation(-on_cells, -rows.jumps, state)

    def recover(self, state: State, psi: Floats, chi: Floats) -> bool:
        """Take them from ψ and χ, and say so, if these are the state's own."""
        subdomain, times_k = self._metrics.subdomain, self._kinetic.product
        inner = np.flatnonzero(subdomain.topology.coast[subdomain.owned] < 0)
        team, count = subdomain.team, subdomain.topology.jump_count
        self._kinetic.set_thickness(state.thickness)
        # A history does not hold the jumps, but the rows beside each cut are solved only by them.
        flux, curl = Potentials(psi, chi, np.zeros(count)), self._metrics.area * state.vorticity
        if count:
            misfit = (times_k(flux).streamfunction + curl)[inner]
            units = (Potentials(0 * psi, 0 * chi, one) for one in np.eye(count))
            by_jump = np.array([times_k(each).streamfunction[inner] for each in units])
            gram = team.sum(by_jump @ by_jump.T)
            flux.jumps[:] = -np.linalg.pinv(gram) @ team.sum(by_jump @ misfit)
        rows = times_k(flux)
        on_cells = rows.streamfunction + curl
        # Another energy, or an edited file, leaves more than the rounding of ψ and χ would.
        rough = np.sin(subdomain.mesh.cell_ids.astype(np.int64) ** 2 % 1000003)
        rounding = 1e-5 * times_k(Potentials(psi * rough, chi * rough, flux.jumps)).streamfunction
        sums = [np.abs(each[inner]).sum() for each in (on_cells, rounding, 1e-4 * curl)]
        left, *allowed = team.sum(sums)
        if is_own := bool(left < sum(allowed)):
            self._follow(state, rows)
        return is_own
