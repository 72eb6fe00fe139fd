"""Recognising the numbers that mark gaps in a file which does not declare them."""

import numpy as np

from parswe.inputs.values import is_near
from parswe.support.arrays import Flags, Floats

_NINES = [10.0**digits - last for digits in range(3, 11) for last in (1, 0.1, 0.01, 0.001)]
_MARKS = np.array([*_NINES, 32766, 32767, 32768, 65535, 2**31])
_USUAL = np.concatenate([_MARKS, -_MARKS, [-99, -99.9, -99.99, -8888]])
# These may lie among a field's true values, as they do in a bathymetry.
_COMMONEST = np.array([-999, 999, -999.9, -999.99, -9999, 9999])
# From this size on, any number may be a mark.
_LARGE = 1e9


def find_undeclared_fill(values: Floats) -> Flags:
    """Where there is a number of the kind that marks gaps, which is out of keeping with the rest.

    Such a number lies far beyond all the others, or else is far commoner than its neighbours.
    """
    known = values[~np.isnan(values)]
    ends = [known.min(), known.max()] if len(known) else []
    suspects = [end for end in ends if abs(end) >= _LARGE or is_near(_USUAL, end).any()]
    for mark in _COMMONEST:
        suspects.extend(known[is_near(known, mark)][:1])
    for mark in dict.fromkeys(suspects):
        others, counts = np.unique(known[known != mark], return_counts=True)
        if _is_far(mark, others) or _is_common(mark, len(known), others, counts):
            return values == mark
    return np.zeros(values.shape, bool)


def find_packed_fill(packed: Floats) -> Flags:
    """The same among a packed variable's integers, where true extremes may look like marks."""
    is_mark = find_undeclared_fill(packed)
    if is_mark.sum() > len(packed) / 100 and len(np.unique(packed[~np.isnan(packed)])) > 20:
        return is_mark
    return np.zeros(packed.shape, bool)


def _is_far(mark: float, others: Floats) -> bool:
    if not len(others):
        return abs(mark) >= 1e19
    gap = max(others[0] - mark, mark - others[-1])
    widest = np.diff(others[np.abs(others) < _LARGE]).max(initial=0)
    return bool(gap > max(2 * widest, abs(mark) * (0.1 if abs(mark) < _LARGE else 0.999)))


def _is_common(mark: float, total: int, others: Floats, counts: np.ndarray) -> bool:
    if len(others) <= 20 or abs(mark) < 998:
        return False
    # A plateau that a field only comes up to, as 999 m of water may be, has no cliff.
    if 0 < max(others[0] - mark, mark - others[-1]) <= 0.01 * abs(mark):
        return False
    nearby = counts[np.abs(others - mark) < 0.05 * abs(mark)].max(initial=1)
    return bool(total - counts.sum() > max(20 * nearby, total / 100))
