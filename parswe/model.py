"""A model: a state on a mesh, and the means to advance it."""

import math
import time
import weakref
from collections.abc import Callable
from functools import partial
from types import TracebackType
from typing import Any, Self

from parswe.arrays import Floats
from parswe.cases.norms import measure_errors
from parswe.cases.start import fill_state, initial_fields
from parswe.clock import describe_time
from parswe.config import Config
from parswe.errors import InputError, RunError
from parswe.inheritance import inherit
from parswe.inputs.domain import Domain
from parswe.inputs.quantities import TRACER
from parswe.inputs.series import Input, evaluate
from parswe.mesh.mesh import Mesh
from parswe.output.fields import FIELDS, View, tracer_field
from parswe.parallel.engine import Engine
from parswe.parallel.sharing import SharedMesh
from parswe.parallel.start import start_engine
from parswe.parallel.team import Holdings
from parswe.scheme.dynamics import Background, Dynamics
from parswe.scheme.invariants import Invariants, measure_invariants
from parswe.scheme.memory import Memory
from parswe.scheme.metrics import Metrics
from parswe.scheme.steepness import steepness_warnings
from parswe.scheme.upgrade import is_outdated, mark, upgrade
from parswe.settings import plain, suggest, to_seconds
from parswe.stepping.catalog import make_stepper
from parswe.stepping.pace import Pace
from parswe.stepping.rates import RateMeter, Rates
from parswe.stepping.rk4 import STABLE_FREQUENCY

