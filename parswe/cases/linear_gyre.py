"""The steady linear gyre in a rectangle, whose velocity is (−P_y, P_x):

    β P_x + r ∇²P − ν ∇⁴P = −a k sin ky,    k = π/L_y

Here a is the wind's greatest acceleration. Lengths below are in units of L_y/π, so that k = 1.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from parswe.support.arrays import Floats

# Enough for six digits with a boundary current a hundredth of the basin wide.
_MODES_X, _MODES_Y = 64, 20


class Basin(NamedTuple):
    lengths: tuple[float, float]
    beta: float
    drag: float
    viscosity: float
    walls: str
    pattern: str
    acceleration: float


def steady_gyre(basin: Basin, x: Floats, y: Floats) -> Floats:
    """P, P_x and P_y, at distances from the south-western corner."""
    k = np.pi / basin.lengths[1]
    terms = (basin.beta / k, basin.drag, basin.viscosity * k**2)
    width = k * basin.lengths[0]
    if basin.viscosity and basin.walls == "no-slip":
        solution = _held_on_all_walls(terms, width, k * x, k * y)
    else:
        solution = _separable(terms, width, basin.walls != "free-slip", k * x, k * y)
    return basin.acceleration * solution * np.array([[1 / k], [1], [1]])


def _separable(terms: tuple[float, ...], width: float, held: bool, x: Floats, y: Floats) -> Floats:
    """P = (1 + Σ C exp mx) sin y/(r + ν), which slips along the northern and southern walls."""
    beta, drag, viscosity = terms
    # β m + r (m² − 1) − ν (m² − 1)² = 0. A trace of β parts the double roots of an f-plane.
    beta = beta or 1e-8 * viscosity
    roots = np.roots([-viscosity, 0, drag + 2 * viscosity, beta, -drag - viscosity])

    def modes(x: Floats, derivative: int) -> Floats:
        # Each is measured from the wall where it is largest, so that none overflows.
        return roots**derivative * np.exp(roots * (x[:, None] - width * (roots.real > 0)))

    ends = np.array([0, width])
    conditions = np.vstack([modes(ends, 0), modes(ends, 1 if held else 2)])[: len(roots)]
    weights = np.linalg.solve(conditions, np.array([-1.0, -1.0, 0.0, 0.0])[: len(roots)])
    profile, slope = 1 + (modes(x, 0) @ weights).real, (modes(x, 1) @ weights).real
    parts = [profile * np.sin(y), slope * np.sin(y), profile * np.cos(y)]
    return np.stack(parts) / (drag + viscosity)


def _basis(orders: range, length: float, places: Floats, derivative: int) -> Floats:
    """(places, orders). Shen's sums of Legendre polynomials, which are flat zeros at both ends."""
    n, columns = np.array(orders), np.arange(len(orders))
    series = np.zeros((n[-1] + 5, len(n)))
    series[n, columns] = 1
    series[n + 2, columns] = -2 * (2 * n + 5) / (2 * n + 7)
    series[n + 4, columns] = (2 * n + 3) / (2 * n + 7)
    series = legendre.legder(series / (2 * n + 3) ** 1.5, derivative, 2 / length)
    return legendre.legvander(2 * places / length - 1, len(series) - 1) @ series


# The gyre is symmetric about its middle latitude.
_ORDERS = range(_MODES_X), range(0, 2 * _MODES_Y, 2)


@cache
def _galerkin_weights(terms: tuple[float, ...], width: float) -> Floats:
    beta, drag, viscosity = terms
    nodes, shares = legendre.leggauss(2 * _MODES_X)
    along = (nodes + 1) / 2
    x, y = (
        [_basis(orders, length, length * along, derivative) for derivative in range(3)]
        for orders, length in zip(_ORDERS, (width, np.pi), strict=True)
    )
    x0, x1, x2, y0, y1, y2 = ((shares * each.T) @ each for each in (*x, *y))
    matrix = (
        np.kron(viscosity * x2 + drag * x1 - beta * (shares * x[0].T) @ x[1], y0)
        + np.kron(2 * viscosity * x1 + drag * x0, y1)
        + np.kron(viscosity * x0, y2)
    )
    wind = np.kron(shares @ x[0], (shares * np.sin(np.pi * along)) @ y[0])
    return np.linalg.solve(matrix, wind).reshape(_MODES_X, _MODES_Y)


def _held_on_all_walls(terms: tuple[float, ...], width: float, x: Floats, y: Floats) -> Floats:
    """This has no closed form, so it is a Galerkin series."""
    weights = _galerkin_weights(terms, width)
    profile, slope = (_basis(_ORDERS[0], width, x, order) @ weights for order in (0, 1))
    shape, shear = (_basis(_ORDERS[1], np.pi, y, order) for order in (0, 1))
    return np.stack([profile * shape, slope * shape, profile * shear]).sum(axis=2)
