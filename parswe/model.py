"""A model: a state on a mesh, and the means to advance it."""

import math
import time
from collections.abc import Callable
from types import TracebackType
from typing import Any, Self

import numpy as np

from parswe.cases.inheritance import broken_tide, inherit
from parswe.config import Config
from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.layers.fluid import Fluid
from parswe.layers.single import Single
from parswe.layers.stack import Stack
from parswe.mesh.mesh import Mesh
from parswe.output.levels import layer_index
from parswe.parallel.distributed_mesh import DistributedMesh
from parswe.parallel.engine import Engine
from parswe.parallel.team import Resources
from parswe.solvers.start import start_engine
from parswe.stepping.protocols import Flow, Rates
from parswe.stepping.rk4 import STABLE_FREQUENCY
from parswe.stepping.step_size import StepSize
from parswe.support.arrays import Floats
from parswe.support.durations import to_seconds
from parswe.support.restart import Hooks, Restart, Restartable
from parswe.support.settings import plain, suggest


class Model:
    """All ranks make a model together, call its methods together, and close it together.

    ``say`` receives, on the root, any line that the user should see. The model closes the
    engine only if it started one, which it does on ``communicator``, by default the whole job.
    Only to resume from a checkpoint that was made without it is ``orders_ties`` turned off.
    """

    def __init__(
        self,
        config: Config,
        engine: Engine | None = None,
        say: Callable[[str], None] = lambda line: None,
        *,
        communicator: Any = None,
        orders_ties: bool = True,
    ) -> None:
        if not isinstance(config, Config):
            raise InputError(f"A model takes what parswe.configure returns, not {config!r}.")
        self.engine = engine or start_engine(communicator=communicator)
        self.team, self._orders_ties = self.engine.team, orders_ties
        self.say = say if self.team.is_root else lambda line: None
        with Resources(self.team) as held, self.engine.stage("set-up"):
            if engine is None:
                held.callback(self.engine.close)
            inherited = inherit(config.case, config.planet, config.time, self.team, self.say)
            self.config = config.model_copy(update=inherited) if inherited else config
            for line in broken_tide(config.case, config.tidal_ramps(), self.team):
                self.say(line)
            self._assemble(self.config, held)
            self._start()
            self._held = held.pop_all()

    def _assemble(self, config: Config, held: Resources) -> None:
        planet, say, any_triangles = config.planet, self.say, config.scheme.takes_any_triangles
        self.sharing = DistributedMesh(self.engine, config.mesh, planet.radius, say, any_triangles)
        self.subdomain = self.sharing.subdomain
        self.domain = Domain(self.subdomain, planet, self.sharing.whole, config.time.clock, say)
        self.domain.mesh_file = getattr(config.mesh, "file", None)
        self.domain.decomposed_file, self.domain.orders_ties = self.sharing.file, self._orders_ties
        self.fluid: Fluid = (Stack if config.layers else Single)(config, self.domain, held)
        fluid, lowest = self.fluid, self.fluid.layers[-1]
        self.layers, self.dynamics, self.stepper = fluid.layers, fluid.dynamics, fluid.stepper
        self.boundaries, self.field_table = fluid.boundaries, fluid.field_table
        # In a stack, these are the parts of the layer that lies on the bottom.
        self.scheme, self.background, self.forces = lowest.scheme, lowest.background, lowest.forces
        self.hamiltonian, self.elliptic = lowest.hamiltonian, lowest.elliptic
        self.solver, self.decomposition = lowest.solver, lowest.decomposition

    def _start(self) -> None:
        self.flow: Flow = self.fluid.start()
        self.steps = 0
        for layer in self.layers:
            layer.solver.iterations = 0
        self.initial_invariants = self.invariants()
        self.stepper.warm_up(self.flow)
        limits = (self.fluid.meter, self.stepper.longest_step, self.forces.pacing)
        self.pace = StepSize(self.config.time, self.flow, *limits)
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
        """Those of all the steps' elliptic solves, in the layer that has taken the most."""
        return max(layer.solver.iterations for layer in self.layers)

    def rates(self) -> Rates:
        return self.fluid.meter.measure(self.flow)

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
        self._begin_step(dt, self.time)
        self.flow = self.stepper.step(before, dt)
        if end is not None:
            self.flow.time = end
        self.dt, self.longest_dt = dt, max(dt, self.longest_dt)
        self.steps += 1
        self.pace.stepped(before, self.flow, self.steps, meets_record)
        self.stepping_seconds += time.perf_counter() - started

    def _begin_step(self, dt: float, start: float) -> None:
        for layer in self.layers:
            layer.forces.begin_step(dt, start)

    def advance(self, until: float | str) -> None:
        """Step to a time since the start, in seconds or with a unit."""
        until = to_seconds(until) if isinstance(until, str) else until
        while self.time < until:
            self.step(until)

    def view(self) -> Any:
        """A `Snapshot`, or a stack's `View` with one for each layer."""
        return self.fluid.view(self.flow, self.dt)

    def field(self, name: str, layer: int | None = None) -> Floats:
        """A field on the whole mesh, in the input's order, on every rank.

        With several layers it has a row for each, unless one is chosen, from 1 at the top.
        """
        if (name := plain(name)) not in self.field_table:
            raise InputError(f"There is no field {name!r}; {suggest(name, self.field_table)}")
        chosen = None if layer is None else layer_index(layer, len(self.layers))
        values = self.field_table[name].compute(self.view())
        if values.ndim > 1 and chosen is None:
            return np.array([self.subdomain.gather(row) for row in values])
        return self.subdomain.gather(values[chosen] if values.ndim > 1 else values)

    def coordinates(self) -> tuple[Floats, Floats]:
        """Each cell's x and y, or longitude and latitude in radians, in the order of `field`."""
        return self.subdomain.gather(self.domain.x), self.subdomain.gather(self.domain.y)

    def invariants(self) -> Any:
        """Mass, circulation, energy and enstrophy. A stack's also has its ``layers``."""
        return self.fluid.invariants(self.flow)

    def work(self) -> dict[str, float]:
        """The energy that each forcing term, and each boundary_NAME, has added since the start."""
        names, opened = list(self.forces.terms), self.boundaries.openings if self.boundaries else ()
        names += [f"boundary_{each.name}" for each in opened]
        totals = self.team.sum(self.fluid.work(self.flow)[: len(names)]).tolist()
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
        return self.fluid.errors(self.flow)

    def parts(self) -> list[Restartable]:
        """All that the next step depends on, in the order in which it is restored."""
        own, last = Hooks(self._save, self._restore), Hooks(self._save_method, self._follow)
        return [own, self.fluid.solvers(), *self.stepper.parts(), self.pace, last]

    def remember(self, memory: Restart) -> None:
        """Keep all that the next step depends on."""
        for part in self.parts():
            part.save(memory)

    def recall(self, memory: Restart) -> None:
        """Take up where a model of the same mesh and physics called `remember`."""
        for part in self.parts():
            part.restore(memory)

    def _save(self, restart: Restart) -> None:
        self.fluid.save(restart, self.flow)
        restart.numbers |= {
            "time": self.time,
            "steps": self.steps,
            "dt": [self.dt, self.longest_dt],
            "stepping_seconds": float(self.team.max(self.stepping_seconds)),
            "initial_invariants": list(self.initial_invariants),
        }

    def _restore(self, restart: Restart) -> None:
        numbers = restart.numbers
        self.flow.time, self.steps = numbers["time"], numbers["steps"]
        self.dt, self.longest_dt = numbers["dt"]
        self._begin_step(self.dt, max(self.time - self.dt, 0.0))
        self.stepping_seconds = numbers["stepping_seconds"]
        self.initial_invariants = self.fluid.read_invariants(numbers["initial_invariants"])
        self.fluid.restore(restart, self.flow)

    def _save_method(self, restart: Restart) -> None:
        restart.numbers["method"] = self.solver.method

    def _follow(self, restart: Restart) -> None:
        """Adapt to what has changed since a checkpoint: the scheme, or the preconditioner."""
        if initial := self.fluid.migrate(restart, self.flow, self.initial_invariants):
            self.say(
                "Warning: this checkpoint's triangle energy had the plain mean thickness, and the "
                "run goes on with the harmonic one. Over a steep bottom the velocity and the "
                "energy jump here, and the reported drift leaves that jump out."
            )
            self.initial_invariants = initial
            self.stepper.forget()
            self.pace.review()
        # How long a conserving step can be depends on its preconditioner.
        if restart.numbers.get("method", self.solver.method) != self.solver.method:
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
