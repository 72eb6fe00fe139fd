"""Errors against exact solutions as the mesh is refined, with each kinetic energy."""

from collections.abc import Iterator
from functools import partial

from matplotlib.figure import Figure

from parswe.parallel.engine import Engine
from parswe.studies.verification.problems import PROBLEMS, Errors, measure
from parswe.studies.verification.study import Check, Outcome, Row, Size, Table, mark_x, order

_ENERGIES = ("edge", "triangle", "quadratic")
_FIELDS = ("thickness", "velocity", "vorticity", "dye")
_SECOND = {"thickness l2": 1.85, "thickness max": 1.85}
_FOURTH = {"thickness l2": 3.5, "velocity l2": 3.3}
_ISLAND = {f"{field} l2": 0.9 for field in _FIELDS}
# The least orders, for each of the energies that is run, in turn.
# The edge form's error does not converge at a pentagon, which leaves first order in l2 if one
# lies where lauter's layer is thinnest, nor along a wall, which leaves an order of ½.
_LEAST_ORDERS: dict[str, tuple[dict[str, float], ...]] = {
    "williamson2": ({"thickness l2": 1.8}, _SECOND, _FOURTH | {"vorticity l2": 3}),
    "williamson2, day 5": ({"thickness l2": 1.8}, _SECOND, _FOURTH),
    "williamson2, variable": ({"thickness l2": 0.9}, {"thickness l2": 1.85}, _FOURTH),
    "lauter": ({"thickness l2": 1.8}, _SECOND, _FOURTH | {"vorticity l2": 3}),
    "lauter, polar pentagons": ({"thickness l2": 0.85},),
    # Here the other forms are no better in vorticity on 40962 cells than on 2562.
    "lauter, variable": ({}, {}, {"thickness l2": 2.3, "vorticity l2": 0.3}),
    "steady-basin": ({"thickness l2": 0.4}, _SECOND, {"thickness l2": 2.3, "velocity l2": 2.3}),
    "round an island": (_ISLAND, _ISLAND, _ISLAND),
    "kelvin-wave": (_SECOND, _SECOND, _SECOND | {"thickness l2": 2.3}),
    "inertia-gravity-wave": (_SECOND, _SECOND, _FOURTH),
}
# The quadratic form's largest l2 errors on 10242 cells.
_LARGEST = {
    "williamson2, day 5": {"thickness": 6e-7},
    "lauter": {"thickness": 4e-6, "vorticity": 1e-3},
    "lauter, variable": {"vorticity": 0.03},
}
_SLOW = ("williamson2, day 5", "williamson2, variable")
_DRAWN = ("williamson2", "lauter", "lauter, variable", "steady-basin", "round an island")

Results = dict[tuple[str, str], list[Errors]]


def _is_on_sphere(name: str) -> bool:
    return name.startswith(("williamson2", "lauter"))


def _levels(name: str, energy: str, size: Size) -> range:
    if size == "coarse":
        # lauter's quadratic errors have not settled to their order on 642 cells.
        coarsest = 4 if (name, energy) == ("lauter", "quadratic") else 3
        return range(0) if name in (*_SLOW, "lauter, variable") else range(coarsest, coarsest + 2)
    finest = 5 if size == "default" or name in _SLOW else 6
    if finest == 6 and energy == "quadratic" and name in ("williamson2", "lauter"):
        finest = 7
    return range(4 if _is_on_sphere(name) else 3, finest + 1)


def _order(runs: list[Errors], field: str, norm: str) -> float:
    return order([2.0**-run.level for run in runs], [run.norms[field][norm] for run in runs])


def _checks(name: str, energy: str, runs: list[Errors], size: Size) -> Iterator[Check]:
    span = f"{runs[0].cells} to {runs[-1].cells} cells"
    for what, least in _LEAST_ORDERS[name][_ENERGIES.index(energy)].items():
        yield Check(f"{name}, {energy}: {what} order, {span}", _order(runs, *what.split()), least)
    for run in runs:
        # A coarse study stops before the time that these limits are for.
        if energy == "quadratic" and run.level == 5 and size != "coarse":
            for field, most in _LARGEST.get(name, {}).items():
                title = f"{name}, {energy}: {field} l2, {run.cells} cells"
                yield Check(title, run.norms[field]["l2"], at_most=most)


def _table(results: Results, field: str) -> Table:
    rows: list[Row] = []
    for (name, energy), runs in results.items():
        for index, run in enumerate(runs if field in runs[0].norms else ()):
            row: list[str | float | None] = [name, energy, run.cells, run.norms[field]["l1"]]
            for norm in ("l2", "max"):
                slope = _order(runs[index - 1 : index + 1], field, norm) if index else None
                row += [run.norms[field][norm], slope]
            rows.append(row)
    what = "thickness on the sphere, and of the surface on the plane"
    title = f"Relative error of the {what if field == 'thickness' else field}"
    columns = ("case", "kinetic energy", "cells", "l1", "l2", "order", "max", "order")
    return Table(title, columns, rows)


def study(engine: Engine, size: Size) -> Outcome:
    results: Results = {}
    for name, problem in PROBLEMS.items():
        share = 0.25 if size == "coarse" and _is_on_sphere(name) else 1.0
        for energy in _ENERGIES[: len(_LEAST_ORDERS[name])]:
            if levels := _levels(name, energy, size):
                results[name, energy] = [measure(engine, problem, energy, n, share) for n in levels]
    checks = [check for key, runs in results.items() for check in _checks(*key, runs, size)]
    return Outcome(checks, [_table(results, field) for field in _FIELDS], partial(_draw, results))


def _draw(results: Results, figure: Figure) -> None:
    names = [name for name in _DRAWN if (name, "edge") in results]
    figure.set_size_inches(13, 7.5)
    for column, name in zip(figure.subplots(3, len(names), sharex="col").T, names, strict=True):
        for panel, field in zip(column, _FIELDS, strict=False):
            for energy, colour in zip(_ENERGIES, ("C1", "C0", "C2"), strict=True):
                cells = [run.cells for run in results[name, energy]]
                for norm, style in (("l2", "o-"), ("max", "x:")):
                    errors = [run.norms[field][norm] for run in results[name, energy]]
                    panel.loglog(cells, errors, style, color=colour, label=f"{energy}, {norm}")
            mark_x(panel, cells)
            panel.set_ylabel(f"error of {field}" if name == names[0] else "")
        column[0].set_title(name)
        column[-1].set_xlabel("cells")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
