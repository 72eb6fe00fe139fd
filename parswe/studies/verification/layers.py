"""Stacked layers: the speeds of their waves, their instability, and their invariants."""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from matplotlib.figure import Figure

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.inputs.domain import Domain
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.studies.verification.dispersion import (
    Lattice,
    draw_relation,
    exact_frequency,
    fit_frequencies,
)
from parswe.studies.verification.study import Check, Outcome, Row, Size, Table, mark_x, order
from parswe.support.arrays import Floats

_GRAVITY, _DAY = 9.81, 86400.0
_PAIR = {"density": [1025.0, 1027.0], "thickness": [200.0, 800.0]}
_LATTICE_CELLS = {"coarse": 6, "default": 24, "full": 48}
_RADIUS = 0.1
# The channel's cells along x, and the days between which the growth is measured.
_CHANNELS = {"coarse": (13,), "default": (13, 26, 52), "full": (13, 26, 52, 104)}
_DAYS = {"coarse": (15, 20), "default": (30, 40), "full": (30, 40)}
_STEPS = {"coarse": 2, "default": 20, "full": 100}


def _modes(abyss: float | None = None) -> list[tuple[float, Floats]]:
    """Each mode's speed and thicknesses, from the quadratic for two layers; the fast one first."""
    (light, heavy), (upper, lower) = _PAIR["density"], _PAIR["thickness"]
    buoyed = np.array([light, heavy]) / abyss if abyss else np.zeros(2)
    a, b = upper * (1 - buoyed)
    c, d = lower * (np.array([light / heavy, 1]) - buoyed)
    roots = (a + d + np.array([1, -1]) * np.sqrt((a - d) ** 2 + 4 * b * c)) / 2
    return [(float(np.sqrt(_GRAVITY * root)), np.array([b, root - a]) / b) for root in roots]


class _Waves(Case):
    """Waves in the layers' thicknesses, so small that they do not interact."""

    shape: tuple[float, float]
    wavevectors: Any

    def initial(self, domain: Domain) -> Fields:
        k = self.wavevectors
        phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(k))
        waves = np.cos(domain.points[:, :2] @ k.T + phases).sum(axis=1) / np.sqrt(len(k))
        return Fields(np.array(_PAIR["thickness"])[:, None] + 1e-4 * np.outer(self.shape, waves))


def _frequencies(
    engine: Engine, lattice: Lattice, spacing: float, case: _Waves, dt: float, **tables: Any
) -> Floats:
    """From the top layer's divergence. The conserving step turns a wave by 2 atan(ω dt/2)."""
    mesh = {
        "kind": "rectangle",
        "periodic": "both",
        "cells_x": lattice.cells,
        "cells_y": lattice.cells,
    }
    length = spacing * lattice.cells
    mesh |= {"length_x": length, "length_y": length * lattice.row_height}
    time = {"stepper": "conserving", "dt": dt, "tolerance": 1e-8}
    usual = {
        "case": case,
        "mesh": mesh,
        "time": time,
        "layers": _PAIR,
        "planet": {"gravity": _GRAVITY},
    }
    with Model(load_config(usual, tables), engine) as model:
        history = [model.field("divergence", 1)]
        for _ in range(6):
            model.step()
            history.append(model.field("divergence", 1))
        places = np.column_stack(model.coordinates())
    return 2 / dt * np.tan(fit_frequencies(np.array(history), places, case.wavevectors, 1.0) / 2)


def _speeds(engine: Engine, size: Size) -> tuple[list[Check], Table]:
    """Of the longest wave without rotation, whose frequency is c √λ on the lattice."""
    lattice, spacing, checks = Lattice("hexagonal", _LATTICE_CELLS[size]), 1e4, []
    rows: list[Row] = []
    k = np.array([[2 * np.pi / lattice.cells, 0]])
    wavenumber = float(np.sqrt(lattice.eigenvalue(k))[0]) / spacing
    for bottom, abyss in (("solid", None), ("abyss", 1028.0)):
        for mode, (speed, shape) in zip(("fast", "slow"), _modes(abyss), strict=True):
            case, dt = (
                _Waves(shape=tuple(shape), wavevectors=k / spacing),
                0.5 / (speed * wavenumber),
            )
            tables = {"layers": {"abyss_density": abyss}, "planet": {"f0": 0.0}}
            measured = (
                float(_frequencies(engine, lattice, spacing, case, dt, **tables)[0]) / wavenumber
            )
            error = abs(measured / speed - 1)
            checks.append(Check(f"{mode} wave, {bottom}: error in the speed", error, at_most=1e-6))
            rows.append((bottom, mode, f"{measured:.6f}", f"{speed:.6f}", error))
    columns = ("bottom", "wave", "measured", "theory", "error")
    return checks, Table("The speeds of two layers' waves, in m/s", columns, rows)


