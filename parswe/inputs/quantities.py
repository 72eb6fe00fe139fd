"""What a field can be, which decides its units and what is too large to be believed."""

import math
from typing import NamedTuple


class Quantity(NamedTuple):
    name: str
    units: str
    """Those of the model; empty where a file's own are kept."""
    limit: float
    """The largest magnitude that a file may hold, on a planet the size of the Earth."""
    opposites: tuple[str, ...] = ()
    """The values of a file's attribute ``positive`` that reverse the sign."""
    attribute: str = ""
    """Its name in ADCIRC's fort.13."""


BOTTOM = Quantity("a height or a depth", "m", 1e5)
THICKNESS = Quantity("a thickness", "m", 1e5)
VELOCITY = Quantity("a velocity", "m s-1", 1e4, ("west", "south"))
WIND = Quantity("a wind", "m s-1", 200.0, ("west", "south"))
# Climate models call a stress positive "down" when the air drives the surface.
STRESS = Quantity("a stress", "N m-2", 100.0, ("west", "south", "up"))
# Where the water's density is 1, a stress is the same in m2 s-2.
KINEMATIC_STRESS = STRESS._replace(name="a stress, or a kinematic one")
RATE = Quantity("a rate", "s-1", 1e4)
PRESSURE = Quantity("a pressure", "Pa", 2e5)
LOADING = Quantity("the amplitude of a tide's loading", "m", 1.0)
PHASE = Quantity("a phase", "degree", 720.0)
DRAG_RATE = Quantity("a drag's rate", "s-1", 1.0)
INTERNAL_TIDE_RATE = DRAG_RATE._replace(attribute="internal_tide_friction")
DRAG_COEFFICIENT = Quantity(
    "a drag coefficient", "", 1.0, attribute="quadratic_friction_coefficient_at_sea_floor"
)
# The limit refuses Strickler's and Chézy's numbers, which are tens.
MANNING = Quantity("Manning's n", "", 1.0, attribute="mannings_n_at_sea_floor")
ELEVATION = Quantity("an elevation", "m", 100.0)
DISCHARGE = Quantity("a discharge", "m3 s-1", 1e9)
TRANSPORT = Quantity("a transport", "m2 s-1", 1e5)
SPEED = Quantity("a speed", "m s-1", 1e4)
TRACER = Quantity("a concentration", "", math.inf)
MASK = Quantity("a mask", "", math.inf)

OF_STATE = {
    "thickness": THICKNESS,
    "topography": BOTTOM,
    "coriolis": RATE,
    "vorticity": RATE,
    "divergence": RATE,
    "u": VELOCITY,
    "v": VELOCITY,
}
