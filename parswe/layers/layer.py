"""The parts of one layer, whether it is alone or in a stack."""

from collections.abc import Callable
from functools import partial

from parswe.cases.start import fill_state
from parswe.config import Config
from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.forcing.context import Context
from parswe.forcing.forces import Forces
from parswe.output.fields import Snapshot
from parswe.parallel.team import Resources
from parswe.scheme.background import Background
from parswe.scheme.catalog import Scheme
from parswe.scheme.circulations import Circulations
from parswe.scheme.decomposition import Decomposition
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.hamiltonian import Hamiltonian
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import Flow, Layout, State
from parswe.scheme.steepness import steepness_warnings
from parswe.stepping.false_rotation import rotation_gain
from parswe.stepping.first_guess import FirstGuess
from parswe.stepping.rates import RateMeter
from parswe.support.arrays import Floats
from parswe.support.restart import Restart

# The first solve starts from nothing, and all drift is measured from it.
FIRST_RTOL = 1e-10


class Layer:
    """It is made in two steps, as its forcing needs the first. ``held`` closes its solvers."""

    def __init__(
        self,
        scheme: Scheme,
        background: Background,
        new_hamiltonian: Callable[[KineticEnergy, Background], Hamiltonian],
        settings: SolverSettings,
        held: Resources,
    ) -> None:
        self.scheme, self.background, kinetic = scheme, background, scheme.new_kinetic_energy()
        self.hamiltonian = new_hamiltonian(kinetic, background)
        scheme.walls.set_depth(background.initial_thickness)
        self.elliptic = EllipticSystem(scheme.walls, kinetic)
        self.solver = EllipticSolver(self.elliptic, scheme.metrics, settings)
        held.callback(self.solver.close)
        self.decomposition = Decomposition(scheme.walls, scheme.new_kinetic_energy, settings)
        held.callback(self.decomposition.close)
        self.new_guess = partial(FirstGuess, self.solver, scheme.unknowns)

    def drive(
        self,
        config: Config,
        context: Context,
        boundaries: OpenBoundaries | None = None,
        opened_by: Forces | None = None,
        wave_depth: Floats | None = None,
    ) -> None:
        """Add the forcing, and all that follows from it."""
        (_, metrics, walls, *_), fixed, energy = self.scheme, self.background, self.hamiltonian
        terms, duration = config.forcing.terms(), config.time.duration
        self.forces = forces = Forces(context, energy, terms, duration, boundaries, opened_by)
        sizes = (len(metrics.area), walls.unknowns.shared_count, len(config.tracers))
        self.layout = Layout(*sizes, forces.budget_count, metrics.subdomain.team, walls.cells)
        parts = (forces.add, self.solver, walls, self.layout)
        self.dynamics = Dynamics(energy, self.scheme.bracket, *parts)
        gain = rotation_gain(self.scheme, (self.elliptic, self.solver), fixed, self.layout)
        self.meter = RateMeter(metrics, fixed, self.elliptic.kinetic, forces, gain, wave_depth)

    def fill(self, state: State, given: dict[str, Floats]) -> None:
        circulations = Circulations(self.scheme.walls, self.elliptic.kinetic)
        fill_state(state, given, self.scheme.velocity, circulations, self.solver.settings)

    def warnings(self, config: Config) -> list[str]:
        energy, thickness = config.scheme.kinetic_energy, self.background.initial_thickness
        return steepness_warnings(energy, self.scheme.metrics, thickness)

    def view(self, flow: Flow) -> Snapshot:
        metrics, velocity = self.scheme.metrics, self.scheme.velocity
        return Snapshot(flow, self.background, metrics, velocity, self.decomposition)

    def save(self, restart: Restart, flow: Flow) -> None:
        flow.state.save(restart, "state")
        self.scheme.unknowns.save(restart, "state", flow.unknowns)

    def restore(self, restart: Restart, flow: Flow) -> None:
        flow.state.restore(restart, "state")
        self.scheme.unknowns.restore(restart, "state", flow.unknowns)
        self.scheme.unknowns.expand(flow.unknowns, flow.potentials)