# The first solve starts from nothing, and all drift is measured from it.
_FIRST_RTOL = 1e-10
# A step that falls by this factor as the layer drains, or by its square, will not recover.
_MOST_SHRINKING = 100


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
        self.config = config
        self.engine = engine or start_engine(communicator=communicator)
        self.team = self.engine.team
        self.say = say if self.team.is_root else lambda line: None
        with Holdings(self.team) as held, self.engine.stage("set-up"):
            if engine is None:
                held.callback(self.engine.close)
            self.config = config = inherit(config, self.team, self.say)
            self.sharing = SharedMesh(self.engine, config.mesh, config.planet.radius, self.say)
            self.subdomain = self.sharing.subdomain
            self.domain = Domain(
                self.subdomain, config.planet, self.sharing.whole, config.time.clock, self.say
            )
            self._start(held)
            self._held = held.pop_all()

    def _start(self, held: Holdings) -> None:
        config, domain = self.config, self.domain
        metrics = Metrics(self.subdomain, config.scheme.kinetic_energy)
        given = initial_fields(config.case, config.topography, config.mesh, domain)
        for line in steepness_warnings(metrics, given["thickness"]):
            self.say(line)
        background, terms = Background(domain, metrics, given), config.forcing.terms()
        settings = (config.scheme, config.solver)
        self.dynamics = Dynamics(metrics, background, settings, len(config.tracers), terms)
        held.callback(self.dynamics.close)
        self.dynamics.forces.prepare(config.time.duration)

        self.flow = self.dynamics.new_flow()
        state = self.flow.state
        fill_state(state, given, self.dynamics)
        self.field_table = dict(FIELDS)
        for index, (name, source) in enumerate(config.tracers.items()):
            concentration = evaluate(Input(f"tracers.{name}", source, TRACER), domain)
            state.tracers[index] = state.thickness * concentration
            self.field_table[name] = tracer_field(index, name)
        is_implicit = config.time.stepper == "conserving"
        rtol = min(
            config.solver.rtol, config.time.tolerance / 10 if is_implicit else 1, _FIRST_RTOL
        )
        self.dynamics.solve(self.flow, rtol)
        self.dynamics.elliptic.iterations = 0

        self.steps = 0
        self.initial_invariants = self.invariants()
        self._rate_meter = RateMeter(self.dynamics, state.thickness)
        self.stepper = make_stepper(self.dynamics, config.time, self.say)
        held.callback(self.stepper.close)
        self.stepper.warm_up(self.flow)
        # With no circle of references, a model that is dropped frees its memory at once.
        longest_step = partial(Model.longest_step, weakref.proxy(self))
        self.pace = Pace(config.time, longest_step, self.dynamics.forces.pacing)
        explicit = config.time.courant * STABLE_FREQUENCY / self.rates().fastest
        first = min(explicit, self.pace.limit, 86400.0)
        self._shortest_step = config.time.min_dt or first / _MOST_SHRINKING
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
        return self.dynamics.elliptic.iterations

    def rates(self) -> Rates:
        return self._rate_meter.measure(self.flow)

    def longest_step(self) -> float:
        """The longest step that the stepper can take from the present flow."""
        return self.stepper.longest_step(self.rates())

    def courant(self) -> float:
        """The last step over the longest that RK4 could take from the present flow."""
        return self.dt * self.rates().fastest / STABLE_FREQUENCY

    def _left_of(self, thickness: Floats) -> float:
        """The least part of an earlier thickness that any cell still has."""
        return float(self.team.min((self.flow.state.thickness / thickness).min(initial=1)))

    def _has_stalled(self) -> bool:
        if (shortfall := self._shortest_step / self.pace.limit) <= 1:
            return False
        # A storm's drag may shorten a calm pond's step as much, but it leaves the water there.
        is_draining = self._left_of(self.dynamics.background.initial_thickness) < 0.25
        return bool(self.config.time.min_dt or is_draining or shortfall > _MOST_SHRINKING)

    def step(self, until: float | str = math.inf) -> None:
        """Take one step: the longest allowed, or one of the equal steps that end at ``until``.

        If it fails, the model keeps the state that it had.
        """
        started, until = time.perf_counter(), to_seconds(until)
        if until <= self.time:
            raise InputError(
                f"Cannot step to {until:g} s: the model is already at {self.time:g} s."
            )
        if self.config.time.dt == "auto" and self._has_stalled():
            raise RunError(
                f"The automatic step has shrunk to {self.pace.limit:.3g} s by time "
                f"{describe_time(self.time)}, held back at "
                f"{self._rate_meter.where_fastest(self.flow)}. If the layer is draining, deepen it "
                "or weaken the forcing, as parswe has no drying. To go on, resume with a lower "
                f"time.min_dt than {self.pace.limit:.3g}."
            )
        dt, end, meets_record = self.pace.next_step(self.time, until)
        self.dynamics.forces.context.dt = dt
        before = self.flow.state.thickness
        self.flow = self.stepper.step(self.flow, dt)
        if end is not None:
            self.flow.time = end
        self.dt, self.longest_dt = dt, max(dt, self.longest_dt)
        self.steps += 1
        # A new record may bring a stronger wind, and a layer that thins fast a stronger drag.
        is_urgent = self.config.time.dt == "auto" and (meets_record or self._left_of(before) < 0.95)
        self.pace.review(0 if is_urgent else self.steps)
        self.stepping_seconds += time.perf_counter() - started

    def advance(self, until: float | str) -> None:
        """Step to a time since the start, in seconds or with a unit."""
        until = to_seconds(until) if isinstance(until, str) else until
        while self.time < until:
            self.step(until)

    def view(self) -> View:
        return View(self.dynamics, self.flow)

    def field(self, name: str) -> Floats:
        """A field on the whole mesh, in the input's order, on every rank."""
        if (name := plain(name)) not in self.field_table:
            raise InputError(f"There is no field {name!r}; {suggest(name, self.field_table)}")
        return self.subdomain.gather(self.field_table[name].compute(self.view()))

    def coordinates(self) -> tuple[Floats, Floats]:
        """Each cell's x and y, or longitude and latitude in radians, in the order of `field`."""
        return self.subdomain.gather(self.domain.x), self.subdomain.gather(self.domain.y)

    def invariants(self) -> Invariants:
        return measure_invariants(self.dynamics, self.flow)

    def work(self) -> dict[str, float]:
        """The energy that each forcing term has added since the start."""
        totals = self.team.sum(self.flow.state.work).tolist()
        return dict(zip(self.dynamics.forces.terms, totals, strict=True))

    def drift(self) -> dict[str, float]:
        """Each invariant's relative change since the start."""
        return self.invariants().drift_from(self.initial_invariants)

    def errors(self) -> dict[str, dict[str, float]] | None:
        """The l1, l2 and max errors of each field that the case knows exactly, over its norms."""
        exact = self.config.case.forced(self.domain, self.time, self.config.forcing)
        if exact is None or self.config.topography is not None:
            return None
        return measure_errors(self.dynamics, self.flow, exact)

    def remember(self, memory: Memory) -> None:
        """Keep all that the next step depends on."""
        self.dynamics.remember(memory, "state", self.flow.state)
        self.dynamics.elliptic.unknowns.remember(memory, "state", self.flow.unknowns)
        self.dynamics.elliptic.remember(memory)
        self.stepper.remember(memory)
        self.pace.remember(memory)
        mark(self.dynamics.metrics, memory)
        memory.numbers |= {
            "time": self.time,
            "steps": self.steps,
            "dt": [self.dt, self.longest_dt],
            "stepping_seconds": float(self.team.max(self.stepping_seconds)),
            "initial_invariants": list(self.initial_invariants),
        }

    def recall(self, memory: Memory) -> None:
        """Take up where a model of the same mesh and physics called `remember`."""
        numbers, flow, elliptic = memory.numbers, self.flow, self.dynamics.elliptic
        flow.time, self.steps = numbers["time"], numbers["steps"]
        self.dt, self.longest_dt = numbers["dt"]
        self.dynamics.forces.context.dt = self.dt
        self.stepping_seconds = numbers["stepping_seconds"]
        self.initial_invariants = Invariants(*numbers["initial_invariants"])
        self.dynamics.recall(memory, "state", flow.state)
        elliptic.unknowns.recall(memory, "state", flow.unknowns)
        elliptic.unknowns.expand(flow.unknowns, flow.potentials)
        elliptic.recall(memory)
        self.stepper.recall(memory)
        self.pace.recall(memory)
        if is_outdated(self.dynamics.metrics, memory):
            self.initial_invariants = upgrade(self.dynamics, flow, self.initial_invariants)
            self.stepper.forget()
            self.pace.review(0)

    def close(self) -> None:
        """Free the solvers and matrices."""
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._held.__exit__(kind, error, trace)
