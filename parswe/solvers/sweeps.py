"""The loops of a multigrid cycle, on matrices in compressed rows."""

from typing import Any, NamedTuple

import numba
import numpy as np
import scipy.sparse as sp
from numba.extending import overload

from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled, compiled_in_order, inlined


class Rows(NamedTuple):
    """Each row is padded to whole groups of entries, at least one, which a loop takes at once.

    Indices are unsigned, which spares numba a test for negative ones.
    """

    starts: Indices
    columns: Indices
    values: Floats
    group: tuple[int, ...]
    """Only its length counts: numba compiles a tuple's length in, and so unrolls the loop."""

    @classmethod
    def of(cls, matrix: sp.csr_matrix, precision: Any, group: int = 3) -> "Rows":
        counts = np.diff(matrix.indptr)
        sizes = group * np.maximum(-(-counts // group), 1)
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(counts.dtype)
        places = np.repeat(starts[:-1] - matrix.indptr[:-1], counts)
        places += np.arange(matrix.nnz, dtype=places.dtype)
        # Padding points at a column that its row, or the one before, reads anyway.
        columns = np.repeat(
            np.append(0, matrix.indices).astype(np.uint32)[matrix.indptr[1:]], sizes
        )
        values = np.zeros(starts[-1], precision)
        columns[places], values[places] = matrix.indices, matrix.data
        return cls(starts.astype(np.uint32), columns, values, (0,) * group)  # type: ignore[arg-type]


class Matrix(NamedTuple):
    """D (1 + N), with its rows stored in the order in which they are relaxed."""

    order: Indices
    inverse_diagonal: Floats
    neighbours: Rows


def _times(factor: Any, value: Any) -> Any:
    """In compiled loops, this spares a complex value the products with an imaginary 0."""
    return factor * value


@overload(_times, inline="always")
def _choose_times(factor: Any, value: Any) -> Any:
    def by_parts(factor: Any, value: Any) -> Any:
        return complex(factor * value.real, factor * value.imag)

    return by_parts if isinstance(value, numba.types.Complex) else _times


@inlined
def _take_row(total: Any, rows: Rows, row: Any, x: Floats) -> Any:
    starts, columns, values, group = rows
    k, end = np.uint64(starts[row]), np.uint64(starts[row + np.uint64(1)])
    while True:
        part = _times(values[k], x[columns[k]])
        for j in range(1, len(group)):
            part += _times(values[k + np.uint64(j)], x[columns[k + np.uint64(j)]])
        total -= part
        k += np.uint64(len(group))
        if k >= end:
            return total


@compiled_in_order
def relax(
    matrix: Matrix, start: int, stop: int, backward: bool, b: Floats, x: Floats, kept: Any
) -> None:
    """A Gauss-Seidel sweep over some of the rows. A matrix scaled by ω keeps 1 − ω of each x."""
    order, inverse_diagonal, neighbours = matrix
    for count in range(stop - start):
        row = np.uint64(stop - 1 - count if backward else start + count)
        i = order[row]
        total = _times(inverse_diagonal[row], b[i])
        if kept is not None:
            total += _times(kept, x[i])
        x[i] = _take_row(total, neighbours, row, x)


@compiled_in_order
def find_residual(matrix: Matrix, b: Floats, x: Floats, residual: Floats) -> None:
    order, inverse_diagonal, neighbours = matrix
    for row in range(len(order)):
        i = order[row]
        diagonal = np.reciprocal(inverse_diagonal[row])
        residual[i] = b[i] + _times(diagonal, _take_row(-x[i], neighbours, np.uint64(row), x))


@compiled_in_order
def subtract_product(rows: Rows, x: Floats, out: Floats, keep: bool) -> None:
    """From what ``out`` holds, or else from zero."""
    zero = out.dtype.type(0)
    for row in range(len(rows.starts) - 1):
        out[row] = _take_row(out[row] if keep else zero, rows, np.uint64(row), x)


@compiled
def rescale(source: Floats, factor: float, target: Floats) -> None:
    """Copy between precisions, as far as the shorter array goes."""
    for i in range(min(len(source), len(target))):
        target[i] = factor * source[i]


@compiled
def join(source: Floats, factor: float, target: Any) -> None:
    """The same from two vectors end to end, to the parts of a complex one."""
    half = len(source) // 2
    for i in range(half):
        target[i] = complex(factor * source[i], factor * source[half + i])


@compiled
def part(source: Any, factor: float, target: Floats) -> None:
    half = len(target) // 2
    for i in range(half):
        target[i], target[half + i] = factor * source[i].real, factor * source[i].imag
