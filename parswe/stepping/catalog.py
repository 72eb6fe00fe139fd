"""The one place where a stepper is chosen, and given its shallow-water parts."""

from collections.abc import Callable
from functools import partial

from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.scheme.background import Background
from parswe.scheme.catalog import Scheme
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.preconditioners import why_not_factor
from parswe.scheme.steepness import steep_count
from parswe.stepping.conserving import Conserving
from parswe.stepping.convergence import ResidualNorm
from parswe.stepping.factored_waves import FactoredWaveStep
from parswe.stepping.first_guess import FirstGuess
from parswe.stepping.forward_backward import ForwardBackward
from parswe.stepping.helmholtz import WaveStep
from parswe.stepping.linear_step import LinearStep
from parswe.stepping.pressure import PressureGradient
from parswe.stepping.protocols import Stepper
from parswe.stepping.rk4 import RungeKutta4
from parswe.stepping.settings import TimeSettings
from parswe.stepping.steep_waves import SteepWaveStep

# The radians a step of the fastest wave, for an iteration that takes open boundaries for walls.
_WAVES_AT_OPENINGS = 4.0


def make_stepper(
    settings: TimeSettings,
    dynamics: Dynamics,
    elliptic: tuple[EllipticSystem, EllipticSolver],
    scheme: Scheme,
    background: Background,
    say: Callable[[str], None],
    lost_gravity: float = 0.0,
    boundaries: OpenBoundaries | None = None,
) -> Stepper:
    (system, solver), metrics = elliptic, scheme.metrics
    new_stage_solver = partial(FirstGuess, solver, system.unknowns)
    match settings.stepper:
        case "rk4":
            return RungeKutta4(dynamics, new_stage_solver)
        case "forward-backward":
            # Left to Adams-Bashforth, a tenth of gravity would cost a quarter of the stable step.
            pressure = PressureGradient(scheme.walls, background.gravity * (1 - lost_gravity))
            return ForwardBackward(dynamics, new_stage_solver, pressure, metrics.doppler)
        case "conserving":
            if boundaries:
                waves = _open_linear_step(elliptic, scheme, background, boundaries)
            else:
                waves = _choose_linear_step(elliptic, scheme, background)
            norm = ResidualNorm(metrics, background, system.kinetic, dynamics.new_state())
            return Conserving(dynamics, waves, norm, settings, metrics.subdomain.team, say)


def _open_linear_step(
    elliptic: tuple[EllipticSystem, EllipticSolver],
    scheme: Scheme,
    background: Background,
    boundaries: OpenBoundaries,
) -> LinearStep:
    """Only the factor holds the boundaries' conditions, and so allows long steps."""
    metrics = scheme.metrics
    if metrics.has_harmonic_mean and not why_not_factor(metrics.subdomain, 3):
        return FactoredWaveStep(metrics, background, elliptic[0], scheme.bracket, boundaries)
    step = _choose_linear_step(elliptic, scheme, background)
    step.phases = step.phases._replace(waves=_WAVES_AT_OPENINGS)
    return step


def _choose_linear_step(
    elliptic: tuple[EllipticSystem, EllipticSolver], scheme: Scheme, background: Background
) -> LinearStep:
    """The two dearer forms have the harmonic mean, and pay over a steep bottom or weak walls."""
    (system, solver), metrics, thickness = elliptic, scheme.metrics, background.initial_thickness
    is_steep, walls = metrics.has_harmonic_mean and steep_count(metrics, thickness), scheme.walls
    is_worth = (is_steep or walls.is_weak) and solver.method == "cholesky"
    if is_worth and not why_not_factor(metrics.subdomain, 3):
        return FactoredWaveStep(metrics, background, system, scheme.bracket)
    if not is_steep:
        return WaveStep(walls, background, solver.method)
    return SteepWaveStep(walls, background, solver.method, system.null_space.anchors())