def _dispersion(engine: Engine, lattice: Lattice) -> Floats:
    """ω/f of every internal wave, where its deformation radius is a small part of a cell."""
    (speed, shape), f = _modes()[1], 1e-4
    spacing = speed / f / _RADIUS
    case = _Waves(shape=tuple(shape), wavevectors=lattice.wavevectors / spacing)
    return _frequencies(engine, lattice, spacing, case, 0.5 / f, planet={"f0": f}) / f


def exact_growth(points: int = 32) -> float:
    """That of the case phillips under the linear layered equations, by Chebyshev collocation."""
    k, f, half_width, speeds = 2 * np.pi / 2.5e5, 1e-4, 1e5, np.array([0.1, -0.1])
    coupling = _GRAVITY * np.array([[1, 1], [1025 / 1027, 1]])
    nodes = np.cos(np.pi * np.arange(points) / (points - 1))
    series = np.polynomial.chebyshev
    slopes = series.chebval(nodes, series.chebder(np.eye(points))).T
    d_y = (
        np.kron(np.eye(2), slopes @ np.linalg.inv(series.chebvander(nodes, points - 1)))
        / half_width
    )
    depth = np.diag(
        500 + np.outer(np.linalg.solve(coupling, -f * speeds), half_width * nodes).ravel()
    )
    one, pressure = np.eye(2 * points), np.kron(coupling, np.eye(points))
    carried = 1j * k * np.diag(speeds.repeat(points))
    rates = -np.block(
        [
            [carried, -f * one, 1j * k * pressure],
            [f * one, carried, d_y @ pressure],
            [1j * k * depth, d_y @ depth, carried],
        ]
    )
    # v is 0 on the walls.
    kept = np.setdiff1d(
        np.arange(6 * points), 2 * points + np.array([0, points - 1, points, 2 * points - 1])
    )
    return float(scipy.linalg.eigvals(rates[np.ix_(kept, kept)]).real.max())


