"""The mean motions of the Moon and the Sun, and what the Moon's node does to the tides."""

import cmath
import math
from functools import lru_cache

import numpy as np

from parswe.errors import InputError
from parswe.inputs.dates import Clock
from parswe.support.arrays import Floats

_J2000, _DAY, _CENTURY = 2451545.0, 86400.0, 36525.0
_REAL_CALENDARS = ("standard", "proleptic_gregorian", "julian")
# The mean longitudes of the Moon, the Sun, the Moon's perigee, its node and the Sun's perigee: in
# degrees at noon on 1 January 2000, and in degrees a century.
_LONGITUDES = np.array(
    [
        [218.3164477, 280.46646, 83.3532465, 125.04452, 282.93735],
        [481267.88123421, 36000.76983, 4069.0137287, -1934.136261, 1.71946],
    ]
)
# Mean lunar time comes first: the solar time since midnight, plus the Sun's lead on the Moon.
_LUNAR_TIME = np.array([180.0, 360 * _CENTURY]) + _LONGITUDES[:, 1] - _LONGITUDES[:, 0]
_AT_J2000, _A_CENTURY = np.radians(np.column_stack([_LUNAR_TIME, _LONGITUDES]))
SPEEDS = _A_CENTURY / (_CENTURY * _DAY)
"""Of Doodson's angles τ, s, h, p, N and p′, in rad/s."""
# Of the ecliptic to the equator, and of the Moon's orbit to the ecliptic.
_OBLIQUITY, _INCLINATION = math.radians(23.452), math.radians(5.145)


@lru_cache
def angles_at_start(clock: Clock) -> Floats | None:
    """Doodson's angles in radians; None for a run without dates."""
    if (date := clock.date) is None:
        return None
    if date.calendar not in _REAL_CALENDARS:
        raise InputError(
            f"Tides follow the Moon and the Sun, which have no place on a date of the "
            f'{date.calendar} calendar. Set time.calendar = "standard", or leave out time.start '
            "to count phases from the start of the run."
        )
    centuries = (float(date.toordinal(fractional=True)) - _J2000) / _CENTURY
    return (_AT_J2000 + _A_CENTURY * centuries) % (2 * np.pi)


def nodal_factors(node: float, perigee: float) -> dict[str, complex]:
    """f exp(iu) of the constituents whose factors the others share, by Schureman's formulas."""
    sin, cos = math.sin, math.cos
    # The Moon's orbit is tilted to the equator, which it crosses at the right ascension ν and at
    # the longitude ξ along itself.
    level = cos(_OBLIQUITY) * cos(_INCLINATION) - sin(_OBLIQUITY) * sin(_INCLINATION) * cos(node)
    tilt = math.acos(level)
    nu = math.asin(sin(_INCLINATION) * sin(node) / sin(tilt))
    xi = node - math.atan2(
        sin(_OBLIQUITY) * sin(node) / sin(tilt),
        cos(node) * cos(nu) + sin(node) * sin(nu) * cos(_OBLIQUITY),
    )
    m2 = cmath.rect(cos(tilt / 2) ** 4 / 0.9154, 2 * xi - 2 * nu)
    return {
        "Mm": (2 / 3 - sin(tilt) ** 2) / 0.5021,
        "Mf": cmath.rect(sin(tilt) ** 2 / 0.1578, -2 * xi),
        "O1": cmath.rect(sin(tilt) * cos(tilt / 2) ** 2 / 0.3800, 2 * xi - nu),
        "J1": cmath.rect(sin(2 * tilt) / 0.7214, -nu),
        "OO1": cmath.rect(sin(tilt) * sin(tilt / 2) ** 2 / 0.0164, -2 * xi - nu),
        "M2": m2,
        "L2": m2 * (1 - cmath.rect(6 * math.tan(tilt / 2) ** 2, 2 * (perigee - xi))),
        # The Sun has a steady share in these two.
        "K1": cmath.rect(0.9468 * sin(2 * tilt), -nu) + 0.3172,
        "K2": cmath.rect(4.3639 * sin(tilt) ** 2, -2 * nu) + 0.3172,
    }
