"""Stacked layers: the speeds of their waves, their instability, and their invariants."""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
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
from parswe.studies.verification.instability import measure_growth, unstable_mode
from parswe.studies.verification.study import Check, Outcome, Row, Size, Table, mark_x, order
from parswe.support.arrays import Floats

_GRAVITY = 9.81
_PAIR = {"density": [1025.0, 1027.0], "thickness": [200.0, 800.0]}
_LATTICE_CELLS = {"coarse": 6, "default": 24, "full": 48}
_RADIUS = 0.1
# The channel's cells along x, and the days between which the growth is measured.
_CHANNELS = {"coarse": (13, 26), "default": (13, 26, 52), "full": (13, 26, 52, 104)}
_DAYS = {"coarse": (1, 4), "default": (5, 15), "full": (5, 15)}
_STEPS = {"coarse": 2, "default": 10, "full": 40}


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
    engine: Engine,
    lattice: Lattice,
    spacing: float,
    case: _Waves,
    k: Floats,
    dt: float,
    **tables: Any,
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
    return 2 / dt * np.tan(fit_frequencies(np.array(history), places, k, 1.0) / 2)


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
                float(_frequencies(engine, lattice, spacing, case, k / spacing, dt, **tables)[0])
                / wavenumber
            )
            error = abs(measured / speed - 1)
            checks.append(Check(f"{mode} wave, {bottom}: error in the speed", error, at_most=1e-6))
            rows.append((bottom, mode, f"{measured:.6f}", f"{speed:.6f}", error))
    columns = ("bottom", "wave", "measured", "theory", "error")
    return checks, Table("The speeds of two layers' waves, in m/s", columns, rows)


def _unlike(lattice: Lattice) -> Floats:
    """Of each k and −k, which are one real wave and might cancel, the first."""
    k, sides = lattice.wavevectors, np.array([[1, 0.5], [0, lattice.row_height]])
    turns = np.rint(k @ sides * lattice.cells / (2 * np.pi))
    own, opposite = (each % lattice.cells @ [lattice.cells, 1] for each in (turns, -turns))
    return k[own <= opposite]


def _dispersion(engine: Engine, lattice: Lattice) -> Floats:
    """ω/f of every internal wave, where its deformation radius is a small part of a cell."""
    (speed, shape), f = _modes()[1], 1e-4
    spacing = speed / f / _RADIUS
    case = _Waves(shape=tuple(shape), wavevectors=_unlike(lattice) / spacing)
    k = lattice.wavevectors / spacing
    return _frequencies(engine, lattice, spacing, case, k, 0.5 / f, planet={"f0": f}) / f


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
    title = f"Three layers after {_STEPS[size]} conserving steps: drift, in the worst layer"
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

    exact, cells = unstable_mode().growth, _CHANNELS[size]
    rates = [measure_growth(engine, count, _DAYS[size]) for count in cells]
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
