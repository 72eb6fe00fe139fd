"""The fluid of a run with [layers]: each is the one layer's scheme, under a shared pressure."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from parswe.cases.start import layered_fields
from parswe.config import Config
from parswe.forcing.context import Context
from parswe.inputs.domain import Domain
from parswe.inputs.levels import evaluate_in_layers
from parswe.inputs.quantities import TRACER
from parswe.layers.dynamics import (
    EachLayer,
    StackedDynamics,
    StackedGuess,
    StackedMeter,
    StackedPressure,
)
from parswe.layers.fluid import Fluid
from parswe.layers.layer import FIRST_RTOL, Layer
from parswe.layers.modal_step import ModalStep, StackedNorm
from parswe.output.fields import layer_fields
from parswe.output.stacked_fields import StackedSnapshot, stacked_fields
from parswe.parallel.team import Resources
from parswe.scheme.background import Background
from parswe.scheme.catalog import choose_scheme
from parswe.scheme.column import Column, LayerHamiltonian, PlaceInStack, StackedFlow, of_layer
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.health import check_state
from parswe.scheme.invariants import Invariants, cell_invariants, kinetic_energy
from parswe.scheme.preconditioners import choose_preconditioner
from parswe.stepping.catalog import StepperParts, choose_linear_step, make_stepper
from parswe.stepping.linear_step import LinearStep
from parswe.support.arrays import Floats
from parswe.support.restart import Restart, Restartable


class StackedInvariants(NamedTuple):
    """The sums over the layers. Energy is over the top layer's density."""

    mass: float
    circulation: float
    energy: float
    enstrophy: float
    layers: tuple[Invariants, ...]
    """Each one's own, of which the energy is the kinetic part."""

    def drift_from(self, start: "StackedInvariants") -> dict[str, float]:
        """The stack's drift of energy, and the worst layer's of the others."""
        drifts = [
            now._replace(energy=self.energy).drift_from(then._replace(energy=start.energy))
            for now, then in zip(self.layers, start.layers, strict=True)
        ]
        return {name: max((each[name] for each in drifts), key=abs) for name in drifts[0]}

    def columns(self) -> list[dict[str, float]]:
        """What each layer adds to the diagnostics."""
        names = {"kinetic_energy": "energy"} | {n: n for n in ("mass", "circulation", "enstrophy")}
        return [{key: getattr(own, name) for key, name in names.items()} for own in self.layers]


