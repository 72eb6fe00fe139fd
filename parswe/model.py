"""A model: a state on a mesh, and the means to advance it."""

import math
import time
from collections.abc import Callable
from functools import partial
from types import TracebackType
from typing import Any, Self

from parswe.cases.from_file import FromFile
from parswe.cases.inheritance import broken_tide, inherit
from parswe.cases.norms import measure_errors
from parswe.cases.start import fill_state, initial_fields
from parswe.config import Config
from parswe.errors import InputError
from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.forcing.boundaries.stretches import left_closed
from parswe.forcing.context import Context
from parswe.forcing.forces import Forces
from parswe.inputs.domain import Domain
from parswe.inputs.quantities import TRACER
from parswe.inputs.series import Input, evaluate
from parswe.mesh.mesh import Mesh
from parswe.output.fields import FIELDS, OPEN_FIELDS, WEAK_WALL_FIELDS, Snapshot, tracer_field
from parswe.parallel.distributed_mesh import DistributedMesh
from parswe.parallel.engine import Engine
from parswe.parallel.team import Resources
from parswe.scheme import migration
from parswe.scheme.background import Background
from parswe.scheme.catalog import choose_scheme
from parswe.scheme.circulations import Circulations
from parswe.scheme.decomposition import Decomposition
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.hamiltonian import Hamiltonian
from parswe.scheme.invariants import Invariants, measure_invariants
from parswe.scheme.preconditioners import choose_preconditioner
from parswe.scheme.state import Flow, Layout
from parswe.scheme.steepness import steepness_warnings
from parswe.solvers.start import start_engine
from parswe.stepping.catalog import make_stepper
from parswe.stepping.false_rotation import rotation_gain
from parswe.stepping.protocols import Rates
from parswe.stepping.rates import RateMeter
from parswe.stepping.rk4 import STABLE_FREQUENCY
from parswe.stepping.step_size import StepSize
from parswe.support.arrays import Floats
from parswe.support.durations import to_seconds
from parswe.support.restart import Hooks, Restart, Restartable
from parswe.support.settings import plain, suggest

# The first solve starts from nothing, and all drift is measured from it.
_FIRST_RTOL = 1e-10


