"""The conserving step: its drift at long steps and each tolerance, its order, and its reversal."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from parswe.config import load_config
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.scheme.invariants import NAMES
from parswe.stepping.conserving import Conserving
from parswe.stepping.rk4 import STABLE_FREQUENCY
from parswe.studies.verification.study import Check, Outcome, Row, Size, Table, mark_x, order
from parswe.support.arrays import Floats

_TIGHT = 1e-12
# Williamson 5: the mesh's level, the step in seconds, and the number of steps.
_MOUNTAIN = {"coarse": (4, 8640, 2), "default": (4, 8640, 50), "full": (5, 5760, 225)}
_TOLERANCES = {"coarse": (1e-6, _TIGHT)} | dict.fromkeys(
    ("default", "full"), (1e-3, 1e-6, 1e-9, _TIGHT)
)
_PLANES: dict[str, dict[str, Any]] = {
    "island": {"kind": "annulus", "spacing": 4e4},
    "periodic plane": {"kind": "rectangle", "periodic": "both", "cells_x": 24},
}
_EDDIES = {"name": "turbulence", "band": (2, 4), "speed": 2.0, "depth": 1000.0}
_SHORT_STEPS = (1800, 900, 450)


def _model(engine: Engine, tables: dict[str, Any], **time: Any) -> Model:
    time = {"stepper": "conserving", "tolerance": _TIGHT} | time
    return Model(load_config(tables, {"time": time, "solver": {"rtol": _TIGHT}}), engine)


def _drift(model: Model, steps: int) -> tuple[float, float, Floats]:
    """The step over RK4's longest, iterations a step, and (steps, invariants) of drift."""
    assert isinstance(model.stepper, Conserving)
    rk4, drifts = STABLE_FREQUENCY / model.rates().fastest, []
    for _ in range(steps):
        model.step()
        drifts.append(list(model.drift().values()))
    # A step that was halved is two shorter ones.
    ratio = model.time / (steps + model.stepper.retries) / rk4
    return ratio, model.stepper.iterations / steps, np.abs(drifts)


def _order_and_reversal(engine: Engine) -> tuple[list[float], float]:
    """Errors against RK4 at a short step, and what a step back leaves of a step forward."""
    tables, results = {"mesh": {"level": 2}}, []
    for stepper, dt in (("rk4", 300), *(("conserving", dt) for dt in _SHORT_STEPS)):
        with _model(engine, tables, stepper=stepper, dt=dt) as model:
            model.advance(7200)
            results.append(model.field("thickness"))
    with _model(engine, tables) as model:
        start = model.flow.state.fields.copy()
        there = model.stepper.step(model.flow, model.dt)
        back = model.stepper.step(there, -model.dt)
        moved, left = (
            engine.team.max(np.abs(flow.state.fields - start).max(axis=1, initial=0))
            for flow in (there, back)
        )
    errors = [float(np.abs(each - results[0]).max()) for each in results[1:]]
    return errors, float((left / moved).max())


def study(engine: Engine, size: Size) -> Outcome:
    level, dt, steps = _MOUNTAIN[size]
    runs: list[tuple[str, dict[str, Any], dict[str, Any], int]] = [
        ("williamson5", {"mesh": {"level": level}}, {"dt": dt, "tolerance": tolerance}, steps)
        for tolerance in _TOLERANCES[size]
    ]
    for name, mesh in _PLANES.items():
        runs.append((name, {"mesh": mesh, "case": _EDDIES}, {}, 2 if size == "coarse" else 100))
    rows: list[Row] = []
    checks, histories = [], {}
    for name, tables, time, count in runs:
        with _model(engine, tables, **time) as model:
            ratio, iterations, drifts = _drift(model, count)
            tolerance, worst = model.config.time.tolerance, drifts.max(axis=0).tolist()
            rows.append((name, model.cell_count, count, ratio, tolerance, iterations, *worst))
        name = f"{name} at {tolerance:g}"
        histories[name] = drifts[:, NAMES.index("energy")]
        checks.append(Check(f"{name}: largest drift", max(worst), at_most=10 * tolerance))
        if tolerance == _TIGHT:
            checks.append(Check(f"{name}: step over RK4's longest", ratio, at_least=4))
    errors, left = _order_and_reversal(engine)
    checks += [
        Check("order in time", order(_SHORT_STEPS, errors), 1.9, 2.1),
        Check("left by a step forward and back", left, at_most=1e-10),
    ]
    columns = ("run", "cells", "steps", "dt / RK4's", "tolerance", "iterations", *NAMES)
    table = Table("Largest relative drift, and iterations a step", columns, rows)
    return Outcome(checks, [table], partial(_draw, histories, errors))


def _draw(histories: dict[str, Floats], errors: list[float], figure: Figure) -> None:
    drift, accuracy = figure.subplots(1, 2, width_ratios=(3, 2))
    for name, energy in histories.items():
        drift.semilogy(np.arange(len(energy)) + 1, energy.clip(min=1e-17), label=name)
    drift.set(title="Drift of energy", xlabel="step")
    figure.legend(loc="outside left center")
    steps = np.array(_SHORT_STEPS)
    accuracy.loglog(steps, errors, "o-", label="williamson5 at 2 h")
    accuracy.loglog(steps, 1.5 * errors[0] * (steps / steps[0]) ** 2, "--", label="second order")
    accuracy.set(title="Largest error of thickness, m", xlabel="dt, s")
    mark_x(accuracy, steps)
    accuracy.legend()
