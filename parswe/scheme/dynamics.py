"""The equations of motion, as a stepper sees them: a bracket of a Hamiltonian, plus forcing."""

from collections.abc import Callable

import numpy as np

from parswe.scheme.bracket import Bracket
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.hamiltonian import Gradient, Hamiltonian, mean_concentration
from parswe.scheme.state import Flow, Layout, State
from parswe.scheme.walls import Walls
from parswe.support.arrays import Floats

AddForcing = Callable[[Flow, Gradient, Floats, State], None]
"""Adds to a tendency, given a flow, its gradient and its tracers' concentrations."""


class Dynamics:
    def __init__(
        self,
        hamiltonian: Hamiltonian,
        bracket: Bracket,
        add_forcing: AddForcing,
        solver: EllipticSolver,
        walls: Walls,
        layout: Layout,
    ) -> None:
        self._hamiltonian, self._bracket, self._add_forcing = hamiltonian, bracket, add_forcing
        self._solver, self._walls, self._layout = solver, walls, layout
        self._stage, self.size = walls.metrics.subdomain.engine.stage, layout.cells

    def new_state(self, values: Floats | None = None) -> State:
        return State(self._layout, values)

    def new_flow(self) -> Flow:
        unknowns, vector = self._walls.unknowns, np.zeros(self._walls.unknowns.count)
        potentials = unknowns.view(vector) or unknowns.new_potentials()
        return Flow(0.0, self.new_state(), vector, potentials)

    def solve(self, flow: Flow, rtol: float | None = None) -> None:
        self._solver.solve(flow, rtol)

    def approach(self, flow: Flow, reduction: float) -> None:
        self._solver.approach(flow, reduction)

    def tendency(self, flow: Flow, out: State) -> Floats:
        """Write the rate of change of a solved flow's state, and return its Φ."""
        with self._stage("bracket"):
            gradient = self._hamiltonian.gradient(flow)
            self._evolve(flow, gradient, flow.state.tracers / flow.state.thickness, out)
        return gradient.geopotential

    def mean_tendency(self, early: Flow, late: Flow, out: State, mean: Flow | None = None) -> None:
        """The same between two flows, from discrete gradients, so that a whole step conserves."""
        with self._stage("bracket"):
            first, second, mean = early.state, late.state, mean or early.midway(late)
            gradient = self._hamiltonian.discrete_gradient(early, late, mean)
            thicknesses = (first.thickness, second.thickness)
            pairs = zip(first.tracers, second.tracers, strict=True)
            tracers = np.array([mean_concentration(pair, thicknesses) for pair in pairs])
            self._evolve(mean, gradient, tracers.reshape(first.tracers.shape), out)

    def _evolve(self, flow: Flow, gradient: Gradient, tracers: Floats, out: State) -> None:
        on_jumps = self._bracket.tendencies(gradient, out.fields)
        out.circulations[:] = out.wall_circulations[:] = 0
        self._walls.add_rates(gradient, on_jumps, out)
        for concentration, rate in zip(tracers, out.tracers, strict=True):
            self._bracket.transport(gradient.potentials, concentration, rate)
        self._add_forcing(flow, gradient, tracers, out)
