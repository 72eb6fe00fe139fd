"""The viscous unstable jet of Galewsky et al. (2004), against a spectral model's extremes."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from parswe.config import load_config
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.studies.verification.study import Check, Outcome, Row, Size, Table
from parswe.support.arrays import Floats

_DIFFUSION = {name: {"coefficient": 1e5} for name in ("viscosity", "thickness_diffusion")}
# From a spectral model at T85: each field's hour, and its least and greatest values then.
_REFERENCE = {"thickness": (4, 9052.3, 10182.2), "vorticity": (144, -7.36e-5, 9.29e-5)}
# For each icosahedral level, the hours that it runs for.
_RUNS = {"coarse": {5: 4}, "default": {5: 144, 6: 4}, "full": {5: 144, 6: 144}}
# A mesh's own five-fold pattern also sets the jet off, and matters less only from this level on.
_RESOLVED = 6


def _miss(field: str, extremes: Floats) -> float:
    """The larger error of the two: over its range for thickness, and over itself for vorticity."""
    expected = np.array(_REFERENCE[field][1:])
    scale = np.ptp(expected) if field == "thickness" else expected
    return float(np.abs((extremes - expected) / scale).max())


def study(engine: Engine, size: Size) -> Outcome:
    rows: list[Row] = []
    checks, picture = [], (0, np.zeros((3, 0)))
    for level, last_hour in _RUNS[size].items():
        tables = {"case": "galewsky", "mesh": {"level": level}, "forcing": _DIFFUSION}
        with Model(load_config(tables), engine) as model:
            for field, (hour, *_) in _REFERENCE.items():
                if hour > last_hour:
                    continue
                model.advance(3600 * hour)
                values = model.field(field)
                extremes = np.array([values.min(), values.max()])
                name, miss = f"{field} at {hour} h", _miss(field, extremes)
                rows.append((name, model.cell_count, *(f"{each:.5g}" for each in extremes), miss))
                if field == "thickness" or level >= _RESOLVED:
                    bound = 0.01 if field == "thickness" else 0.03
                    checks.append(Check(f"{name}, {model.cell_count} cells", miss, at_most=bound))
            work = sum(model.work().values())
            gain = model.invariants().energy - model.initial_invariants.energy
            name = f"energy lost over friction's work, {model.cell_count} cells"
            checks.append(Check(name, gain / work, 0.999, 1.001))
            if last_hour >= picture[0]:
                picture = last_hour, np.stack([*model.coordinates(), model.field("vorticity")])
    for field, (hour, *bounds) in _REFERENCE.items():
        rows.append((f"{field} at {hour} h", "T85", *(f"{each:.5g}" for each in bounds), None))
    rows.sort(key=lambda row: str(row[0]))
    table = Table("Extremes, in m and 1/s", ("field", "cells", "least", "greatest", "error"), rows)
    return Outcome(checks, [table], partial(_draw, *picture))


def _draw(hour: int, fields: Floats, figure: Figure) -> None:
    longitude, latitude, vorticity = fields[:, fields[1] > 0]
    figure.set_size_inches(10, 2.8)
    axes, levels = figure.subplots(), np.linspace(-11, 11, 23)
    x, y = np.degrees([longitude % (2 * np.pi), latitude])
    shades = axes.tricontourf(x, y, 1e5 * vorticity, levels, cmap="RdBu_r", extend="both")
    axes.set(xlabel="longitude", ylabel="latitude", ylim=(10, 80))
    axes.set_title(f"Vorticity at {hour} h on {fields.shape[1]} cells")
    figure.colorbar(shades, label="10⁻⁵/s", ticks=range(-10, 11, 5))