class Stack(Fluid):
    boundaries = None

    def __init__(self, config: Config, domain: Domain, held: Resources) -> None:
        assert config.layers is not None
        self._config, self._domain, settings, say = config, domain, config.layers, domain.say
        # What every layer would say is said once.
        domain.say = cache(say)
        first = choose_scheme(domain.subdomain, config.scheme)
        self._metrics = metrics = first.metrics
        self._new_scheme = partial(choose_scheme, domain.subdomain, config.scheme, metrics)
        self._given = layered_fields(config.case, config.topography, config.mesh, domain, settings)
        backgrounds = [Background(domain, metrics, given) for given in self._given]
        self._column = column = Column(settings, backgrounds)
        depth = settings.fastest_depth(column.initial_thickness)
        self.layers: list[Layer] = []
        for index, fixed in enumerate(backgrounds):
            scheme, place = self._new_scheme() if index else first, PlaceInStack(column, index)
            # PETSc's own iteration could not share its sums between the layers.
            wanted = config.solver, scheme.walls, fixed.initial_thickness, domain.say
            energy = partial(LayerHamiltonian, place=place)
            layer = Layer(scheme, fixed, energy, choose_preconditioner(*wanted, "joint"), held)
            opened_by = self.layers[0].forces if index else None
            layer.drive(config, Context(scheme, fixed, place), None, opened_by, depth)
            self.layers.append(layer)
        domain.say = say
        self.dynamics = dynamics = StackedDynamics(self.layers, column)
        self.meter = StackedMeter(dynamics)
        parts = StepperParts(
            partial(StackedGuess, dynamics),
            partial(StackedPressure, dynamics),
            partial(ModalStep, dynamics, self._mode_step),
            partial(StackedNorm, dynamics),
        )
        self.stepper = make_stepper(config.time, dynamics, parts, metrics, say)
        held.callback(self.stepper.close)
        of_layer = layer_fields(config.scheme.walls == "weak", config.tracers)
        self.field_table = stacked_fields(of_layer, settings.count)

    def _mode_step(self, depth: Floats) -> LinearStep:
        scheme, lowest = self._new_scheme(), self.layers[-1]
        given = {"coriolis": lowest.background.coriolis, "topography": -depth, "thickness": depth}
        scheme.walls.set_depth(depth)
        system = EllipticSystem(scheme.walls, scheme.new_kinetic_energy())
        background = Background(self._domain, self._metrics, given)
        return choose_linear_step(system, lowest.solver.method, scheme, background)

    def _each(self, work: Callable[..., Any], flow: StackedFlow) -> list[Any]:
        return self.dynamics.each(work, self.layers, flow.layers)

    def start(self) -> StackedFlow:
        config, flow = self._config, self.dynamics.new_flow()
        for number, (layer, own) in enumerate(zip(self.layers, flow.layers, strict=True), 1):
            for line in layer.warnings(config):
                self._domain.say(line.replace("the thickness", f"layer {number}'s thickness", 1))
            layer.fill(own.state, self._given.pop(0))
        for index, (name, sources) in enumerate(config.tracers.items()):
            wanted = f"tracers.{name}", sources, TRACER, self._domain, len(self.layers)
            for state, values in zip(flow.state.layers, evaluate_in_layers(*wanted), strict=True):
                state.tracers[index] = state.thickness * values
        self._column.flow = flow
        self.dynamics.solve(flow, min(config.solver.rtol, self.stepper.rtol, FIRST_RTOL))
        return flow

    def check(self, flow: StackedFlow) -> None:
        self.dynamics.each(partial(check_state, self._domain.subdomain), flow.layers)

    def view(self, flow: StackedFlow, dt: float) -> StackedSnapshot:
        views = [layer.view(own) for layer, own in zip(self.layers, flow.layers, strict=True)]
        return StackedSnapshot(flow, self._column, views)

    def surface(self, flow: StackedFlow) -> Floats:
        return self._column.surface(flow.state)

    def invariants(self, flow: StackedFlow) -> StackedInvariants:
        column, metrics = self._column, self._metrics
        layers = self._each(
            lambda layer, own: cell_invariants(metrics, layer.background, own.state)._replace(
                energy=kinetic_energy(metrics, layer.elliptic, own)
            ),
            flow,
        )
        mass, circulation, _, enstrophy, _ = np.sum(layers, axis=0).tolist()
        stored = (flow.state.thickness - column.rest_thickness) * column.heads(flow.state)
        potential = self._domain.planet.gravity / 2 * metrics.integrate(stored)
        energy = float(column.weights @ (potential + [each.energy for each in layers]))
        return StackedInvariants(mass, circulation, energy, enstrophy, tuple(layers))

    def read_invariants(self, numbers: list[Any]) -> StackedInvariants:
        whole = StackedInvariants(*numbers)
        return whole._replace(layers=tuple(Invariants(*each) for each in whole.layers))

    def work(self, flow: StackedFlow) -> Floats:
        return flow.state.work @ self._column.weights

    def errors(self, flow: StackedFlow) -> None:
        """The cases' exact solutions are of one layer."""

    def solvers(self) -> Restartable:
        return EachLayer([layer.solver for layer in self.layers])

    def save(self, restart: Restart, flow: StackedFlow) -> None:
        for index, layer in enumerate(self.layers):
            layer.save(of_layer(restart, index), flow.layers[index])

    def restore(self, restart: Restart, flow: StackedFlow) -> None:
        for index, layer in enumerate(self.layers):
            layer.restore(of_layer(restart, index), flow.layers[index])

    def migrate(self, restart: Restart, flow: StackedFlow, initial: Any) -> None:
        """No older scheme had layers."""
