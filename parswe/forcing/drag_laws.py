"""The drag coefficient of the sea's surface, from the wind's speed at 10 m in m/s."""

from collections.abc import Callable

import numpy as np

from parswe.support.arrays import Floats


def _large_pond(speed: Floats) -> Floats:
    """Large and Pond (1981), held at its ends beyond the 4 to 25 m/s that they measured."""
    return 1e-3 * np.where(speed < 11, 1.2, 0.49 + 0.065 * np.minimum(speed, 25))


def _garratt(speed: Floats) -> Floats:
    """Garratt (1977), with the cap that storm-surge models give it."""
    return 1e-3 * np.minimum(0.75 + 0.067 * speed, 3.5)


DRAG_LAWS: dict[str, Callable[[Floats], Floats]] = {"large-pond": _large_pond, "garratt": _garratt}
