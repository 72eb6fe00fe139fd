"""The stretch of a run that a harmonic analysis covers, and what it can resolve."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from parswe.inputs.constituents import CONSTITUENTS
from parswe.support.durations import describe_time

# In a period of the fastest constituent. At two, the samples could all fall on its zeros.
FEWEST_STEPS, AUTOMATIC_STEPS = 4, 12
_TIDE = "forcing.tide's"


class Window(NamedTuple):
    """In seconds since the start of the run."""

    start: float
    end: float

    def __str__(self) -> str:
        return f"from {describe_time(self.start)} to {describe_time(self.end)}"

    def separates(self, names: Sequence[str], forced: Sequence[str]) -> bool:
        return self.end - self.start >= rayleigh_length(names, forced)[0] * (1 - 1e-9)

    def fault(self, names: Sequence[str], forced: Sequence[str], whose: str = _TIDE) -> str:
        """Why this window cannot serve, with the length that would; nothing if it can."""
        if self.separates(names, forced):
            return ""
        length, pair = rayleigh_length(names, forced, whose)
        unit = 86400 if length >= 86400 else 3600
        needed = describe_time(math.ceil(100 * length / unit - 1e-7) * unit / 100)
        state = "is too short" if self.start < self.end else "is empty, and so too short"
        return (
            f"the window of the harmonics, {self}, {state} to separate {pair}, which takes "
            f"{needed}. Lengthen time.duration, move harmonics_from (by default half way) or "
            "harmonics_until, or use fewer constituents"
        )


def rayleigh_length(
    names: Sequence[str], forced: Sequence[str], whose: str = _TIDE
) -> tuple[float, str]:
    """The time in which the closest two frequencies drift a whole turn apart, and which two.

    A constituent that is forced and not fitted counts too: it would pass for its fitted neighbour.
    """
    frequencies = {name: CONSTITUENTS[name].frequency for name in names} | {"the mean": 0.0}
    frequencies |= {
        f"{whose} {name}": CONSTITUENTS[name].frequency for name in forced if name not in names
    }
    return max(
        (2 * math.pi / abs(frequencies[one] - frequencies[other]), f"{one} from {other}")
        for one, other in combinations(frequencies, 2)
        if one in names
    )


def shortest_period(names: Sequence[str]) -> tuple[float, str]:
    """That of the fastest constituent, and its name."""
    periods = ((2 * math.pi / CONSTITUENTS[name].frequency, name) for name in names)
    return min(periods, default=(math.inf, ""))
