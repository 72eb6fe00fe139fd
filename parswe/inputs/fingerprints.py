"""A few numbers that tell one field from another, whatever file or machine it came from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parswe.support.arrays import Floats, Indices

Fingerprint = list[float]
"""A field's largest magnitude, and then sums of its values with scattered weights."""

# Another machine may round a generated mesh or an initial state differently.
_TOLERANCE = 1e-9


def scramble(numbers: Indices) -> Any:
    """Whole numbers to well-mixed ones (the last step of SplitMix64)."""
    mixed = numbers.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def weighted_sums(fields: Floats, ids: Indices) -> Floats:
    return (np.atleast_2d(fields) * (scramble(ids) / 2.0**63 - 1)).sum(axis=1)


def fingerprint(fields: Floats) -> Fingerprint:
    """Of one or several fields on a whole mesh."""
    sums = weighted_sums(fields, np.arange(fields.shape[-1]) + 1)
    return [float(np.abs(fields).max()), *sums.tolist()]


def are_alike(old: Sequence[Fingerprint], new: Sequence[Fingerprint]) -> bool:
    return len(old) == len(new) and all(
        len(first) == len(second) and np.allclose(first, second, rtol=0, atol=_TOLERANCE * first[0])
        for first, second in zip(old, new, strict=True)
    )
