"""Arithmetic on a triangle's three corners or sides, which the compiled loops inline.

numba's cache notices a change only in a loop's own file: after one here, clear __pycache__.
"""

from parswe.support.arrays import Floats, Indices
from parswe.support.compiled import compiled, inlined

Three = tuple[float, float, float]
Corners = tuple[int, int, int]


@inlined
def row(values: Floats, t: int) -> Three:
    return values[t, 0], values[t, 1], values[t, 2]


@inlined
def corners_of(corners: Indices, t: int) -> Corners:
    return corners[t, 0], corners[t, 1], corners[t, 2]


@inlined
def at(field: Floats, cells: Corners) -> Three:
    return field[cells[0]], field[cells[1]], field[cells[2]]


@inlined
def add(field: Floats, cells: Corners, terms: Three) -> None:
    field[cells[0]] += terms[0]
    field[cells[1]] += terms[1]
    field[cells[2]] += terms[2]


@inlined
def plus(x: Three, y: Three) -> Three:
    return x[0] + y[0], x[1] + y[1], x[2] + y[2]


@inlined
def product(x: Three, y: Three) -> Three:
    return x[0] * y[0], x[1] * y[1], x[2] * y[2]


@inlined
def scaled(factor: float, x: Three) -> Three:
    return factor * x[0], factor * x[1], factor * x[2]


@inlined
def dot(x: Three, y: Three) -> float:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]


@inlined
def along(x: Three) -> Three:
    """Δ, from corners to sides."""
    return x[1] - x[0], x[2] - x[1], x[0] - x[2]


@inlined
def between(x: Three) -> Three:
    """The mean, from corners to sides."""
    return 0.5 * (x[0] + x[1]), 0.5 * (x[1] + x[2]), 0.5 * (x[2] + x[0])


@inlined
def inflow(flux: Three) -> Three:
    """Dᵀ, from sides to corners."""
    return flux[2] - flux[0], flux[0] - flux[1], flux[1] - flux[2]


@inlined
def facing_corner(sides: Three) -> Three:
    """At each corner, the value on the opposite side."""
    return sides[1], sides[2], sides[0]


@inlined
def facing_side(corners: Three) -> Three:
    """On each side, the value at the opposite corner."""
    return corners[2], corners[0], corners[1]


@inlined
def quotient(x: Three, y: Three) -> Three:
    return x[0] / y[0], x[1] / y[1], x[2] / y[2]


@compiled
def lifted(psi: Three, lift: Floats | None, t: int) -> Three:
    if lift is None:
        return psi
    return plus(psi, row(lift, t))


@compiled
def record(by_corner: Floats | None, t: int, terms: Three) -> None:
    if by_corner is not None:
        by_corner[t, 0], by_corner[t, 1], by_corner[t, 2] = terms


@compiled
def per_area(field: Floats, inverse_area: Floats) -> None:
    for i in range(len(field)):
        field[i] *= inverse_area[i]
