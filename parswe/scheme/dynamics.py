"""The equations of motion: from a state to its potentials, and on to its tendency."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from parswe.arrays import Floats
from parswe.compiled import compiled
from parswe.inputs.domain import Domain
from parswe.scheme.elliptic import Elliptic
from parswe.scheme.forcing.context import Context
from parswe.scheme.forcing.forces import Forces
from parswe.scheme.forcing.forms import choose_form
from parswe.scheme.forcing.term import Forcing
from parswe.scheme.fused import FusedKernels
from parswe.scheme.kernels import Gradient, Kernels
from parswe.scheme.matrices import MatrixKernels
from parswe.scheme.memory import Memory
from parswe.scheme.metrics import Metrics
from parswe.scheme.settings import SchemeSettings, SolverSettings
from parswe.scheme.state import Flow, Layout, Potentials, State


class Background:
    """The fixed fields of a run, on a rank's cells, from those at its start."""

    def __init__(self, domain: Domain, metrics: Metrics, initial: Mapping[str, Floats]) -> None:
        self.domain, self.gravity = domain, domain.planet.gravity
        self.coriolis, self.topography = initial["coriolis"], initial["topography"]
        self.initial_thickness = initial["thickness"]
        level = metrics.basin_mean(self.initial_thickness + self.topography)
        self.rest_thickness = level - self.topography
        """Energy is counted from this level: the resting part is constant, and would hide drift."""


@compiled
def _finish_gradient(
    fields: Floats, fixed: tuple[float, Floats, Floats], geopotential: Floats, pv: Floats
) -> None:
    """Add g (h + b) to the kinetic part of Φ, and make q = (f + ζ)/h."""
    gravity, coriolis, rest_thickness = fixed
    thickness, vorticity = fields[0], fields[1]
    for i in range(len(thickness)):
        geopotential[i] += gravity * (thickness[i] - rest_thickness[i])
        pv[i] = (coriolis[i] + vorticity[i]) / thickness[i]


