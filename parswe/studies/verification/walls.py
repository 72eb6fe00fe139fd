"""Weak walls: their order in the walled cases, and what they gain and lose on a shelf."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from parswe.config import load_config
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.studies.verification import shelf
from parswe.studies.verification.study import Check, Outcome, Size, Table, mark_x, order
from parswe.support.arrays import Floats

_KINDS = ("strong", "weak")


class _Series(NamedTuple):
    case: str
    field: str
    least_order: float
    """That which the convergence and gyres studies ask of strong walls."""
    widths: dict[str, tuple[int, ...]]
    """The cells along x, for each size of the study that has this series."""
    slip: str | None = None

    @property
    def label(self) -> str:
        return self.case + (f", {self.slip}" if self.slip else "")


_WAVES = {"coarse": (14, 28), "default": (14, 28, 56), "full": (14, 28, 56, 112)}
_MUNK = {"default": (12, 24), "full": (12, 24, 36)}
_SERIES = (
    _Series("steady-basin", "surface", 1.85, _WAVES),
    _Series("kelvin-wave", "surface", 1.85, _WAVES),
    _Series("stommel", "streamfunction", 1.6, _MUNK | {"full": (12, 24, 48)}),
    _Series("munk", "streamfunction", 1.6, _MUNK | {"default": (6, 12)}, "free-slip"),
    _Series("munk", "streamfunction", 1.6, {"full": _MUNK["full"]}, "no-slip-east-west"),
    _Series("munk", "streamfunction", 1.6, _MUNK, "no-slip"),
)
# How many times the shelf's triangles are split for its finest mesh.
_SPLITS = {"coarse": 1, "default": 2, "full": 3}
# Each driver's errors are from the finest mesh with the walls that suit it.
_BEST: dict[shelf.Driver, str] = {"tide": "weak", "wind": "strong"}


def _errors(engine: Engine, series: _Series, width: int) -> dict[str, float]:
    tables: dict[str, Any] = {"case": series.case, "mesh": {"cells_x": width}}
    tables["scheme"] = {"kinetic_energy": "triangle", "walls": "weak"}
    if series.field == "surface":
        tables["mesh"]["cells_y"] = width * 8 // 7
    else:
        tables["time"] = {"tolerance": 1e-4}
    if series.slip:
        tables["forcing"] = {"viscosity": {"walls": series.slip}}
    with Model(load_config(tables), engine) as model:
        model.advance(model.config.time.duration)
        errors = model.errors()
        assert errors is not None
        return errors[series.field]


def _orders(engine: Engine, size: Size) -> tuple[list[Check], Table]:
    checks, rows = [], []
    for series in (each for each in _SERIES if size in each.widths):
        widths = series.widths[size]
        runs, spacings = [_errors(engine, series, n) for n in widths], [1 / n for n in widths]
        row: list[Any] = [series.label, series.field, f"{widths[0]} to {widths[-1]}"]
        for norm in ("l2", "max"):
            slope = order(spacings, [run[norm] for run in runs])
            checks.append(Check(f"{series.label}: {norm} order", slope, series.least_order))
            row += [runs[-1][norm], slope]
        rows.append(row)
    columns = ("case", "field", "cells_x", "l2", "order", "max", "order")
    return checks, Table("Relative errors with weak walls, on the finest mesh", columns, rows)


def _distance(surface: Floats, reference: Floats) -> float:
    return float(np.linalg.norm(surface - reference) / np.linalg.norm(reference))


def study(engine: Engine, size: Size) -> Outcome:
    (checks, orders), splits = _orders(engine, size), range(_SPLITS[size] + 1)
    errors = {}
    for driver, best in _BEST.items():
        runs = {kind: [shelf.surface(engine, driver, kind, n) for n in splits] for kind in _KINDS}
        for kind, surfaces in runs.items():
            errors[driver, kind] = [_distance(each, runs[best][-1]) for each in surfaces]
        gaps = [float(np.linalg.norm(a - b)) for a, b in zip(*runs.values(), strict=True)]
        slope = order([2.0**-n for n in splits], gaps)
        checks.append(Check(f"{driver} on a shelf: order at which the two walls agree", slope, 1))
    gain = errors["tide", "strong"][0] / errors["tide", "weak"][0]
    checks.append(Check("tide on a shelf: strong walls' error over weak walls'", gain, 2.5))
    cells = [shelf.shelf_mesh(n).cell_count for n in splits]
    on_shelf = Table(
        "Relative l2 error of the surface in the shelf sea",
        ("driven by", "walls", *(f"{count} cells" for count in cells)),
        [(*key, *(error or None for error in row)) for key, row in errors.items()],
    )
    return Outcome(checks, [orders, on_shelf], partial(_draw, cells, errors))


def _draw(cells: list[int], errors: dict[tuple[Any, str], list[float]], figure: Figure) -> None:
    for driver, panel in zip(_BEST, figure.subplots(1, 2, sharey=True), strict=True):
        for kind in _KINDS:
            panel.loglog(cells[:-1], errors[driver, kind][:-1], "o-", label=f"{kind} walls")
        panel.set(title=f"A shelf sea under the {driver}", xlabel="cells", ylabel="relative error")
        mark_x(panel, cells[:-1])
        panel.legend()
