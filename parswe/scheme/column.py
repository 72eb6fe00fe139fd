"""A stack of layers: its state and flow, and what one layer sees of the others."""

from collections.abc import Sequence

import numpy as np

from parswe.scheme.background import Background
from parswe.scheme.hamiltonian import Gradient, Hamiltonian
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.state import Flow, Layout, Potentials, State, mean_of
from parswe.scheme.stratification import LayerSettings
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled
from parswe.support.restart import Restart, Section


class StackedState:
    """The layers' states end to end, in one flat array. Its own views have a row for each."""

    def __init__(self, layout: Layout, count: int, values: Floats | None = None) -> None:
        self.layout = layout
        self.values = np.zeros(count * len(State(layout).values)) if values is None else values
        self.rows = self.values.reshape(count, -1)
        self.layers = [State(layout, row) for row in self.rows]
        self.thickness = self.rows[:, : layout.cells]
        self.work = self.rows[:, self.rows.shape[1] - layout.budgets :].T
        """(terms, layers)."""

    def save(self, restart: Restart, name: str) -> None:
        for index, state in enumerate(self.layers):
            state.save(of_layer(restart, index), name)

    def restore(self, restart: Restart, name: str) -> None:
        for index, state in enumerate(self.layers):
            state.restore(of_layer(restart, index), name)


def of_layer(restart: Restart, index: int) -> Restart:
    return Section(restart, f"layer_{index + 1}")


class StackedFlow:
    """Each layer's flow is a view of the stack's state, at the stack's time."""

    def __init__(
        self, time: float, state: StackedState, solutions: Sequence[tuple[Floats, Potentials]]
    ) -> None:
        self.state, pairs = state, zip(state.layers, solutions, strict=True)
        self.layers = [Flow(time, own, *solution) for own, solution in pairs]

    @property
    def time(self) -> float:
        return self.layers[0].time

    @time.setter
    def time(self, time: float) -> None:
        for flow in self.layers:
            flow.time = time

    def copy(self) -> "StackedFlow":
        state = StackedState(self.state.layout, len(self.layers), self.state.values.copy())
        solutions = [
            (f.unknowns.copy(), Potentials(*map(np.copy, f.potentials))) for f in self.layers
        ]
        return StackedFlow(self.time, state, solutions)

    def midway(self, other: "StackedFlow") -> "StackedFlow":
        values = mean_of(self.state.values, other.state.values)
        solutions = [
            (mean_of(a.unknowns, b.unknowns), Potentials(*map(mean_of, a.potentials, b.potentials)))
            for a, b in zip(self.layers, other.layers, strict=True)
        ]
        state = StackedState(self.state.layout, len(self.layers), values)
        return StackedFlow((self.time + other.time) / 2, state, solutions)


class Column:
    """What the layers share. The stack sets ``flow`` before it asks any layer for a gradient."""

    flow: StackedFlow
    velocities: Sequence[Floats]
    """Each layer's (2, cells), if a forcing term has asked for its neighbours'."""

    def __init__(self, settings: LayerSettings, backgrounds: Sequence[Background]) -> None:
        self.settings, self.weights, self.coupling = settings, settings.weights, settings.coupling
        self.initial_thickness = np.array([each.initial_thickness for each in backgrounds])
        self.rest_thickness = np.array([each.rest_thickness for each in backgrounds])
        self.topography = backgrounds[-1].topography

    def heads(self, state: StackedState) -> Floats:
        """(layers, cells). M/g, from its value at rest."""
        return self.coupling @ (state.thickness - self.rest_thickness)

    def surface(self, state: StackedState) -> Floats:
        """Its height, which over an abyss is measured from where it rests."""
        if self.settings.abyss_density:
            return self.heads(state)[0]
        return self.topography + state.thickness.sum(axis=0)


class Place:
    """Where a layer lies among the others, as a forcing term may ask. This one is alone."""

    index, count, relative_density = 0, 1, 1.0
    """Its number from 0 at the top; the number of layers; its density over the top one's."""
    column: Column

    def __init__(self, background: Background) -> None:
        self.rest_depth = background.rest_thickness
        """Of all the layers together."""

    @property
    def is_top(self) -> bool:
        return self.index == 0

    @property
    def is_lowest(self) -> bool:
        return self.index == self.count - 1

    def load(self, flow: Flow) -> Floats:
        """The weight of the whole column beyond that at rest, in metres of the top layer."""
        return flow.state.thickness - self.rest_depth


class PlaceInStack(Place):
    def __init__(self, column: Column, index: int) -> None:
        self.column, self.index, self.count = column, index, column.settings.count
        self.relative_density = float(column.weights[index])
        self.rest_depth = column.rest_thickness.sum(axis=0)

    def load(self, flow: Flow) -> Floats:
        column = self.column
        return column.weights @ (column.flow.state.thickness - column.rest_thickness)


class LayerHamiltonian(Hamiltonian):
    """Has M in the place of g (h + b), which makes Φ the stack's derivative over ρ_k."""

    def __init__(self, kinetic: KineticEnergy, background: Background, place: Place) -> None:
        super().__init__(kinetic, background)
        self._column = place.column
        self._factors = background.gravity * place.column.coupling[place.index]

    def _complete(self, flow: Flow) -> Gradient:
        fixed, phi, q = self._background, self._geopotential, self._potential_vorticity
        fixed.domain.subdomain.cells.exchange(phi)
        _add_montgomery(
            self._column.flow.state.rows, self._column.rest_thickness, self._factors, phi
        )
        _divide_vorticity(flow.state.fields, fixed.coriolis, q)
        return Gradient(flow.potentials, phi, q)


@compiled
def _add_montgomery(states: Floats, rests: Floats, factors: Floats, phi: Floats) -> None:
    """Each row of ``states`` begins with its thickness."""
    for j in range(len(factors)):
        h, rest, factor = states[j], rests[j], factors[j]
        for i in range(len(phi)):
            phi[i] += factor * (h[i] - rest[i])


@compiled
def _divide_vorticity(state: Floats, f: Floats, q: Floats) -> None:
    h, zeta = state[0], state[1]
    for i in range(len(q)):
        q[i] = (f[i] + zeta[i]) / h[i]
