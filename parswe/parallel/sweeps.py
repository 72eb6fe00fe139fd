"""The loops of a multigrid cycle, on matrices in compressed rows.

A level's matrix is D (L + 1 + U), with L before the diagonal and U after it, halo and all.
"""

import numpy as np

from parswe.arrays import Floats, Indices
from parswe.compiled import compiled, inlined

Rows = tuple[Indices, Indices, Floats]
"""Where each row starts, and its columns and values. Indices are unsigned."""


@inlined
def _take_row(total: float, rows: Rows, i: int, x: Floats) -> float:
    starts, columns, values = rows
    for k in range(starts[i], starts[i + 1]):
        total -= values[k] * x[columns[k]]
    return total


@compiled
def forward(lower: Rows, inverse_diagonal: Floats, b: Floats, x: Floats) -> None:
    """A Gauss-Seidel sweep from x = 0."""
    for i in range(len(inverse_diagonal)):
        x[i] = _take_row(inverse_diagonal[i] * b[i], lower, i, x)


@compiled
def restrict(upper: Rows, diagonal: Floats, transfer: Rows, x: Floats, coarse: Floats) -> None:
    """Pᵀ times the residual, which after that sweep is −D U x."""
    starts, columns, weights = transfer
    coarse[:] = 0
    for i in range(len(diagonal)):
        residual = diagonal[i] * _take_row(np.float32(0), upper, i, x)  # type: ignore[arg-type]
        for k in range(starts[i], starts[i + 1]):
            coarse[columns[k]] += weights[k] * residual


@compiled
def prolong(transfer: Rows, coarse: Floats, x: Floats) -> None:
    """x += P coarse."""
    for i in range(len(transfer[0]) - 1):
        x[i] = -_take_row(-x[i], transfer, i, coarse)


@compiled
def backward(lower: Rows, upper: Rows, inverse_diagonal: Floats, b: Floats, x: Floats) -> None:
    """The same sweep in reverse, which makes the cycle symmetric."""
    for i in range(len(inverse_diagonal) - 1, -1, -1):
        x[i] = _take_row(_take_row(inverse_diagonal[i] * b[i], lower, i, x), upper, i, x)


@compiled
def rescale(source: Floats, factor: float, target: Floats) -> None:
    """Copy between precisions, as far as the shorter array goes."""
    for i in range(min(len(source), len(target))):
        target[i] = factor * source[i]
