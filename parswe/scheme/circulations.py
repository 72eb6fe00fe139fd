"""The circulations round coasts and across periods, where an initial state gives no velocity."""

from contextlib import closing

import numpy as np

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import Flow, Potentials, State
from parswe.support.arrays import Floats


class Circulations:
    def __init__(self, metrics: Metrics, kinetic: KineticEnergy, unknowns: Unknowns) -> None:
        self._metrics, self._kinetic, self._unknowns = metrics, kinetic, unknowns

    def balance(self, state: State, settings: SolverSettings) -> None:
        """Choose them so that ψ is 0 on every coast, and has no jumps."""
        is_moving = self._metrics.subdomain.team.max(state.vorticity.any() | state.divergence.any())
        if not (len(state.circulations) and is_moving):
            return
        metrics, held = self._metrics, Unknowns(self._metrics.subdomain, hold_shared=True)
        flow = Flow(0.0, state, np.zeros(held.count), held.new_potentials())
        system = EllipticSystem(metrics, self._kinetic, held)
        with closing(EllipticSolver(system, metrics, settings)) as solver:
            solver.solve(flow, rtol=1e-12)
        rows = self._kinetic.product(flow.potentials)
        on_cells = rows.streamfunction + metrics.area * state.vorticity
        state.circulations[:] = -self._unknowns.sum_shared(on_cells, rows.jumps)

    def recover(self, state: State, psi: Floats, chi: Floats) -> bool:
        """Take them from ψ and χ, and say so, if these are the state's own."""
        subdomain, inner = self._metrics.subdomain, self._unknowns.inner
        times_k = self._kinetic.product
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
            state.circulations[:] = -self._unknowns.sum_shared(on_cells, rows.jumps)
        return is_own
