"""How a force starts, and the steps that follow it."""

import math

import numpy as np

# With these, every stepper follows a cosine to a third of a per cent.
_STEPS_A_PERIOD, _STEPS_A_RAMP = 48, 8


def ramp_factor(ramp: float | None, time: float) -> float:
    """From 0 to 1, with no slope at either end."""
    return np.sin(np.pi / 2 * time / ramp) ** 2 if ramp and time < ramp else 1.0


def following_step(ramp: float | None, period: float | None, time: float) -> float:
    rising = ramp / _STEPS_A_RAMP if ramp and time < ramp else math.inf
    return min(rising, (period or math.inf) / _STEPS_A_PERIOD)
