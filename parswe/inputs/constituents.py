"""The tidal constituents, and the phase and strength of each at any time of a run."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from parswe.inputs.astronomy import SPEEDS, angles_at_start, nodal_factors
from parswe.inputs.dates import Clock
from parswe.support.arrays import Floats
from parswe.support.settings import plain, suggest

Complexes = NDArray[np.complex128]


class Constituent(NamedTuple):
    doodson: tuple[int, int, int, int, int, int]
    """The multiples of τ, s, h, p, N and p′ in its astronomical argument V."""
    offset: float
    """The rest of V, in degrees."""
    nodal: tuple[str, ...]
    """The constituents whose nodal factors multiply to give its own."""
    amplitude: float = 0.0
    """Of its equilibrium tide on a rigid Earth, in metres; 0 if only shallow water makes it."""
    love_factor: float = 0.693
    """1 + k − h: what the solid Earth's own tide leaves of that."""

    @property
    def species(self) -> int:
        """Its cycles in a day, roughly."""
        return self.doodson[0]

    @property
    def frequency(self) -> float:
        """In rad/s."""
        return float(SPEEDS @ self.doodson)


CONSTITUENTS = {
    "M2": Constituent((2, 0, 0, 0, 0, 0), 0, ("M2",), 0.24409),
    "S2": Constituent((2, 2, -2, 0, 0, 0), 0, (), 0.11356),
    "N2": Constituent((2, -1, 0, 1, 0, 0), 0, ("M2",), 0.04674),
    "K2": Constituent((2, 2, 0, 0, 0, 0), 0, ("K2",), 0.03089),
    "2N2": Constituent((2, -2, 0, 2, 0, 0), 0, ("M2",), 0.00618),
    "MU2": Constituent((2, -2, 2, 0, 0, 0), 0, ("M2",), 0.00746),
    "NU2": Constituent((2, -1, 2, -1, 0, 0), 0, ("M2",), 0.00888),
    "L2": Constituent((2, 1, 0, -1, 0, 0), 180, ("L2",), 0.00690),
    "T2": Constituent((2, 2, -3, 0, 0, 1), 0, (), 0.00664),
    # The free nutation of the Earth's core changes the Love numbers near K1.
    "K1": Constituent((1, 1, 0, 0, 0, 0), 90, ("K1",), 0.14245, 0.736),
    "O1": Constituent((1, -1, 0, 0, 0, 0), -90, ("O1",), 0.10128, 0.695),
    "P1": Constituent((1, 1, -2, 0, 0, 0), -90, (), 0.04714, 0.706),
    "Q1": Constituent((1, -2, 0, 1, 0, 0), -90, ("O1",), 0.01939, 0.695),
    "J1": Constituent((1, 2, 0, -1, 0, 0), 90, ("J1",), 0.00797),
    "OO1": Constituent((1, 3, 0, 0, 0, 0), 90, ("OO1",), 0.00436),
    "Mf": Constituent((0, 2, 0, 0, 0, 0), 0, ("Mf",), 0.04203),
    "Mm": Constituent((0, 1, 0, -1, 0, 0), 0, ("Mm",), 0.02219),
    "Ssa": Constituent((0, 0, 2, 0, 0, 0), 0, (), 0.01955),
    "MK3": Constituent((3, 1, 0, 0, 0, 0), 90, ("M2", "K1")),
    "M4": Constituent((4, 0, 0, 0, 0, 0), 0, ("M2", "M2")),
    "MS4": Constituent((4, 2, -2, 0, 0, 0), 0, ("M2",)),
    "MN4": Constituent((4, -1, 0, 1, 0, 0), 0, ("M2", "M2")),
    "S4": Constituent((4, 4, -4, 0, 0, 0), 0, ()),
    "M6": Constituent((6, 0, 0, 0, 0, 0), 0, ("M2", "M2", "M2")),
    "2MS6": Constituent((6, 2, -2, 0, 0, 0), 0, ("M2", "M2")),
    "M8": Constituent((8, 0, 0, 0, 0, 0), 0, ("M2", "M2", "M2", "M2")),
}
_SPELLINGS = {plain(name): name for name in CONSTITUENTS}


def constituent_name(typed: Any) -> str:
    """The usual spelling of a name in any letter case. Raises ValueError for an unknown one."""
    if (name := _SPELLINGS.get(plain(str(typed)))) is None:
        raise ValueError(f"is no known constituent; {suggest(str(typed), CONSTITUENTS)}")
    return name


ConstituentName = Annotated[str, BeforeValidator(constituent_name)]


@lru_cache
def _arguments(names: tuple[str, ...], clock: Clock) -> tuple[Floats, Floats]:
    """Each V at the start, and its rate."""
    chosen, start = [CONSTITUENTS[name] for name in names], angles_at_start(clock)
    first = [0 if start is None else start @ c.doodson + math.radians(c.offset) for c in chosen]
    return np.array(first, float), np.array([each.frequency for each in chosen])


def phasors(names: Sequence[str], clock: Clock, time: float) -> Complexes:
    """f exp(i(V + u)) of each constituent, at so many seconds into a run; exp(iωt) without dates.

    A tide of amplitude a and Greenwich lag g is Re(a exp(−ig) phasor). Raises InputError for a
    start in a calendar that has no Moon.
    """
    first, frequencies = _arguments(tuple(names), clock)
    turns = np.exp(1j * (first + frequencies * time))
    if (start := angles_at_start(clock)) is None:
        return turns
    perigee, node = (start + SPEEDS * time)[3:5].tolist()
    factors = nodal_factors(node, perigee)
    return turns * [math.prod(factors[each] for each in CONSTITUENTS[n].nodal) for n in names]
