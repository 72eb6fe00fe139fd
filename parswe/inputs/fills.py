"""Recognising the numbers that mark gaps in a file which does not declare them."""

import numpy as np

from parswe.inputs.quantities import BOTTOM, Quantity
from parswe.support.arrays import Floats, Indices

# These mark gaps with either sign, and may lie among a field's true values, as in a bathymetry.
_NINES = [10.0**digits - last for digits in range(3, 8) for last in (2, 1, 0.1, 0.01, 0.001)]
_MARKS = np.array([*(n for n in _NINES if np.float32(n) % 10), 32766, 32767, 32768, 65535, 2**31])
# These are also ordinary values, and so count only where they are far beyond all the others.
_SPEEDS, _POWERS = [99, 99.9, 99.99], 10.0 ** np.arange(5, 9)
_OUTLIERS = [-9.99, -99, -99.9, -99.99, -777, -888, -7777, -8888, -9.99e8, *_POWERS, *-_POWERS]
# From this size on, any number may be a mark.
_LARGE = 1e9


def find_undeclared_fill(values: Floats, quantity: Quantity) -> float | None:
    """A number of the kind that marks gaps, if one is out of keeping with the rest."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(distinct) < 2:
        return next((each for each in distinct if abs(each) >= 1e19), None)
    single = distinct.astype(np.float32)
    is_mark = np.isin(np.abs(single), _MARKS.astype(np.float32))
    # Where there are only marks, the smallest is the field's own value.
    is_mark[np.abs(distinct).argmin()] &= not is_mark.all()
    others = distinct[~is_mark]
    for mark, count in zip(distinct[is_mark], counts[is_mark], strict=True):
        if _is_far(mark, others, 0.1) or _is_common(mark, count, others, counts[~is_mark]):
            return float(mark)
    suspects = _OUTLIERS + _SPEEDS * (quantity.limit < 1000)
    # An idealised bottom may well have a step down to −1000 m.
    if quantity is not BOTTOM or len(distinct) > 20:
        suspects += [-1000, -10000]
    is_suspect = np.isin(single, np.array(suspects, np.float32))
    for end in (0, -1):
        mark, others = distinct[end], distinct[~is_suspect & (distinct != distinct[end])]
        is_source = _POWERS[0] <= mark < 1e19 and not others.any()
        if len(others) and (mark > 0) == bool(end) and not is_source:
            is_large = abs(mark) >= _LARGE
            if (is_large or is_suspect[end]) and _is_far(mark, others, 0.999 if is_large else 0.5):
                return float(mark)
    return None


def find_packed_fill(packed: Floats, quantity: Quantity) -> float | None:
    """The same among a packed variable's integers, where true extremes may look like marks."""
    mark = find_undeclared_fill(packed, quantity)
    if mark is None or abs(mark) < 998:
        return None
    # Packing that is fitted to the data gives the least and the greatest the integers' own ends.
    is_fitted = np.nanmin(packed) < -32700 and np.nanmax(packed) > 32700
    is_common = np.mean(packed == mark) > 0.01 and len(np.unique(packed)) > 20
    return mark if is_common or not is_fitted else None


def _is_far(mark: float, others: Floats, part: float) -> bool:
    """Beyond all the others, by this part of itself and by more than they lie apart."""
    gap = max(others[0] - mark, mark - others[-1])
    widest = np.diff(others[np.abs(others) < _LARGE]).max(initial=0)
    return bool(gap > max(2 * widest, part * abs(mark)))


def _is_common(mark: float, count: int, others: Floats, counts: Indices) -> bool:
    """Far commoner than its neighbours."""
    # A plateau that a field only comes up to, as 999 m of water may be, has no cliff.
    if len(others) <= 20 or 0 < max(others[0] - mark, mark - others[-1]) <= 0.01 * abs(mark):
        return False
    nearby = counts[np.abs(others - mark) < 0.05 * abs(mark)].max(initial=1)
    return bool(count > max(20 * nearby, (count + counts.sum()) / 100))
