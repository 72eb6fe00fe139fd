"""What conserving enstrophy changes in a long run of turbulence with no viscosity.

Two-dimensional flow sends enstrophy to the grid scale. While the total is fixed, little energy can
follow it there; a scheme that makes enstrophy has no such bound. The mesh is irregular and the
planet still, since on an even mesh, or under strong rotation, the brackets differ far more slowly.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from parswe.analysis.spectra import Spectra, measure_spectra
from parswe.config import load_config
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.studies.verification.study import Check, Outcome, Row, Size, Table

# The mesh's level, the degrees that the eddies start in, and the days.
_RUNS = {"coarse": (2, (2, 4), 160), "default": (3, (4, 7), 240), "full": (4, (6, 12), 240)}
_SPEED, _DEPTH = 20.0, 1000.0
_SAMPLES = 40
# A spectrum is noisy, so the last is the mean of this many samples.
_AVERAGED = 8


class _Run(NamedTuple):
    first: Spectra
    last: Spectra
    days: list[float]
    drifts: list[dict[str, float]]


def _spectra(model: Model) -> Spectra:
    fields = model.field("vorticity"), model.field("divergence")
    return model.team.broadcast(measure_spectra(model.mesh, *fields) if model.mesh else None)  # type: ignore[return-value]


def _run(engine: Engine, bracket: str, size: Size) -> _Run:
    level, band, duration = _RUNS[size]
    case = {"name": "turbulence", "band": band, "speed": _SPEED, "depth": _DEPTH}
    tables = {
        "case": case,
        "mesh": {"kind": "variable", "level": level, "ratio": 1.3},
        "planet": {"rotation_rate": 0},
        "scheme": {"bracket": bracket},
        "solver": {"rtol": 1e-4},
    }
    days, drifts, late = np.linspace(0, duration, _SAMPLES + 1).tolist(), [], []
    with Model(load_config(tables), engine) as model:
        first = _spectra(model)
        for day in days:
            model.advance(day * 86400)
            drifts.append(model.drift())
            if day in days[-_AVERAGED:]:
                late.append(_spectra(model)[2:])
    return _Run(first, Spectra(*first[:2], *np.mean(late, axis=0)), days, drifts)


def _short_share(spectra: Spectra) -> float:
    """Of the kinetic energy, the share in the upper half of the degrees."""
    energy = spectra.kinetic_energy
    return float(energy[len(energy) // 2 :].sum() / energy.sum())


def _mean_degree(spectra: Spectra) -> float:
    return float(np.average(spectra.wavenumber, weights=spectra.kinetic_energy))


def study(engine: Engine, size: Size) -> Outcome:
    runs = {bracket: _run(engine, bracket, size) for bracket in ("energy-enstrophy", "energy")}
    both, single = runs.values()
    start = both.first
    given = float(start.kinetic_energy.sum() / (_SPEED**2 / 2))
    changes = [abs(drift["enstrophy"]) for drift in single.drifts]
    checks = [
        Check("first spectrum's sum, over the energy given", given, 0.999, 1.001),
        *(
            Check(f"{bracket} bracket: energy drift", abs(run.drifts[-1]["energy"]), at_most=0.03)
            for bracket, run in runs.items()
        ),
        Check(
            "energy-enstrophy bracket: enstrophy drift",
            abs(both.drifts[-1]["enstrophy"]),
            at_most=1e-3,
        ),
        Check("energy bracket: enstrophy's largest change", max(changes), at_least=0.03),
        Check(
            "energy-enstrophy bracket: mean degree, last over first",
            _mean_degree(both.last) / _mean_degree(start),
            at_most=1,
        ),
    ]
    # The coarse mesh has too few waves for their shares to settle.
    if size != "coarse":
        name = "short waves' share of the energy, energy bracket over energy-enstrophy"
        checks.append(Check(name, _short_share(single.last) / _short_share(both.last), 1.3))
    rows: list[Row] = [
        ("at the start", None, None, _mean_degree(start), None, float(start.enstrophy.sum()))
    ]
    for bracket, (_, last, _, drifts) in runs.items():
        shape = (_mean_degree(last), _short_share(last), float(last.enstrophy.sum()))
        rows.append((bracket, drifts[-1]["energy"], drifts[-1]["enstrophy"], *shape))
    title = f"After {both.days[-1]:g} days; spectra reach degree {start.wavenumber[-1]}"
    columns = ("bracket", "energy drift", "enstrophy drift", "mean degree", "short waves' share")
    table = Table(title, (*columns, "mean ζ²/2, 1/s²"), rows)
    return Outcome(checks, [table], partial(_draw, runs))


def _draw(runs: dict[str, _Run], figure: Figure) -> None:
    figure.set_size_inches(11, 3.8)
    energy, enstrophy, drift = figure.subplots(1, 3)
    start = next(iter(runs.values())).first
    spectra = (energy, "kinetic_energy", "m²/s²"), (enstrophy, "enstrophy", "1/s²")
    for panel, name, units in spectra:
        for bracket, run in runs.items():
            panel.loglog(run.last.wavenumber, getattr(run.last, name), label=f"{bracket} bracket")
        given = start.kinetic_energy > 1e-6 * start.kinetic_energy.max()
        panel.loglog(start.wavenumber[given], getattr(start, name)[given], "k:", label="start")
        panel.set(xlabel="degree", ylabel=units, title=name.replace("_", " "))
    for run in runs.values():
        drift.semilogy(run.days[1:], [abs(each["enstrophy"]) for each in run.drifts[1:]])
    drift.set(xlabel="days", ylabel="relative change", title="potential enstrophy")
    figure.legend(*energy.get_legend_handles_labels(), loc="outside lower center", ncols=3)
