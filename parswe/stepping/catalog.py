"""The one place where a stepper is chosen, and given its shallow-water parts."""

from collections.abc import Callable
from functools import partial

from parswe.scheme.background import Background
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.metrics import Metrics
from parswe.scheme.steepness import steep_count
from parswe.stepping.conserving import Conserving
from parswe.stepping.convergence import ResidualNorm
from parswe.stepping.first_guess import FirstGuess
from parswe.stepping.forward_backward import ForwardBackward
from parswe.stepping.helmholtz import WaveStep
from parswe.stepping.pressure import PressureGradient
from parswe.stepping.protocols import Stepper
from parswe.stepping.rk4 import RungeKutta4
from parswe.stepping.settings import TimeSettings
from parswe.stepping.steep_waves import SteepWaveStep


def make_stepper(
    settings: TimeSettings,
    dynamics: Dynamics,
    elliptic: tuple[EllipticSystem, EllipticSolver],
    metrics: Metrics,
    background: Background,
    say: Callable[[str], None],
) -> Stepper:
    system, solver = elliptic
    new_stage_solver = partial(FirstGuess, solver, system.unknowns)
    match settings.stepper:
        case "rk4":
            return RungeKutta4(dynamics, new_stage_solver)
        case "forward-backward":
            pressure = PressureGradient(metrics, background.gravity)
            return ForwardBackward(dynamics, new_stage_solver, pressure)
        case "conserving":
            # The steep form has the harmonic mean, and pays only over a steep bottom.
            if metrics.has_harmonic_mean and steep_count(metrics, background.initial_thickness):
                waves: WaveStep = SteepWaveStep(metrics, background, system.null_space.anchors())
            else:
                waves = WaveStep(metrics, background)
            norm = ResidualNorm(metrics, background, system.kinetic, dynamics.new_state())
            return Conserving(dynamics, waves, norm, settings, metrics.subdomain.team, say)