class Model:
    """All ranks make a model together, call its methods together, and close it together.

    ``say`` receives, on the root, any line that the user should see. The model closes the
    engine only if it started one, which it does on ``communicator``, by default the whole job.
    """

    def __init__(
        self,
        config: Config,
        engine: Engine | None = None,
        say: Callable[[str], None] = lambda line: None,
        *,
        communicator: Any = None,
    ) -> None:
        if not isinstance(config, Config):
            raise InputError(f"A model takes what parswe.configure returns, not {config!r}.")
        self.engine = engine or start_engine(communicator=communicator)
        self.team = self.engine.team
        self.say = say if self.team.is_root else lambda line: None
        with Resources(self.team) as held, self.engine.stage("set-up"):
            if engine is None:
                held.callback(self.engine.close)
            inherited = inherit(config.case, config.planet, config.time, self.team, self.say)
            self.config = config.model_copy(update=inherited) if inherited else config
            for line in broken_tide(config.case, config.tidal_ramps(), self.team):
                self.say(line)
            self._start(self._assemble(self.config, held))
            self._held = held.pop_all()

    def _assemble(self, config: Config, held: Resources) -> dict[str, Floats]:
        """Make the parts, and return the initial fields."""
        planet, terms, say = config.planet, config.forcing.terms(), self.say
        any_triangles = config.scheme.takes_any_triangles
        self.sharing = DistributedMesh(self.engine, config.mesh, planet.radius, say, any_triangles)
        self.subdomain = self.sharing.subdomain
        self.domain = Domain(self.subdomain, planet, self.sharing.whole, config.time.clock, say)
        self.domain.mesh_file = getattr(config.mesh, "file", None)
        self.scheme = scheme = choose_scheme(self.subdomain, config.scheme)
        metrics, walls, kinetic = scheme.metrics, scheme.walls, scheme.new_kinetic_energy()
        given = initial_fields(config.case, config.topography, config.mesh, self.domain)
        self.background = fixed = Background(self.domain, metrics, given)
        self.hamiltonian = energy = Hamiltonian(kinetic, fixed)
        walls.set_depth(fixed.initial_thickness)
        self.elliptic = EllipticSystem(walls, kinetic)
        chosen = choose_preconditioner(config.solver, walls, fixed.initial_thickness, say)
        self.solver = solver = EllipticSolver(self.elliptic, metrics, chosen)
        held.callback(solver.close)
        self.decomposition = Decomposition(walls, scheme.new_kinetic_energy, chosen)
        held.callback(self.decomposition.close)
        self.boundaries = self._open_boundaries(context := Context(scheme, fixed))
        self.forces = forces = Forces(context, energy, terms, config.time.duration, self.boundaries)
        sizes = (len(metrics.area), walls.unknowns.shared_count, len(config.tracers))
        layout = Layout(*sizes, forces.budget_count, self.team, walls.cells)
        self.dynamics = Dynamics(energy, scheme.bracket, forces.add, solver, walls, layout)
        gain = rotation_gain(scheme, (self.elliptic, solver), fixed, layout)
        self._meter = RateMeter(metrics, fixed, kinetic, forces, gain)
        parts = (self.dynamics, (self.elliptic, solver), scheme, fixed)
        self.stepper = make_stepper(config.time, *parts, say, forces.lost_gravity, self.boundaries)
        held.callback(self.stepper.close)
        return given

    def _open_boundaries(self, context: Context) -> OpenBoundaries | None:
        config, opened = self.config, None
        if config.boundaries:
            is_continued = isinstance(config.case, FromFile)
            opened = OpenBoundaries(config.boundaries, context, list(config.tracers), is_continued)
        stretches = [each.stretch for each in opened.openings] if opened else []
        for line in left_closed(self.subdomain.mesh, stretches):
            self.say(line)
        return opened

    def _start(self, given: dict[str, Floats]) -> None:
        """Fill and solve the first flow."""
        config, scheme, stepper = self.config, self.scheme, self.stepper
        energy = config.scheme.kinetic_energy
        for line in steepness_warnings(energy, scheme.metrics, given["thickness"]):
            self.say(line)
        self.flow: Flow = self.dynamics.new_flow()
        state, self.field_table = self.flow.state, dict(FIELDS)
        if config.scheme.walls == "weak":
            self.field_table |= WEAK_WALL_FIELDS
        circulations = Circulations(scheme.walls, self.elliptic.kinetic)
        fill_state(state, given, scheme.velocity, circulations, self.solver.settings)
        for index, (name, source) in enumerate(config.tracers.items()):
            concentration = evaluate(Input(f"tracers.{name}", source, TRACER), self.domain)
            state.tracers[index] = state.thickness * concentration
            self.field_table[name] = tracer_field(index, name)
        if self.boundaries:
            self.boundaries.start(state)
            self.field_table |= OPEN_FIELDS
        self.solver.solve(self.flow, min(config.solver.rtol, stepper.rtol, _FIRST_RTOL))
        self.solver.iterations = self.steps = 0
        self.initial_invariants = self.invariants()
        stepper.warm_up(self.flow)
        limits = (self._meter, stepper.longest_step, self.forces.pacing)
        self.pace = StepSize(config.time, self.flow, *limits)
        self.dt = self.pace.limit
        """The length of the last step."""
        self.longest_dt = self.stepping_seconds = 0.0

    @property
    def mesh(self) -> Mesh | None:
        """The whole mesh, on the root; None elsewhere."""
        return self.sharing.whole() if self.team.is_root else None

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self.flow.time

    @property
    def cell_count(self) -> int:
        return self.subdomain.cells.total_count

    @property
    def iterations(self) -> int:
        """Those of all the steps' elliptic solves."""
        return self.solver.iterations

    def rates(self) -> Rates:
        return self._meter.measure(self.flow)

    def longest_step(self) -> float:
        """The longest step that the stepper can take from the present flow."""
        return self.stepper.longest_step(self.rates())

    def courant(self) -> float:
        """The last step over the longest that RK4 could take from the present flow."""
        return self.dt * self.rates().fastest / STABLE_FREQUENCY

    def step(self, until: float | str = math.inf) -> None:
        """Take one step: the longest allowed, or one of the equal steps that end at ``until``.

        If it fails, the model keeps the state that it had.
        """
        started, until = time.perf_counter(), to_seconds(until)
        if until <= self.time:
            raise InputError(
                f"Cannot step to {until:g} s: the model is already at {self.time:g} s."
            )
        self.pace.refuse_stalling(before := self.flow)
        dt, end, meets_record = self.pace.next_step(self.time, until)
        self.forces.begin_step(dt, self.time)
        self.flow = self.stepper.step(before, dt)
        if end is not None:
            self.flow.time = end
        self.dt, self.longest_dt = dt, max(dt, self.longest_dt)
        self.steps += 1
        self.pace.stepped(before, self.flow, self.steps, meets_record)
        self.stepping_seconds += time.perf_counter() - started

    def advance(self, until: float | str) -> None:
        """Step to a time since the start, in seconds or with a unit."""
        until = to_seconds(until) if isinstance(until, str) else until
        while self.time < until:
            self.step(until)

    def view(self) -> Snapshot:
        metrics, velocity = self.scheme.metrics, self.scheme.velocity
        snapshot = Snapshot(self.flow, self.background, metrics, velocity, self.decomposition)
        if self.boundaries:
            last_step = self.flow, self.hamiltonian, self.dt
            snapshot.through_boundaries = partial(self.boundaries.divergence_after, *last_step)
        return snapshot

    def field(self, name: str) -> Floats:
        """A field on the whole mesh, in the input's order, on every rank."""
        if (name := plain(name)) not in self.field_table:
            raise InputError(f"There is no field {name!r}; {suggest(name, self.field_table)}")
        return self.subdomain.gather(self.field_table[name].compute(self.view()))

    def coordinates(self) -> tuple[Floats, Floats]:
        """Each cell's x and y, or longitude and latitude in radians, in the order of `field`."""
        return self.subdomain.gather(self.domain.x), self.subdomain.gather(self.domain.y)

    def invariants(self) -> Invariants:
        return measure_invariants(self.scheme.metrics, self.background, self.elliptic, self.flow)

    def work(self) -> dict[str, float]:
        """The energy that each forcing term, and each boundary_NAME, has added since the start."""
        names, opened = list(self.forces.terms), self.boundaries.openings if self.boundaries else ()
        names += [f"boundary_{each.name}" for each in opened]
        totals = self.team.sum(self.flow.state.work[: len(names)]).tolist()
        return dict(zip(names, totals, strict=True))

    def inflow(self, tracer: str | None = None) -> dict[str, float]:
        """The net volume in m³, or amount of a tracer, that each open boundary has let in."""
        if tracer is not None and (tracer := plain(tracer)) not in self.config.tracers:
            raise InputError(f"There is no tracer {tracer!r} in this run's [tracers].")
        return self.boundaries.inflow(self.flow.state, tracer) if self.boundaries else {}

    def drift(self) -> dict[str, float]:
        """Each invariant's relative change since the start."""
        return self.invariants().drift_from(self.initial_invariants)

    def errors(self) -> dict[str, dict[str, float]] | None:
        """The l1, l2 and max errors of each field that the case knows exactly, over its norms."""
        exact = self.config.case.forced(self.domain, self.time, self.config.forcing)
        if exact is None or self.config.topography is not None or self.boundaries:
            return None
        bottom, velocity = self.background.topography, self.scheme.velocity
        return measure_errors(bottom, velocity, self.decomposition, self.flow, exact)

    def parts(self) -> list[Restartable]:
        """All that the next step depends on, in the order in which it is restored."""
        mark = partial(migration.mark, self.scheme.metrics)
        own, old = Hooks(self._save, self._restore), Hooks(mark, self._migrate)
        method = Hooks(self._save_method, self._follow_method)
        return [own, self.solver, *self.stepper.parts(), self.pace, old, method]

    def remember(self, memory: Restart) -> None:
        """Keep all that the next step depends on."""
        for part in self.parts():
            part.save(memory)

    def recall(self, memory: Restart) -> None:
        """Take up where a model of the same mesh and physics called `remember`."""
        for part in self.parts():
            part.restore(memory)

    def _save(self, restart: Restart) -> None:
        self.flow.state.save(restart, "state")
        self.scheme.unknowns.save(restart, "state", self.flow.unknowns)
        restart.numbers |= {
            "time": self.time,
            "steps": self.steps,
            "dt": [self.dt, self.longest_dt],
            "stepping_seconds": float(self.team.max(self.stepping_seconds)),
            "initial_invariants": list(self.initial_invariants),
        }

    def _restore(self, restart: Restart) -> None:
        numbers, flow, unknowns = restart.numbers, self.flow, self.scheme.unknowns
        flow.time, self.steps = numbers["time"], numbers["steps"]
        self.dt, self.longest_dt = numbers["dt"]
        self.forces.begin_step(self.dt, max(self.time - self.dt, 0.0))
        self.stepping_seconds = numbers["stepping_seconds"]
        self.initial_invariants = Invariants(*numbers["initial_invariants"])
        flow.state.restore(restart, "state")
        unknowns.restore(restart, "state", flow.unknowns)
        unknowns.expand(flow.unknowns, flow.potentials)

    def _save_method(self, restart: Restart) -> None:
        restart.numbers["method"] = self.solver.method

    def _follow_method(self, restart: Restart) -> None:
        """How long a conserving step can be depends on its preconditioner."""
        if restart.numbers.get("method", self.solver.method) != self.solver.method:
            self.pace.review()

    def _migrate(self, restart: Restart) -> None:
        if migration.is_outdated(self.scheme.metrics, restart):
            parts = (self.scheme.metrics, self.background, (self.elliptic, self.solver))
            self.initial_invariants = migration.migrate(*parts, self.flow, self.initial_invariants)
            self.stepper.forget()
            self.pace.review()

    def close(self) -> None:
        """Free the solvers and matrices."""
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._held.__exit__(kind, error, trace)
