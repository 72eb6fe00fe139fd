"""The equations of motion: from a state to its potentials, and on to its tendency."""

import numpy as np

from parswe.arrays import Floats
from parswe.compiled import compiled
from parswe.scheme.elliptic import Elliptic
from parswe.scheme.fused import FusedKernels
from parswe.scheme.kernels import Gradient, Kernels
from parswe.scheme.matrices import MatrixKernels
from parswe.scheme.metrics import Metrics
from parswe.scheme.settings import SchemeSettings, SolverSettings
from parswe.scheme.state import Flow, Layout, Potentials, State
from parswe.scheme.velocity import Velocity


class Background:
    """The fixed fields of a run, on a rank's cells."""

    def __init__(self, gravity: float, coriolis: Floats, topography: Floats, level: Floats) -> None:
        self.gravity, self.coriolis, self.topography = gravity, coriolis, topography
        self.rest_thickness = level - topography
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
        scheme: SchemeSettings,
        solver: SolverSettings,
        tracers: int = 0,
    ) -> None:
        self.metrics, self.background, self._solver_settings = metrics, background, solver
        self.subdomain = metrics.subdomain
        self.form = scheme.kernels or ("fused" if metrics.mesh.degree == 3 else "matrices")
        form = FusedKernels if self.form == "fused" else MatrixKernels
        self.kernels: Kernels = form(metrics, nambu=scheme.bracket == "energy-enstrophy")
        self.elliptic = Elliptic(metrics, self.kernels, solver)
        self.velocity = Velocity(metrics, self.elliptic.unknowns)
        self.layout = Layout(len(metrics.area), self.elliptic.unknowns.shared_count, tracers)
        self._geopotential, self._potential_vorticity = np.zeros((2, len(metrics.area)))

    def new_flow(self) -> Flow:
        unknowns = np.zeros(self.elliptic.unknowns.count)
        return Flow(0.0, State(self.layout), unknowns, self.elliptic.new_potentials())

    def solve(self, flow: Flow, rtol: float | None = None) -> None:
        self.elliptic.solve(flow, rtol)

    def gradient(self, flow: Flow) -> Gradient:
        """(ψ, χ), Φ and q of a solved flow. The next call reuses the arrays."""
        geopotential, pv, fixed = self._geopotential, self._potential_vorticity, self.background
        self.kernels.kinetic_potential(flow.potentials, flow.state.thickness, geopotential)
        self.subdomain.cells.exchange(geopotential)
        constants = (fixed.gravity, fixed.coriolis, fixed.rest_thickness)
        _finish_gradient(flow.state.fields, constants, geopotential, pv)
        return Gradient(flow.potentials, geopotential, pv)

    def tendency(self, flow: Flow, out: State) -> None:
        """The rate of change of a solved flow's state."""
        with self.subdomain.engine.stage("bracket"):
            self._bracket(self.gradient(flow), flow.state.tracers / flow.state.thickness, out)

    def _bracket(self, gradient: Gradient, concentrations: Floats, out: State) -> None:
        on_jumps = self.kernels.bracket(gradient, out.fields)
        coasts = self.elliptic.unknowns.coast_count
        out.circulations[:coasts] = 0
        if len(on_jumps):
            out.circulations[coasts:] = self.subdomain.team.sum(on_jumps)
        for concentration, rate in zip(concentrations, out.tracers, strict=True):
            self.kernels.transport(gradient.potentials, concentration, rate)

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
        rows: Potentials = held.new_potentials()
        self.kernels.multiply(flow.potentials, rows)
        on_cells = rows.streamfunction + self.metrics.area * state.vorticity
        state.circulations[:] = -self.elliptic.unknowns.sum_shared(on_cells, rows.jumps)

    def close(self) -> None:
        self.elliptic.close()
