"""The one place where a stepper is chosen, and given its shallow-water parts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.scheme.background import Background
from parswe.scheme.catalog import Scheme
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.metrics import Metrics
from parswe.scheme.preconditioners import why_not_factor
from parswe.scheme.steepness import steep_count
from parswe.stepping.conserving import Conserving, Norm, Preconditioner
from parswe.stepping.convergence import ResidualNorm
from parswe.stepping.factored_waves import FactoredWaveStep
from parswe.stepping.first_guess import FirstGuess
from parswe.stepping.forward_backward import ForwardBackward, Pressure
from parswe.stepping.helmholtz import WaveStep
from parswe.stepping.linear_step import LinearStep
from parswe.stepping.pressure import PressureGradient
from parswe.stepping.protocols import StageSolver, Stepper, System
from parswe.stepping.rk4 import RungeKutta4
from parswe.stepping.settings import TimeSettings
from parswe.stepping.steep_waves import SteepWaveStep

# The radians a step of the fastest wave, for an iteration that takes open boundaries for walls.
_WAVES_AT_OPENINGS = 4.0


class StepperParts(NamedTuple):
    """Each makes what only some steppers need."""

    stage_solver: Callable[[int, str], StageSolver]
    pressure: Callable[[], Pressure]
    preconditioner: Callable[[], Preconditioner]
    norm: Callable[[], Norm]


def make_stepper(
    settings: TimeSettings,
    system: System,
    new: StepperParts,
    metrics: Metrics,
    say: Callable[[str], None],
) -> Stepper:
    match settings.stepper:
        case "rk4":
            return RungeKutta4(system, new.stage_solver)
        case "forward-backward":
            return ForwardBackward(system, new.stage_solver, new.pressure(), metrics.doppler)
        case "conserving":
            team = metrics.subdomain.team
            return Conserving(system, new.preconditioner(), new.norm(), settings, team, say)


def parts_of_layer(
    dynamics: Dynamics,
    elliptic: tuple[EllipticSystem, EllipticSolver],
    scheme: Scheme,
    background: Background,
    lost_gravity: float = 0.0,
    boundaries: OpenBoundaries | None = None,
) -> StepperParts:
    system, solver = elliptic
    layer = system, solver.method, scheme, background
    return StepperParts(
        partial(FirstGuess, solver, system.unknowns),
        # Left to Adams-Bashforth, a tenth of gravity would cost a quarter of the stable step.
        partial(PressureGradient, scheme.walls, background.gravity * (1 - lost_gravity)),
        lambda: _open_linear_step(*layer, boundaries) if boundaries else choose_linear_step(*layer),
        lambda: ResidualNorm(scheme.metrics, background, system.kinetic, dynamics.new_state()),
    )


def _open_linear_step(
    system: EllipticSystem,
    method: str,
    scheme: Scheme,
    background: Background,
    boundaries: OpenBoundaries,
) -> LinearStep:
    """Only the factor holds the boundaries' conditions, and so allows long steps."""
    metrics = scheme.metrics
    if metrics.has_harmonic_mean and not why_not_factor(metrics.subdomain, 3):
        return FactoredWaveStep(metrics, background, system, scheme.bracket, boundaries)
    step = choose_linear_step(system, method, scheme, background)
    step.phases = step.phases._replace(waves=_WAVES_AT_OPENINGS)
    return step


def choose_linear_step(
    system: EllipticSystem, method: str, scheme: Scheme, background: Background
) -> LinearStep:
    """The two dearer forms have the harmonic mean, and pay over a steep bottom or weak walls."""
    metrics, thickness = scheme.metrics, background.initial_thickness
    is_steep, walls = metrics.has_harmonic_mean and steep_count(metrics, thickness), scheme.walls
    is_worth = (is_steep or walls.is_weak) and method == "cholesky"
    if is_worth and not why_not_factor(metrics.subdomain, 3):
        return FactoredWaveStep(metrics, background, system, scheme.bracket)
    if not is_steep:
        return WaveStep(walls, background, method)
    return SteepWaveStep(walls, background, method, system.null_space.anchors())
