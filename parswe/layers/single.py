"""The fluid of a run without [layers]."""

from functools import partial
from typing import Any

from parswe.cases.from_file import FromFile
from parswe.cases.norms import measure_errors
from parswe.cases.start import initial_fields
from parswe.config import Config
from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.forcing.boundaries.stretches import left_closed
from parswe.forcing.context import Context
from parswe.inputs.domain import Domain
from parswe.inputs.levels import evaluate_in_layers
from parswe.inputs.quantities import TRACER
from parswe.layers.fluid import Fluid
from parswe.layers.layer import FIRST_RTOL, Layer
from parswe.output.fields import OPEN_FIELDS, Snapshot, layer_fields
from parswe.parallel.team import Resources
from parswe.scheme import migration
from parswe.scheme.background import Background
from parswe.scheme.catalog import choose_scheme
from parswe.scheme.hamiltonian import Hamiltonian
from parswe.scheme.health import check_state
from parswe.scheme.invariants import Invariants, measure_invariants
from parswe.scheme.preconditioners import choose_preconditioner
from parswe.scheme.state import Flow
from parswe.stepping.catalog import make_stepper, parts_of_layer
from parswe.support.arrays import Floats
from parswe.support.restart import Restart, Restartable


class Single(Fluid):
    def __init__(self, config: Config, domain: Domain, held: Resources) -> None:
        self._config, self._domain, say = config, domain, domain.say
        scheme = choose_scheme(domain.subdomain, config.scheme)
        self._given = initial_fields(config.case, config.topography, config.mesh, domain)
        fixed = Background(domain, scheme.metrics, self._given)
        chosen = choose_preconditioner(config.solver, scheme.walls, fixed.initial_thickness, say)
        self._layer = layer = Layer(scheme, fixed, Hamiltonian, chosen, held)
        self.boundaries = self._open_boundaries(context := Context(scheme, fixed))
        layer.drive(config, context, self.boundaries)
        self.layers, self.dynamics, self.meter = [layer], layer.dynamics, layer.meter
        elliptic, lost = (layer.elliptic, layer.solver), layer.forces.lost_gravity
        parts = parts_of_layer(self.dynamics, elliptic, scheme, fixed, lost, self.boundaries)
        self.stepper = make_stepper(config.time, self.dynamics, parts, scheme.metrics, say)
        held.callback(self.stepper.close)
        self.field_table = layer_fields(config.scheme.walls == "weak", config.tracers)
        self.field_table |= OPEN_FIELDS if self.boundaries else {}

    def _open_boundaries(self, context: Context) -> OpenBoundaries | None:
        config, opened = self._config, None
        if config.boundaries:
            is_continued = isinstance(config.case, FromFile)
            opened = OpenBoundaries(config.boundaries, context, list(config.tracers), is_continued)
        stretches = [each.stretch for each in opened.openings] if opened else []
        for line in left_closed(self._domain.subdomain.mesh, stretches):
            self._domain.say(line)
        return opened

    def start(self) -> Flow:
        config, layer, flow = self._config, self._layer, self.dynamics.new_flow()
        for line in layer.warnings(config):
            self._domain.say(line)
        layer.fill(state := flow.state, self._given)
        del self._given
        for index, (name, source) in enumerate(config.tracers.items()):
            [concentration] = evaluate_in_layers(f"tracers.{name}", source, TRACER, self._domain, 1)
            state.tracers[index] = state.thickness * concentration
        if self.boundaries:
            self.boundaries.start(state)
        layer.solver.solve(flow, min(config.solver.rtol, self.stepper.rtol, FIRST_RTOL))
        return flow

    def check(self, flow: Flow) -> None:
        check_state(self._domain.subdomain, flow)

    def view(self, flow: Flow, dt: float) -> Snapshot:
        snapshot = self._layer.view(flow)
        if self.boundaries:
            last_step = flow, self._layer.hamiltonian, dt
            snapshot.through_boundaries = partial(self.boundaries.divergence_after, *last_step)
        return snapshot

    def surface(self, flow: Flow) -> Floats:
        return flow.state.thickness + self._layer.background.topography

    def invariants(self, flow: Flow) -> Invariants:
        layer = self._layer
        return measure_invariants(layer.scheme.metrics, layer.background, layer.elliptic, flow)

    def read_invariants(self, numbers: list[Any]) -> Invariants:
        return Invariants(*numbers)

    def work(self, flow: Flow) -> Floats:
        return flow.state.work

    def errors(self, flow: Flow) -> dict[str, dict[str, float]] | None:
        config, layer = self._config, self._layer
        exact = config.case.forced(self._domain, flow.time, config.forcing)
        if exact is None or config.topography is not None or self.boundaries:
            return None
        bottom, velocity = layer.background.topography, layer.scheme.velocity
        return measure_errors(bottom, velocity, layer.decomposition, flow, exact)

    def solvers(self) -> Restartable:
        return self._layer.solver

    def save(self, restart: Restart, flow: Flow) -> None:
        self._layer.save(restart, flow)
        migration.mark(self._layer.scheme.metrics, restart)

    def restore(self, restart: Restart, flow: Flow) -> None:
        self._layer.restore(restart, flow)

    def migrate(self, restart: Restart, flow: Flow, initial: Invariants) -> Invariants | None:
        layer, metrics = self._layer, self._layer.scheme.metrics
        if not migration.is_outdated(metrics, restart):
            return None
        elliptic = layer.elliptic, layer.solver
        return migration.migrate(metrics, layer.background, elliptic, flow, initial)
