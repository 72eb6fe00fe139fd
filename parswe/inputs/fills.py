"""Recognising the numbers that mark gaps in a file which does not declare them."""

from typing import NamedTuple

import numpy as np

from parswe.inputs.quantities import BOTTOM, Quantity
from parswe.inputs.target import Target
from parswe.support.arrays import Flags, Floats

# These mark gaps with either sign, and may lie among a field's true values, as in a bathymetry.
_NINES = [10.0**digits - last for digits in range(3, 8) for last in (2, 1, 0.1, 0.01, 0.001)]
_MARKS = np.array([*(n for n in _NINES if np.float32(n) % 10), 32766, 32767, 32768, 65535, 2**31])
# These are also ordinary values, and so count only where they are far beyond all the others.
_SPEEDS, _POWERS = [99, 99.9, 99.99], 10.0 ** np.arange(5, 9)
_OUTLIERS = [-9.99, -99, -99.9, -99.99, -777, -888, -7777, -8888, -9.99e8, *_POWERS, *-_POWERS]
# From this size on, any number may be a mark.
_LARGE = 1e9
_SUSPECTS = np.array([*_MARKS, *-_MARKS, *_SPEEDS, *_OUTLIERS, -1000, -10000], np.float32)
# So many values for each rank decide which range each of them counts.
_SAMPLES = 32


class _Summary(NamedTuple):
    """Of some of a field's distinct values."""

    kinds: int
    total: int
    """How often they occur."""
    lowest: float
    highest: float
    widest: float
    """The longest step from one to the next, the large ones apart."""


class _Tally:
    """A field's distinct values and their counts. The ranks have a range of them each, in order."""

    def __init__(self, values: Floats, target: Target) -> None:
        self.share, ranks = target.share, target.team.size
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        if ranks > 1:
            stride = sum(self.share(len(distinct))) // (_SAMPLES * ranks) + 1
            samples = np.sort(np.concatenate(self.share(distinct[::stride])))
            cuts = np.searchsorted(distinct, samples[len(samples) * np.arange(1, ranks) // ranks])
            pieces = zip(np.split(distinct, cuts), np.split(counts, cuts), strict=True)
            distinct, counts = map(np.concatenate, zip(*target.trade(list(pieces)), strict=True))
            distinct, which = np.unique(distinct, return_inverse=True)
            counts = np.bincount(which, counts).astype(int)
        self.distinct, self.counts = distinct, counts

    def summary(self, chosen: Flags | slice = slice(None)) -> _Summary:
        some = self.distinct[chosen]
        small = some[np.abs(some) < _LARGE]
        ends = some.min(initial=np.inf), some.max(initial=-np.inf)
        mine = len(some), self.counts[chosen].sum(), *ends, np.diff(small).max(initial=0)
        shared = self.share((*mine, small[:1], small[-1:]))
        kinds, totals, lows, highs, steps, firsts, lasts = zip(*shared, strict=True)
        between = np.concatenate(firsts)[1:] - np.concatenate(lasts)[:-1]
        return _Summary(sum(kinds), sum(totals), min(lows), max(highs), max([*steps, *between]))

    def listed(self, chosen: Flags) -> list[tuple[float, int]]:
        """A few values, with their counts."""
        mine = list(zip(self.distinct[chosen].tolist(), self.counts[chosen].tolist(), strict=True))
        return [each for pairs in self.share(mine) for each in pairs]


def find_undeclared_fill(values: Floats, quantity: Quantity, target: Target) -> float | None:
    """A number of the kind that marks gaps, if one is out of keeping with the rest."""
    if not target.count(np.isin(values.astype(np.float32), _SUSPECTS) | (abs(values) >= _LARGE)):
        return None
    tally = _Tally(values, target)
    distinct, every = tally.distinct, tally.summary()
    if every.kinds < 2:
        return float(every.lowest) if abs(every.lowest) >= 1e19 else None
    single = distinct.astype(np.float32)
    is_mark = np.isin(np.abs(single), _MARKS.astype(np.float32))
    # Where there are only marks, the smallest is the field's own value.
    if len(marks := tally.listed(is_mark)) == every.kinds:
        marks.remove(own := min(marks, key=lambda pair: abs(pair[0])))
        is_mark &= distinct != own[0]
    others = tally.summary(~is_mark)
    for mark, count in marks:
        is_near = ~is_mark & (np.abs(distinct - mark) < 0.05 * abs(mark))
        nearby = max(target.share(tally.counts[is_near].max(initial=1)))
        if _is_far(mark, others, 0.1) or _is_common(mark, count, others, nearby):
            return mark
    suspects = _OUTLIERS + _SPEEDS * (quantity.limit < 1000)
    # An idealised bottom may well have a step down to −1000 m.
    if quantity is not BOTTOM or every.kinds > 20:
        suspects += [-1000, -10000]
    listed = np.array(suspects, np.float32)
    for is_top, mark in enumerate((every.lowest, every.highest)):
        others = tally.summary(~np.isin(single, listed) & (distinct != mark))
        is_source = _POWERS[0] <= mark < 1e19 and others.lowest == others.highest == 0
        if others.kinds and (mark > 0) == is_top and not is_source:
            is_large = abs(mark) >= _LARGE
            is_suspect = is_large or np.float32(mark) in listed
            if is_suspect and _is_far(mark, others, 0.999 if is_large else 0.5):
                return float(mark)
    return None


def find_packed_fill(packed: Floats, quantity: Quantity, target: Target) -> float | None:
    """The same among a packed variable's integers, where true extremes may look like marks."""
    mark = find_undeclared_fill(packed, quantity, target)
    if mark is None or abs(mark) < 998:
        return None
    every, gaps = _Tally(packed, target).summary(), target.count(np.isnan(packed))
    # Packing that is fitted to the data gives the least and the greatest the integers' own ends.
    is_fitted = every.lowest < -32700 and every.highest > 32700
    share = target.count(packed == mark) / (every.total + gaps)
    is_common = share > 0.01 and every.kinds + bool(gaps) > 20
    return mark if is_common or not is_fitted else None


def _is_far(mark: float, others: _Summary, part: float) -> bool:
    """Beyond all the others, by this part of itself and by more than they lie apart."""
    gap = max(others.lowest - mark, mark - others.highest)
    return bool(gap > max(2 * others.widest, part * abs(mark)))


def _is_common(mark: float, count: int, others: _Summary, nearby: int) -> bool:
    """Far commoner than the commonest of its neighbours."""
    # A plateau that a field only comes up to, as 999 m of water may be, has no cliff.
    gap = max(others.lowest - mark, mark - others.highest)
    if others.kinds <= 20 or 0 < gap <= 0.01 * abs(mark):
        return False
    return bool(count > max(20 * nearby, (count + others.total) / 100))