class Dynamics:
    def __init__(
        self,
        metrics: Metrics,
        background: Background,
        settings: tuple[SchemeSettings, SolverSettings],
        tracers: int,
        terms: Mapping[str, Forcing],
    ) -> None:
        scheme, self._solver_settings = settings
        self.metrics, self.background, self.subdomain = metrics, background, metrics.subdomain
        self.form = scheme.kernels or ("fused" if metrics.mesh.degree == 3 else "matrices")
        form = FusedKernels if self.form == "fused" else MatrixKernels
        new_kernels = partial(form, metrics, nambu=scheme.bracket == "energy-enstrophy")
        self.kernels: Kernels = new_kernels()
        self.elliptic = Elliptic(metrics, self.kernels, self._solver_settings)
        force_form = choose_form(metrics, self.elliptic.unknowns, new_kernels)
        self.velocity = force_form.velocity
        initial = (background.initial_thickness, background.topography)
        self.forces = Forces(Context(background.domain, force_form, new_kernels, initial), terms)
        cells = len(metrics.area)
        self.layout = Layout(cells, self.elliptic.unknowns.shared_count, tracers, len(terms))
        self._geopotential, self._potential_vorticity = np.zeros((2, cells))

    def new_flow(self) -> Flow:
        unknowns = np.zeros(self.elliptic.unknowns.count)
        return Flow(0.0, State(self.layout), unknowns, self.elliptic.new_potentials())

    def solve(self, flow: Flow, rtol: float | None = None) -> None:
        self.elliptic.solve(flow, rtol)

    def gradient(self, flow: Flow) -> Gradient:
        """(ψ, χ), Φ and q of a solved flow. The next call reuses the arrays."""
        self.kernels.kinetic_potential(flow.potentials, flow.state.thickness, self._geopotential)
        return self._finish_gradient(flow)

    def _finish_gradient(self, flow: Flow) -> Gradient:
        geopotential, pv, fixed = self._geopotential, self._potential_vorticity, self.background
        self.subdomain.cells.exchange(geopotential)
        constants = (fixed.gravity, fixed.coriolis, fixed.rest_thickness)
        _finish_gradient(flow.state.fields, constants, geopotential, pv)
        return Gradient(flow.potentials, geopotential, pv)

    def tendency(self, flow: Flow, out: State) -> Gradient:
        """Write the rate of change of a solved flow's state, and return what it was made from."""
        with self.subdomain.engine.stage("bracket"):
            gradient = self.gradient(flow)
            self._evolve(flow, gradient, flow.state.tracers / flow.state.thickness, out)
        return gradient

    def mean_tendency(self, early: Flow, late: Flow, out: State) -> None:
        """The tendency between two solved flows, from exact discrete gradients.

        The change of energy between them is exactly Σ A (Φ Δh − ψ Δζ − χ Δγ), and that of
        enstrophy exactly Σ A (q Δζ − ½ q² Δh), so the bracket's symmetries conserve both.
        """
        with self.subdomain.engine.stage("bracket"):
            first, second = early.state, late.state
            thicknesses = (first.thickness, second.thickness)
            potentials, mean = (early.potentials, late.potentials), early.midway(late)
            self.kernels.mixed_kinetic_potential(potentials, thicknesses, self._geopotential)
            gradient = self._finish_gradient(mean)
            root_0, root_1 = np.sqrt(thicknesses)

            def concentration(amount_0: Floats, amount_1: Floats) -> Floats:
                return (amount_0 / root_0 + amount_1 / root_1) / (root_0 + root_1)

            coriolis = self.background.coriolis
            q = concentration(coriolis + first.vorticity, coriolis + second.vorticity)
            tracers = concentration(first.tracers, second.tracers)
            self._evolve(mean, gradient._replace(potential_vorticity=q), tracers, out)

    def _evolve(self, flow: Flow, gradient: Gradient, tracers: Floats, out: State) -> None:
        on_jumps = self.kernels.bracket(gradient, out.fields)
        coasts = self.elliptic.unknowns.coast_count
        out.circulations[:coasts] = 0
        if len(on_jumps):
            out.circulations[coasts:] = self.subdomain.team.sum(on_jumps)
        for concentration, rate in zip(tracers, out.tracers, strict=True):
            self.kernels.transport(gradient.potentials, concentration, rate)
        if self.forces.terms:
            self.forces.add(flow, gradient, tracers, out)

    def balance_circulations(self, state: State) -> None:
        """Choose the circulations so that ψ is 0 on every coast, and has no jumps."""
        if not self.layout.circulations:
            return
        held = Elliptic(self.metrics, self.kernels, self._solver_settings, hold_shared=True)
        flow = Flow(0.0, state, np.zeros(held.unknowns.count), held.new_potentials())
        try:
            held.solve(flow, rtol=1e-12)
        finally:
            held.close()
        rows = held.new_potentials()
        self.kernels.multiply(flow.potentials, rows)
        on_cells = rows.streamfunction + self.metrics.area * state.vorticity
        state.circulations[:] = -self.elliptic.unknowns.sum_shared(on_cells, rows.jumps)

    def recover_circulations(self, state: State, psi: Floats, chi: Floats) -> bool:
        """Take the circulations from ψ and χ, and say so, if these are the state's own."""
        unknowns, team, area = self.elliptic.unknowns, self.subdomain.team, self.metrics.area
        count, inner = self.subdomain.topology.jump_count, unknowns.inner
        self.kernels.set_thickness(state.thickness)

        def times_k(*potentials: Floats) -> Potentials:
            rows = self.elliptic.new_potentials()
            self.kernels.multiply(Potentials(*potentials), rows)
            return rows

        # A history does not hold the jumps, but the rows beside each cut are solved only by them.
        jumps, curl = np.zeros(count), area * state.vorticity
        if count:
            misfit = (times_k(psi, chi, jumps).streamfunction + curl)[inner]
            by_jump = np.array([times_k(0 * psi, 0 * chi, one)[0][inner] for one in np.eye(count)])
            jumps = -np.linalg.pinv(team.sum(by_jump @ by_jump.T)) @ team.sum(by_jump @ misfit)
        rows = times_k(psi, chi, jumps)
        on_cells = rows.streamfunction + curl
        # Another energy, or an edited file, leaves more than the rounding of ψ and χ would.
        rough = np.sin(self.metrics.mesh.cell_ids.astype(np.int64) ** 2 % 1000003)
        rounding = 1e-5 * times_k(psi * rough, chi * rough, jumps).streamfunction
        sums = [np.abs(each[inner]).sum() for each in (on_cells, rounding, 1e-4 * curl)]
        left, *allowed = team.sum(sums)
        if is_own := bool(left < sum(allowed)):
            state.circulations[:] = -unknowns.sum_shared(on_cells, rows.jumps)
        return is_own

    def remember(self, memory: Memory, name: str, state: State) -> None:
        """Keep a state, or a tendency."""
        team = self.subdomain.team
        for row, values in zip(self.layout.row_names, state.fields, strict=True):
            memory.put(f"{name}/{row}", values)
        memory.numbers[f"{name}/circulations"] = team.broadcast(state.circulations.tolist())
        memory.numbers[f"{name}/work"] = team.share(state.work.tolist())

    def recall(self, memory: Memory, name: str, state: State) -> None:
        team = self.subdomain.team
        for row, values in zip(self.layout.row_names, state.fields, strict=True):
            values[:] = memory.get(f"{name}/{row}")
        state.circulations[:] = memory.numbers[f"{name}/circulations"]
        # Only the sum counts, but each rank's own part makes it the same to the last bit.
        state.work[:] = np.array(memory.numbers[f"{name}/work"])[team.rank :: team.size].sum(axis=0)

    def close(self) -> None:
        self.elliptic.close()
