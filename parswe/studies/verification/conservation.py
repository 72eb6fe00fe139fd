"""The drift of the four invariants against the step, with RK4 and each bracket.

What the scheme conserves in space drifts only through the stepper, and so falls with the step.
"""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from parswe.config import load_config
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.scheme.invariants import NAMES
from parswe.studies.verification.study import Check, Outcome, Size, Table, mark_x, order

_BRACKETS = ("energy-enstrophy", "energy")
_REFINEMENTS = {"coarse": 0, "default": 1, "full": 2}
_HALVINGS = {"coarse": 3, "default": 3, "full": 4}
_STEPS = {"coarse": 24, "default": 24, "full": 48}
"""At the longest dt."""
_SAMPLES = 8
_ROUND_OFF = 1e-13
# Enstrophy's order is exactly 4 in the limit, which the shortest steps come to from below.
_ENSTROPHY_ORDER = {"coarse": 4, "default": 4, "full": 3.85}

Drifts = dict[float, dict[str, float]]


def _settings(size: Size) -> dict[str, tuple[float, dict[str, Any]]]:
    """Each domain's longest dt and its tables. The eddies are strong, to drift above round-off."""
    finer = 2 ** _REFINEMENTS[size]
    sphere = {
        "mesh": {"level": 2 + _REFINEMENTS[size]},
        "case": {"name": "turbulence", "band": (2, 5), "speed": 30.0, "depth": 4000.0},
    }
    walls = {
        "mesh": {"kind": "annulus", "spacing": 8e4 / finer},
        "case": {"name": "turbulence", "band": (2, 4), "speed": 4.0, "depth": 200.0},
        "planet": {"beta": 2e-11},
    }
    return {"sphere": (4000 / finer, sphere), "annulus": (600 / finer, walls)}


def _largest_drift(engine: Engine, *layers: dict[str, Any]) -> dict[str, float]:
    """The largest of several samples, since at any one time a drift may be passing through 0."""
    samples = []
    with Model(load_config({"solver": {"rtol": 1e-13}}, *layers), engine) as model:
        for sample in range(1, _SAMPLES + 1):
            model.advance(model.config.time.duration * sample / _SAMPLES)
            samples.append(model.drift())
    return {name: float(np.abs([sample[name] for sample in samples]).max()) for name in NAMES}


def _checks(domain: str, bracket: str, drifts: Drifts, size: Size) -> list[Check]:
    steps, where = list(drifts), f"{domain}, {bracket} bracket"
    series = {name: [drift[name] for drift in drifts.values()] for name in NAMES}
    checks = [
        Check(f"{where}: {name} drift", max(series[name]), at_most=_ROUND_OFF)
        for name in ("mass", "circulation")
    ]
    checks.append(Check(f"{where}: energy order", order(steps, series["energy"]), at_least=4))
    if bracket == "energy":
        last = order(steps[-2:], series["enstrophy"][-2:])
        return [*checks, Check(f"{where}: enstrophy order, levelled off", last, -0.1, 0.1)]
    found = order(steps, series["enstrophy"])
    return [*checks, Check(f"{where}: enstrophy order", found, _ENSTROPHY_ORDER[size])]


def study(engine: Engine, size: Size) -> Outcome:
    checks, rows, results = [], [], {}
    for domain, (longest, tables) in _settings(size).items():
        for bracket in _BRACKETS:
            common = {"scheme": {"bracket": bracket}, "time": {"duration": longest * _STEPS[size]}}
            steps = [longest / 2**halving for halving in range(_HALVINGS[size])]
            drifts = {
                dt: _largest_drift(engine, tables, common, {"time": {"dt": dt}}) for dt in steps
            }
            results[domain, bracket] = drifts
            checks += _checks(domain, bracket, drifts, size)
            rows += [(domain, bracket, dt, *drift.values()) for dt, drift in drifts.items()]
    table = Table("Largest relative drift", ("domain", "bracket", "dt, s", *NAMES), rows)
    return Outcome(checks, [table], partial(_draw, results))


def _draw(results: dict[tuple[str, str], Drifts], figure: Figure) -> None:
    domains = list(dict.fromkeys(domain for domain, _ in results))
    panels = dict(zip(domains, figure.subplots(1, len(domains), sharey=True), strict=True))
    for (domain, bracket), drifts in results.items():
        panel, steps = panels[domain], np.array(list(drifts))
        for index, name in enumerate(NAMES):
            values = [max(drift[name], 1e-17) for drift in drifts.values()]
            style = "x:" if bracket == "energy" else "o-"
            panel.loglog(
                steps, values, style, color=f"C{index}", label=f"{name}, {bracket} bracket"
            )
        if bracket == "energy":
            slope = drifts[steps[0]]["energy"] * 5 * (steps / steps[0]) ** 4
            panel.loglog(steps, slope, "--", color="grey", label="fourth order")
        panel.set(title=domain, xlabel="dt, s")
        mark_x(panel, steps)
    panels[domains[0]].set_ylabel("largest relative drift")
    figure.legend(*panels[domains[0]].get_legend_handles_labels(), loc="outside right center")
