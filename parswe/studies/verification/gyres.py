"""Stommel's and Munk's gyres, spun up from rest, against their steady solutions."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from parswe.config import load_config
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.studies.verification.study import Check, Outcome, Size, Table, mark_x, order
from parswe.support.arrays import Floats

# The cells across the basin: for Stommel's gyre, and for Munk's with each kind of wall.
_WIDTHS: dict[str, dict[str, tuple[int, ...]]] = {
    "coarse": {"stommel": (6, 12), "free-slip": (6, 12)},
    "default": {"stommel": (12, 24), "free-slip": (6, 12), "no-slip": (12, 24)},
    "full": {"stommel": (12, 24, 48)}
    | dict.fromkeys(("free-slip", "no-slip-east-west", "no-slip"), (12, 24, 36)),
}
# Stronger friction gives wider boundary currents, which settle sooner.
_COARSE = {
    "stommel": ("40d", {"linear_drag": {"rate": 3e-6}}),
    "munk": ("20d", {"viscosity": {"coefficient": 1.6e5}, "wind": {"ramp": "1d"}}),
}


class _Gyre(NamedTuple):
    cells: int
    errors: tuple[float, float]
    """Of the streamfunction and the velocity, in l2."""
    section: Floats
    """x, ψ and the exact ψ, along the middle latitude."""


def _spin_up(engine: Engine, *layers: dict[str, Any]) -> _Gyre:
    with Model(load_config(*layers), engine) as model:
        config, domain = model.config, model.domain
        model.advance(config.time.duration)
        errors, exact = model.errors(), config.case.forced(domain, model.time, config.forcing)
        assert errors is not None and exact is not None
        x, y = model.coordinates()
        expected = model.subdomain.gather(np.asarray(exact.streamfunction))
        rows = np.stack([x, model.field("streamfunction"), expected])
        section = rows[:, np.isclose(y, domain.middle[1])]
        l2 = errors["streamfunction"]["l2"], errors["velocity"]["l2"]
        return _Gyre(model.cell_count, l2, section[:, section[0].argsort()])


def study(engine: Engine, size: Size) -> Outcome:
    checks, rows, results = [], [], {}
    for variant, widths in _WIDTHS[size].items():
        name, case = "stommel", "stommel"
        layers: list[dict[str, Any]] = [{"time": {"tolerance": 1e-4}}]
        if variant != "stommel":
            name, case = f"munk, {variant}", "munk"
            layers.append({"forcing": {"viscosity": {"walls": variant}}})
        if size == "coarse":
            duration, forcing = _COARSE[case]
            layers.append({"time": {"duration": duration}, "forcing": forcing})
        gyres = [_spin_up(engine, *layers, {"case": case, "mesh": {"cells_x": n}}) for n in widths]
        results[name] = gyres
        spacings, errors = [1 / each for each in widths], [each.errors[0] for each in gyres]
        checks += [
            Check(f"{name}: l2 error of ψ", errors[-1], at_most=0.02),
            Check(f"{name}: order", order(spacings, errors), at_least=1.6),
        ]
        rows += [(name, n, gyre.cells, *gyre.errors) for n, gyre in zip(widths, gyres, strict=True)]
    columns = ("gyre", "cells_x", "cells", "streamfunction", "velocity")
    return Outcome(checks, [Table("Relative l2 errors", columns, rows)], partial(_draw, results))


def _draw(results: dict[str, list[_Gyre]], figure: Figure) -> None:
    profiles, errors = figure.subplots(1, 2)
    for name, gyres in results.items():
        x, found, exact = gyres[-1].section / 1e3
        [line] = profiles.plot(x, exact, linewidth=1)
        profiles.plot(x, found, ".", color=line.get_color())
        counts = [each.cells for each in gyres]
        errors.loglog(counts, [each.errors[0] for each in gyres], "o-", label=name)
    profiles.set(
        title="Middle latitude: model (dots) and exact (lines)",
        xlabel="x, km",
        ylabel="ψ, 1000 m³/s",
    )
    errors.set(title="Error of ψ", xlabel="cells", ylabel="relative l2 error")
    sizes = sorted({gyre.cells for gyres in results.values() for gyre in gyres})
    mark_x(errors, sizes)
    errors.legend()
