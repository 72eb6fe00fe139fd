"""summary.json: how a run came out."""

import json
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from parswe.analysis.results import Results
from parswe.config import Config
from parswe.errors import InputError
from parswe.model import Model
from parswe.output.folder import SUMMARY, replace_text
from parswe.output.power import mean_power
from parswe.support.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "pymetis", "pyamg", "h5py", "h5netcdf", "netCDF4")


@cache
def _library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


def versions(model: Model) -> dict[str, str]:
    ours = {"parswe": __version__, "python": platform.python_version()}
    return ours | _library_versions() | model.engine.versions()


def summarize(model: Model, status: str, **more: str) -> dict[str, Any]:
    """All ranks call this, and get the same."""
    steps = max(model.steps, 1)
    summary = {
        "status": status,
        **more,
        "case": model.config.case.name,
        "engine": model.engine.name,
        "kernels": model.scheme.kernels,
        "ranks": model.team.size,
        "cells": model.cell_count,
        "time": model.time,
        "steps": model.steps,
        "dt": model.longest_dt or model.dt,
        "seconds_per_step": float(model.team.max(model.stepping_seconds)) / steps,
        "iterations_per_step": model.iterations / steps,
        "preconditioner": model.solver.method,
        "failed_solves": model.solver.failures,
        "drift": model.drift(),
    }
    if work := model.work():
        gain = model.invariants().energy - model.initial_invariants.energy
        summary["budget"] = {**work, "unexplained": gain - sum(work.values())}
    if inflow := model.inflow():
        summary["inflow"] = inflow
    if (errors := model.errors()) is not None:
        summary["errors"] = errors
    return summary | {"versions": versions(model)}


def tidal_power(config: Config, folder: Path, time: float) -> dict[str, Any]:
    """For a run with a tide: its budget over the harmonics' window, or else its second half."""
    power, window = {}, config.output.window(time)
    if (tide := config.forcing.tide) and window.start < window.end:
        # A table that the user has edited must not fail a run that has finished.
        with suppress(InputError, KeyError):
            power = mean_power(Results(folder).diagnostics, *window, tide.density)
    return {"terawatts": power} if power else {}


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    replace_text(folder / SUMMARY, json.dumps(summary, indent=2) + "\n")


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary that a folder has; empty if there is none that can be read."""
    try:
        return dict(json.loads((folder / SUMMARY).read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}
