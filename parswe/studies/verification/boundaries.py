"""Open boundaries: seven flows with known answers, and the order of three of them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from parswe.parallel.engine import Engine
from parswe.studies.verification import open_seas
from parswe.studies.verification.open_seas import Setting
from parswe.studies.verification.study import Check, Outcome, Size, Table, mark_x, order


class _Series(NamedTuple):
    name: str
    error: Callable[[Setting, int], float]
    bounds: dict[int, float]
    """The largest error on each mesh, by its cells across."""
    least_order: float
    counts: tuple[int, int, int]
    """How many of those meshes a coarse study takes, a default one, and a full one."""


def _kelvin(ends: open_seas.Ends, periods: int) -> Callable[[Setting, int], float]:
    return partial(open_seas.kelvin_wave, ends=ends, periods=periods)


_LYNCH_AND_GRAY = {1: 1.55e-2, 2: 3.7e-3, 4: 9e-4, 8: 2.25e-4}
_SERIES = (
    _Series("Lynch and Gray", open_seas.lynch_and_gray, _LYNCH_AND_GRAY, 1.95, (2, 3, 4)),
    _Series("Kelvin wave", _kelvin("elevation", 20), {24: 2.65e-3, 48: 6.25e-4}, 1.95, (0, 1, 2)),
    _Series(
        "Kelvin wave, out", _kelvin("radiation", 6), {24: 1.75e-3, 48: 4.15e-4}, 1.95, (0, 1, 2)
    ),
    _Series("Kelvin wave, mouth", _kelvin("mouth", 6), {24: 6.65e-4, 48: 1.65e-4}, 1.95, (0, 1, 2)),
    _Series("ridge", open_seas.pulse, {50: 1.55e-5, 100: 9.45e-7}, 3.9, (1, 2, 2)),
    _Series("round hump", partial(open_seas.pulse, is_round=True), {50: 3.35e-3}, 0, (0, 1, 1)),
    _Series("jet", open_seas.jet, {20: 7.6e-3, 40: 2.95e-3}, 1.2, (0, 1, 2)),
)
_SIZES: tuple[Size, ...] = ("coarse", "default", "full")


def _currents(setting: Setting, size: Size) -> list[Check]:
    where = f"{setting.walls} walls"
    checks = [Check(f"ring, {where}: Γ over −Q f/(κ H)", open_seas.ring(setting), 0.9999, 1.0001)]
    if size == "coarse":
        return checks
    shelf = open_seas.shelf(setting, 20 if size == "full" and setting.walls == "strong" else 1.5)
    return [
        *checks,
        Check(f"head, {where}: speed, m/s", open_seas.head(setting), 0.987, 0.993),
        Check(f"shelf, {where}: peak speed, m/s", shelf.peak_speed, 1.38, 1.48),
        Check(f"shelf, {where}: unexplained energy", shelf.unexplained_energy, at_most=1.5e-7),
        Check(f"shelf, {where}: unexplained mass", shelf.unexplained_mass, at_most=1e-13),
    ]


def _other_forms(engine: Engine) -> tuple[list[Check], Table]:
    checks = []
    rows: list[Any] = []
    for energy, walls in ("triangle", "weak"), ("edge", "strong"), ("quadratic", "strong"):
        errors = [open_seas.lynch_and_gray(Setting(engine, energy, walls), k) for k in (1, 2)]
        slope = order([2, 1], errors)
        checks.append(Check(f"Lynch and Gray, {energy} energy, {walls} walls: order", slope, 1.95))
        rows.append((energy, walls, *errors, slope))
    columns = ("energy", "walls", "k = 1", "k = 2", "order")
    return checks, Table("Lynch and Gray's tide in the other forms", columns, rows)


def study(engine: Engine, size: Size) -> Outcome:
    checks, rows, found = [], [], {}
    for series in _SERIES:
        if not (widths := list(series.bounds)[: series.counts[_SIZES.index(size)]]):
            continue
        errors = [series.error(Setting(engine), width) for width in widths]
        for width, error in zip(widths, errors, strict=True):
            checks.append(Check(f"{series.name}, {width}", error, at_most=series.bounds[width]))
        slope = order([1 / n for n in widths], errors) if len(widths) > 1 else None
        if slope is not None:
            checks.append(Check(f"{series.name}: order", slope, series.least_order))
            found[series.name] = np.array(widths) / widths[0], errors
        row: list[Any] = [series.name, ", ".join(map(str, widths)), errors[0], errors[-1], slope]
        rows.append(row)
    columns = ("case", "meshes", "coarsest", "finest", "order")
    tables = [Table("Relative errors, or the energy that is left", columns, rows)]
    checks += _currents(Setting(engine), size)
    if size != "coarse":
        more, table = _other_forms(engine)
        checks += more + _currents(Setting(engine, walls="weak"), size)
        tables.append(table)
    return Outcome(checks, tables, partial(_draw, found))


def _draw(found: dict[str, tuple[Any, list[float]]], figure: Figure) -> None:
    panel = figure.subplots()
    for name, (refinement, errors) in found.items():
        panel.loglog(refinement, errors, "o-", label=name)
    panel.set(title="Open boundaries", xlabel="refinement", ylabel="relative error")
    mark_x(panel, max((each for each, _ in found.values()), key=len))
    panel.legend()