def _growth(engine: Engine, cells: int, days: tuple[int, int]) -> float:
    """Of the disturbance's wave along the channel, in v of both layers."""
    mesh = {"cells_x": cells, "cells_y": cells * 12 // 13}
    time = {"dt": _DAY / 8, "tolerance": 1e-7}
    tables = {
        "case": {"name": "phillips"},
        "mesh": mesh,
        "time": time,
        "planet": {"gravity": _GRAVITY},
    }
    with Model(load_config(tables), engine) as model:
        x, y = model.coordinates()
        wave, sizes = np.exp(2j * np.pi * x / 2.5e5) * np.sin(np.pi * y / 2e5), []
        for day in days:
            model.advance(day * _DAY)
            sizes.append(np.linalg.norm(model.field("streamfunction") @ wave))
    return float(np.log(sizes[1] / sizes[0]) / (np.diff(days)[0] * _DAY))


class _Stirred(Case):
    """Three layers out of balance, each turning its own way round an island on a rough bottom."""

    def initial(self, domain: Domain) -> Fields:
        x, y, k = domain.x / 1e5, domain.y / 1e5, np.arange(3)[:, None]
        bottom = 100 * np.sin(x) * np.cos(y)
        thickness = 200 * 2**k + 20 * np.cos(x + k) * np.sin(y - k) - (k == 2) * bottom
        u, v = 0.1 * (np.sin(y + k) - (1 - k) * y / 3), 0.1 * (np.cos(x - k) + (1 - k) * x / 3)
        return Fields(thickness, u=u, v=v, topography=bottom)


def _conservation(engine: Engine, size: Size) -> tuple[list[Check], Table]:
    schemes = {name: {"kinetic_energy": name} for name in ("edge", "triangle", "quadratic")}
    schemes["triangle, weak walls"] = schemes["triangle"] | {"walls": "weak"}
    layers = {"density": [1025, 1026.5, 1027.5], "thickness": [200, 400, 800]}
    mesh = {"kind": "annulus", "spacing": 1e5 if size == "coarse" else 3e4}
    checks = []
    rows: list[Row] = []
    for name, scheme in schemes.items():
        tables = {"case": _Stirred(), "mesh": mesh, "layers": layers, "scheme": scheme}
        with Model(load_config(tables, {"time": {"stepper": "conserving"}}), engine) as model:
            for _ in range(_STEPS[size]):
                model.step()
            drift = [abs(each) for each in model.drift().values()]
            iterations = model.stepper.iterations / model.steps  # type: ignore[attr-defined]
            rows.append((name, model.courant(), iterations, *drift))
        checks.append(Check(f"{name}: largest drift", max(drift), at_most=1e-11))
    title = f"Three layers after {_STEPS[size]} conserving steps: the drift of the worst, and of their energy"
    columns = (
        "energy",
        "step over RK4's",
        "iterations",
        "mass",
        "circulation",
        "energy",
        "enstrophy",
    )
    return checks, Table(title, ("scheme", *columns[1:]), rows)


class _Results(NamedTuple):
    lattice: Lattice
    frequencies: Floats
    cells: tuple[int, ...]
    errors: list[float]


def study(engine: Engine, size: Size) -> Outcome:
    (speed_checks, speeds), (drift_checks, drifts) = (
        _speeds(engine, size),
        _conservation(engine, size),
    )
    lattice = Lattice("hexagonal", _LATTICE_CELLS[size])
    k, frequencies = lattice.wavevectors, _dispersion(engine, lattice)
    departure = float(abs(frequencies / lattice.z_grid(k, _RADIUS) - 1).max())
    checks = [Check("internal waves: departure from the Z-grid relation", departure, at_most=1e-5)]
    last = np.linalg.norm(k - lattice.shortest, axis=1).argmin()
    theories = [
        float(each(k[last], _RADIUS)) for each in (lattice.z_grid, exact_frequency, lattice.c_grid)
    ]
    waves = Table(
        f"Internal waves with a deformation radius of {_RADIUS:g} cells, and ω/f of the shortest",
        ("waves", "departure", "measured", "Z-grid", "exact", "C-grid"),
        [(len(k), departure, float(frequencies[last]), *theories)],
    )

    exact, cells = exact_growth(), _CHANNELS[size]
    rates = [_growth(engine, count, _DAYS[size]) for count in cells]
    errors = [abs(rate / exact - 1) for rate in rates]
    checks.append(Check(f"growth: error on {cells[0]} cells", errors[0], at_most=0.05))
    orders = [order((2, 1), pair) for pair in pairwise(errors)]
    checks += [
        Check(f"growth: order to {count} cells", each, 1.8, 2.3)
        for count, each in zip(cells[1:], orders, strict=True)
    ]
    growth = Table(
        f"The growth of Phillips' instability, which in theory is {exact:.4e} /s",
        ("cells along x", "rate", "error", "order"),
        list(zip(cells, [f"{rate:.4e}" for rate in rates], errors, [None, *orders], strict=True)),
    )
    draw = partial(_draw, _Results(lattice, frequencies, cells, errors))
    return Outcome([*speed_checks, *checks, *drift_checks], [speeds, waves, growth, drifts], draw)


def _draw(results: _Results, figure: Figure) -> None:
    (lattice, frequencies, cells, errors), (waves, growth) = results, figure.subplots(1, 2)
    draw_relation(waves, lattice, _RADIUS, frequencies)
    waves.set_title(f"Internal waves, deformation radius {_RADIUS:g} d")
    waves.legend()
    growth.loglog(cells, errors, "o-", label="measured")
    growth.loglog(cells, 1.3 * errors[0] * (cells[0] / np.array(cells)) ** 2, "k:", label="order 2")
    mark_x(growth, cells)
    growth.set(
        xlabel="cells along the channel",
        ylabel="relative error",
        title="Growth of Phillips' instability",
    )
    growth.legend()
