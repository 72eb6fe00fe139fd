"""A stack as a stepper sees it. Each layer does its own part, side by side with the others."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from parswe.errors import RunError
from parswe.layers.layer import Layer
from parswe.parallel.lockstep import side_by_side
from parswe.parallel.team import Item
from parswe.scheme.column import Column, StackedFlow, StackedState, of_layer
from parswe.scheme.health import ThicknessError
from parswe.stepping.first_guess import FirstGuess
from parswe.stepping.protocols import Rates
from parswe.support.arrays import Floats
from parswe.support.restart import Restart, Restartable

_THIN_PERCENT = 25
_THINNING = "Layers cannot vanish: make it thicker in layers.thickness, or weaken the flow."


class _LayerError(Exception):
    """Has a layer's number and its error."""


class StackedDynamics:
    def __init__(self, layers: Sequence[Layer], column: Column) -> None:
        self.layers, self.column, self._layout = layers, column, layers[0].layout
        self._geopotential = np.zeros((len(layers), self._layout.cells))
        self.size = self._geopotential.size
        terms = layers[0].forces.terms.values()
        self._needs_velocities = any(term.needs_velocities() for term in terms)

    def each(self, work: Callable[..., Item], *arguments: Iterable[Any]) -> list[Item]:
        """Map a function over arguments with an item for each layer. A failure names its layer."""

        def piece(number: int, *own: Any) -> Item:
            try:
                return work(*own)
            except RunError as error:
                raise _LayerError(number, error) from None

        try:
            return side_by_side(
                self._layout.team, piece, range(1, len(self.layers) + 1), *arguments
            )
        except _LayerError as failure:
            number, error = failure.args
        if isinstance(error, ThicknessError):
            raise RunError(
                f"Layer {number} has thinned out {error.finding}. {_THINNING} If the step is "
                'unstable, shorten time.dt or set it to "auto".'
            )
        thin = self.thinnest(self.column.flow.state)
        raise RunError(
            f"In layer {number}: {error}" + f" But first, {thin}. {_THINNING}" * bool(thin)
        )

    def thinnest(self, state: StackedState) -> str:
        """The layer that has thinned the most, in words, if that may be why a run has failed."""
        locate = self.layers[0].scheme.metrics.subdomain.locate
        found = [locate(-left) for left in state.thickness / self.column.initial_thickness]
        index = max(range(len(found)), key=lambda k: found[k][0])
        percent, place = -100 * found[index][0], found[index][1]
        words = (
            f"layer {index + 1} has thinned to {percent:.2g} % of its first thickness at {place}"
        )
        return words if percent < _THIN_PERCENT else ""

    def new_state(self, values: Floats | None = None) -> StackedState:
        return StackedState(self._layout, len(self.layers), values)

    def new_flow(self) -> StackedFlow:
        flows = [layer.dynamics.new_flow() for layer in self.layers]
        return StackedFlow(0.0, self.new_state(), [(f.unknowns, f.potentials) for f in flows])

    def solve(self, flow: StackedFlow, rtol: float | None = None) -> None:
        self.each(lambda layer, own: layer.solver.solve(own, rtol), self.layers, flow.layers)

    def approach(self, flow: StackedFlow, reduction: float) -> None:
        self.each(
            lambda layer, own: layer.solver.approach(own, reduction), self.layers, flow.layers
        )

    def _show(self, flow: StackedFlow) -> None:
        """Let each layer see the others."""
        self.column.flow = flow
        if self._needs_velocities:
            self.column.velocities = self.each(
                lambda layer, own: layer.view(own).velocity, self.layers, flow.layers
            )

    def tendency(self, flow: StackedFlow, out: StackedState) -> Floats:
        self._show(flow)
        self.each(
            lambda layer, own, rate, phi: np.copyto(phi, layer.dynamics.tendency(own, rate)),
            self.layers,
            flow.layers,
            out.layers,
            self._geopotential,
        )
        return self._geopotential.ravel()

    def mean_tendency(self, early: StackedFlow, late: StackedFlow, out: StackedState) -> None:
        """The potential energy is quadratic, so M of the mean thicknesses is its exact gradient."""
        self._show(mean := early.midway(late))
        flows = early.layers, late.layers, out.layers, mean.layers
        self.each(lambda layer, *own: layer.dynamics.mean_tendency(*own), self.layers, *flows)


