"""Errors against exact solutions as the mesh is refined, with each kinetic energy."""

from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from parswe.config import load_config
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.studies.verification.study import Check, Outcome, Size, Table, mark_x, order

_SECOND = {"l2": 1.85, "max": 1.85}


class _Series(NamedTuple):
    case: str
    kinetic_energy: str
    least_orders: dict[str, float]
    polar_pentagons: bool = False

    @property
    def label(self) -> str:
        return self.kinetic_energy + (", polar pentagons" if self.polar_pentagons else "")


_SERIES = (
    _Series("williamson2", "edge", {"l2": 1.8}),
    _Series("williamson2", "triangle", _SECOND),
    _Series("lauter", "edge", {"l2": 1.8}),
    # The edge form's error at a pentagon does not converge. At a pole, where this layer is
    # thinnest, it is so large that it leaves only first order in l2.
    _Series("lauter", "edge", {"l2": 0.85}, polar_pentagons=True),
    _Series("lauter", "triangle", _SECOND),
    # Nor does it converge in the row of cells along a wall, which leaves an order of ½.
    _Series("steady-basin", "edge", {"l2": 0.4}),
    _Series("steady-basin", "triangle", _SECOND),
    _Series("kelvin-wave", "edge", _SECOND),
    _Series("kelvin-wave", "triangle", _SECOND),
    _Series("inertia-gravity-wave", "edge", _SECOND),
    _Series("inertia-gravity-wave", "triangle", _SECOND),
)
# Levels on the sphere, and cells along x on the plane.
_RESOLUTIONS: dict[str, dict[str, tuple[int, ...]]] = {
    "coarse": {"williamson2": (3, 4), "lauter": (3, 4), "plane": (14, 28)},
    "default": {"williamson2": (4, 5), "lauter": (4, 5), "plane": (14, 28, 56)},
    "full": {"williamson2": (4, 5), "lauter": (4, 5, 6), "plane": (14, 28, 56, 112)},
}
_COARSE_DURATIONS = {"williamson2": "12h", "lauter": "6h"}


class _Errors(NamedTuple):
    cells: int
    spacing: float
    norms: dict[str, float]


def _measure(engine: Engine, series: _Series, resolution: int, size: Size) -> _Errors:
    tables: dict[str, Any] = {"case": series.case}
    tables["scheme"] = {"kinetic_energy": series.kinetic_energy}
    if size == "coarse" and series.case in _COARSE_DURATIONS:
        tables["time"] = {"duration": _COARSE_DURATIONS[series.case]}
    on_sphere = series.case in _RESOLUTIONS[size]
    if on_sphere:
        tables["mesh"] = {"level": resolution, "polar_pentagons": series.polar_pentagons}
    else:
        # The same shape of cell at every resolution.
        tables["mesh"] = {"cells_x": resolution, "cells_y": resolution * 8 // 7}
    with Model(load_config(tables), engine) as model:
        model.advance(model.config.time.duration)
        errors = model.errors()
        assert errors is not None
        if on_sphere:
            return _Errors(model.cell_count, 2.0**-resolution, errors["thickness"])
        return _Errors(model.cell_count, 1 / resolution, errors["surface"])


def _order(runs: list[_Errors], norm: str) -> float:
    return order([run.spacing for run in runs], [run.norms[norm] for run in runs])


def study(engine: Engine, size: Size) -> Outcome:
    checks, rows, results = [], [], []
    for series in _SERIES:
        resolutions = _RESOLUTIONS[size].get(series.case, _RESOLUTIONS[size]["plane"])
        runs = [_measure(engine, series, resolution, size) for resolution in resolutions]
        results.append((series, runs))
        for index, run in enumerate(runs):
            row: list[Any] = [series.case, series.label, run.cells, run.norms["l1"]]
            for norm in ("l2", "max"):
                slope = _order(runs[index - 1 : index + 1], norm) if index else None
                row += [run.norms[norm], slope]
            rows.append(row)
        span = f"{runs[0].cells} to {runs[-1].cells} cells"
        checks += [
            Check(f"{series.case}, {series.label}: {norm} order, {span}", _order(runs, norm), least)
            for norm, least in series.least_orders.items()
        ]
    title = "Relative error of the thickness on the sphere, and of the surface on the plane"
    columns = ("case", "kinetic energy", "cells", "l1", "l2", "order", "max", "order")
    return Outcome(checks, [Table(title, columns, rows)], partial(_draw, results))


def _draw(results: list[tuple[_Series, list[_Errors]]], figure: Figure) -> None:
    figure.set_size_inches(10, 6)
    *axes, key = figure.subplots(2, 3).ravel()
    panels = dict(zip(dict.fromkeys(series.case for series in _SERIES), axes, strict=True))
    for series, runs in results:
        panel, cells = panels[series.case], [run.cells for run in runs]
        colour = "C0" if series.kinetic_energy == "triangle" else f"C{1 + series.polar_pentagons}"
        for norm, style in (("l2", "o-"), ("max", "x:")):
            errors = [run.norms[norm] for run in runs]
            panel.loglog(cells, errors, style, color=colour, label=f"{series.label}, {norm}")
        if series.kinetic_energy == "triangle":
            slope = [runs[0].norms["l2"] / 2 * (run.spacing / runs[0].spacing) ** 2 for run in runs]
            panel.loglog(cells, slope, "--", color="grey", label="second order")
        panel.set(title=series.case, xlabel="cells", ylabel="relative error")
        mark_x(panel, cells)
    key.axis("off")
    key.legend(*panels["lauter"].get_legend_handles_labels(), loc="center")
