"""The growth of Phillips' instability: under the linear layered equations, and in the model."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.polynomial import chebyshev

from parswe.cases.case import Fields
from parswe.cases.phillips import Phillips
from parswe.cases.resting import Resting
from parswe.config import load_config
from parswe.inputs.domain import Domain
from parswe.model import Model
from parswe.parallel.engine import Engine

# The case's defaults, which the theory takes from here and not from the model.
_WAVENUMBER, _HALF_WIDTH, _CORIOLIS, _GRAVITY = 2 * np.pi / 2.5e5, 1e5, 1e-4, 9.81
_SPEEDS, _DEPTH, _DENSITY_RATIO = np.array([0.1, -0.1]), 500.0, 1025 / 1027
_POINTS, _DAY = 32, 86400.0
# In m/s. It stays linear, and well above the step's tolerance.
_AMPLITUDE = 1e-4


class Mode(NamedTuple):
    growth: float
    series: Any
    """(terms, 3, layers). Chebyshev's, across the channel, of u, v and h over exp(i k x)."""


@cache
def unstable_mode() -> Mode:
    """By collocation."""
    n, k, f = _POINTS, _WAVENUMBER, _CORIOLIS
    nodes = np.cos(np.pi * np.arange(n) / (n - 1))
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, n - 1))
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(to_series)).T / _HALF_WIDTH
    coupling = _GRAVITY * np.array([[1, 1], [_DENSITY_RATIO, 1]])
    tilt = np.linalg.solve(coupling, -f * _SPEEDS)
    depth = np.diag(_DEPTH + np.outer(tilt, _HALF_WIDTH * nodes).ravel())
    d_y, pressure, one = np.kron(np.eye(2), slopes), np.kron(coupling, np.eye(n)), np.eye(2 * n)
    carried = 1j * k * np.diag(_SPEEDS.repeat(n))
    rates = -np.block(
        [
            [carried, -f * one, 1j * k * pressure],
            [f * one, carried, d_y @ pressure],
            [1j * k * depth, d_y @ depth, carried],
        ]
    )
    # v is 0 on the walls.
    kept = np.delete(np.arange(6 * n), [2 * n, 3 * n - 1, 3 * n, 4 * n - 1])
    values, vectors = scipy.linalg.eig(rates[np.ix_(kept, kept)])
    shape = np.zeros((3, 2, n), complex)
    shape.flat[kept] = vectors[:, values.real.argmax()]
    shape /= shape[1, 0, n // 2]
    return Mode(float(values.real.max()), np.moveaxis(shape @ to_series.T, -1, 0))


class _Seeded(Phillips):
    """Starts from the unstable mode: any other seed grows large before that mode dominates."""

    def stacked(self, domain: Domain, resting: Resting) -> Fields:
        calm, series = super().stacked(domain, resting), unstable_mode().series
        across = (domain.y - domain.middle[1]) / _HALF_WIDTH
        wave = _AMPLITUDE * np.exp(1j * _WAVENUMBER * domain.x)
        u, v, h = wave * chebyshev.chebval(across, series)
        u_y, v_y, _ = wave * chebyshev.chebval(across, chebyshev.chebder(series)) / _HALF_WIDTH
        return calm._replace(
            thickness=calm.thickness + h.real,
            vorticity=(1j * _WAVENUMBER * v - u_y).real,
            divergence=(1j * _WAVENUMBER * u + v_y).real,
            u=calm.u + u.real,
            v=v.real,
        )


def measure_growth(engine: Engine, cells: int, days: tuple[int, int]) -> float:
    """Between two days, of the wave in both layers' streamfunctions, with so many cells along x."""
    mesh = {"cells_x": cells, "cells_y": cells * 12 // 13}
    physics = {"planet": {"gravity": _GRAVITY}, "time": {"dt": _DAY / 8, "tolerance": 1e-8}}
    with Model(load_config({"case": _Seeded(), "mesh": mesh}, physics), engine) as model:
        x, y = model.coordinates()
        wave, sizes = np.exp(1j * _WAVENUMBER * x) * np.sin(np.pi / 2 * y / _HALF_WIDTH), []
        for day in days:
            model.advance(day * _DAY)
            sizes.append(np.linalg.norm(model.field("streamfunction") @ wave))
    return float(np.log(sizes[1] / sizes[0]) / ((days[1] - days[0]) * _DAY))
