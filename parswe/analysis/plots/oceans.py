"""What suits an ocean's maps: sverdrups, and the levels of its streamlines."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from parswe.analysis.results import Results
from parswe.support.arrays import Floats

SVERDRUP = 1e6
_STREAMFUNCTIONS = ("streamfunction", "streamfunction_mean")
_POTENTIALS = (*_STREAMFUNCTIONS, "velocity_potential", "velocity_potential_mean")
# In sverdrups. A lake carries less, and an atmosphere between walls carries more.
_LEAST, _MOST = 0.1, 1e4
_MOST_LINES, _LINES_IN_A_GYRE = 16, 8
# The share of the water that is taken to lie outside the strongest flow.
_IN_GYRES = 0.75


def is_in_sverdrups(
    runs: Sequence[Results], field: str, limits: tuple[float, float] | None
) -> bool:
    """The last records decide, so that all times and views of a run have the same units.

    Limits that no ocean reaches in sverdrups can only be in m³/s, and keep the bar in those.
    """
    if field not in _POTENTIALS or max(map(abs, limits or [0])) > _MOST:
        return False
    sizes = (
        max(np.abs(run.field(name)).max() for name in _POTENTIALS if name in run.stored)
        for run in runs
        if run.mesh.has_walls
    )
    return any(_LEAST <= size / SVERDRUP <= _MOST for size in sizes)


def has_streamlines(run: Results, field: str) -> bool:
    """Not where ψ lacks the part that carries a periodic plane's mean flow."""
    if field not in _STREAMFUNCTIONS:
        return False
    return not (run.mesh.surface.is_periodic and run.mesh.topology.jump_count)


class Streamlines(NamedTuple):
    """Lines at each ``interval``, and between them at each ``fine`` up to ``weak`` from 0."""

    low: float
    high: float
    interval: float
    fine: float
    weak: float

    @property
    def levels(self) -> Floats:
        return self.interval * _whole_numbers(self.low / self.interval, self.high / self.interval)

    @property
    def fine_levels(self) -> Floats:
        low, high = max(self.low, -self.weak), min(self.high, self.weak)
        counts = _whole_numbers(low / self.fine, high / self.fine)
        return self.fine * counts[counts % round(self.interval / self.fine) != 0]

    def describe(self) -> str:
        words = f"Streamlines every {self.interval:g} Sv"
        if self.fine == self.interval:
            return words
        return f"{words}, and thin ones every {self.fine:g} Sv within ±{self.weak:g}"


def choose_streamlines(
    samples: Iterable[Floats], limits: tuple[float, float] | None = None
) -> Streamlines | None:
    """One set for all samples of ψ, within the limits if there are any; none for water at rest.

    An interval that suits a circumpolar flow would miss the gyres, so those get a finer one.
    """
    finite = (values[np.isfinite(values)] for values in samples)
    table = [(v.min(), v.max(), np.quantile(np.abs(v), _IN_GYRES)) for v in finite if len(v)]
    lows, highs, typicals = np.transpose(table or [(0, 0, 0)])
    low, high = np.clip([lows.min(), highs.max()], *limits or (-np.inf, np.inf)).tolist()
    if high - low < 1e-6 * _LEAST:
        return None
    interval = _round_up((high - low) / _MOST_LINES)
    wanted = typicals.max() / _LINES_IN_A_GYRE
    # Each must divide the interval, and be round itself.
    choices = [interval / parts for parts in (10, 5, 4, 2, 1)]
    fine = next(
        (each for each in choices if each >= wanted and math.isclose(_round_up(each), each)),
        interval,
    )
    weak = interval * math.ceil(_LINES_IN_A_GYRE * fine / interval)
    return Streamlines(low, high, interval, fine, weak)


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(n * power for n in (1, 2, 5, 10) if n * power >= value * (1 - 1e-9))


def _whole_numbers(low: float, high: float) -> Floats:
    return np.arange(math.ceil(low), math.floor(high) + 1, dtype=float)