class EachLayer:
    """Like parts of the layers, each kept in its own section of a checkpoint."""

    def __init__(self, parts: Sequence[Restartable]) -> None:
        self._parts = parts

    def save(self, restart: Restart) -> None:
        for index, part in enumerate(self._parts):
            part.save(of_layer(restart, index))

    def restore(self, restart: Restart) -> None:
        for index, part in enumerate(self._parts):
            part.restore(of_layer(restart, index))


class StackedGuess(EachLayer):
    """Solves a stage in all the layers together, each from its own `FirstGuess`."""

    def __init__(self, dynamics: StackedDynamics, stages: int, name: str) -> None:
        self._each = dynamics.each
        self._guesses = [layer.new_guess(stages, name) for layer in dynamics.layers]
        super().__init__(self._guesses)

    def solve(self, flow: StackedFlow, before: StackedFlow, stage: int, impulse: Floats) -> None:
        guesses, count = self._guesses, len(self._guesses)
        own = flow.layers, before.layers, [stage] * count, impulse.reshape(count, -1)
        self._each(FirstGuess.solve, guesses, *own)

    def forget(self) -> None:
        for guess in self._guesses:
            guess.forget()

    def warm_up(self) -> None:
        self._guesses[0].warm_up()


class StackedPressure:
    """The gradient of M, which the forward-backward step takes at a time of its own."""

    def __init__(self, dynamics: StackedDynamics) -> None:
        self._dynamics, column, lowest = dynamics, dynamics.column, dynamics.layers[-1]
        self.gravity, self._rest = lowest.background.gravity, column.rest_thickness
        self._coupling = column.coupling - lowest.forces.lost_gravity * column.weights

    def height(self, state: StackedState) -> Floats:
        return self._coupling @ (state.thickness - self._rest)

    def push(self, state: StackedState, impulse: Floats) -> None:
        own = self._dynamics.layers, impulse.reshape(self._rest.shape), state.layers
        self._dynamics.each(lambda layer, *rest: layer.scheme.walls.push(*rest), *own)


class StackedMeter:
    """Every layer carries the fastest vertical mode's waves, with its own current and damping."""

    def __init__(self, dynamics: StackedDynamics) -> None:
        self._each, self._column = dynamics.each, dynamics.column
        self._thinnest = dynamics.thinnest
        self._meters = [layer.meter for layer in dynamics.layers]

    def _depth(self, flow: StackedFlow) -> Floats:
        self._column.flow = flow
        return self._column.settings.fastest_depth(flow.state.thickness)

    def _rates(self, flow: StackedFlow) -> list[Rates]:
        depth = self._depth(flow)
        return self._each(lambda meter, own: meter.measure(own, depth), self._meters, flow.layers)

    def measure(self, flow: StackedFlow) -> Rates:
        return Rates(*np.max(self._rates(flow), axis=0).tolist())

    def least_left(self, flow: StackedFlow, before: StackedFlow | None = None) -> float:
        earlier = before.layers if before else [None] * len(flow.layers)
        return min(
            self._each(lambda m, *own: m.least_left(*own), self._meters, flow.layers, earlier)
        )

    def where_fastest(self, flow: StackedFlow) -> str:
        index = int(np.argmax([each.fastest for each in self._rates(flow)]))
        place = self._meters[index].where_fastest(flow.layers[index], self._depth(flow))
        return "; ".join(filter(None, [f"{place} (layer {index + 1})", self._thinnest(flow.state)]))
