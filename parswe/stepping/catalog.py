"""Every stepper, and the choice among them."""

from collections.abc import Callable

from parswe.scheme.dynamics import Dynamics
from parswe.stepping.conserving import Conserving
from parswe.stepping.forward_backward import ForwardBackward
from parswe.stepping.rk4 import RungeKutta4
from parswe.stepping.settings import TimeSettings
from parswe.stepping.stepper import Stepper


def make_stepper(dynamics: Dynamics, settings: TimeSettings, say: Callable[[str], None]) -> Stepper:
    match settings.stepper:
        case "rk4":
            return RungeKutta4(dynamics)
        case "forward-backward":
            return ForwardBackward(dynamics)
        case "conserving":
            return Conserving(dynamics, settings, say)
