"""A simulation: a model, with the clock that stops it and the writers of its results."""

import json
import math
import platform
import time
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from parswe.clock import describe_time
from parswe.errors import RunError
from parswe.model import Model
from parswe.output import diagnostics, folder
from parswe.output.history import History
from parswe.output.progress import Reporter
from parswe.scheme import invariants
from parswe.scheme.health import check_state
from parswe.stepping.rk4 import STABLE_FREQUENCY
from parswe.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "pymetis", "h5py", "h5netcdf", "netCDF4")


class Simulation:
    """Runs a model for its duration, and writes the results into a folder."""

    def __init__(
        self, model: Model, output: Path, overwrite: bool = False, reporter: Reporter | None = None
    ) -> None:
        self.model, self.folder = model, Path(output)
        self._team, self._reporter = model.team, reporter or Reporter()
        self._overwrite = overwrite
        self._history = History(self.folder / folder.HISTORY)
        self._stepping_seconds = 0.0
        self._longest_dt = 0.0
        self._last_record = (-math.inf, 0, 0)

    def run(self) -> dict[str, Any]:
        """Run to the end and return the summary. A failure keeps the last good state."""
        model, duration = self.model, self.model.config.time.duration
        self._begin()
        self._reporter.begin(model.time, duration)
        try:
            while model.time < duration:
                self._advance(self._next_output())
                drift = self._record()
                self._reporter.recorded(model.time, model.steps, drift)
        except RunError as failure:
            self._salvage(failure)
            raise
        finally:
            self._reporter.end()
        summary = self._summarize("finished")
        self._reporter.conclude(summary)
        self._reporter.say(f"The results are in {self.folder}")
        return summary

    def _next_output(self) -> float:
        config = self.model.config
        every, duration = config.output.every, config.time.duration
        following = (math.floor(self.model.time / every + 1e-9) + 1) * every
        return duration if following > duration * (1 - 1e-12) else following

    def _advance(self, until: float) -> None:
        model = self.model
        while model.time < until:
            start = time.perf_counter()
            model.step(until)
            self._stepping_seconds += time.perf_counter() - start
            self._longest_dt = max(self._longest_dt, model.dt)
            self._reporter.stepped(model.time, model.steps)

    def _begin(self) -> None:
        model, config = self.model, self.model.config
        view, gather = model.view(), model.subdomain.gather
        fixed = {"areaCell": gather(model.dynamics.metrics.area)} | {
            name: gather(field.compute(view))
            for name, field in model.field_table.items()
            if field.is_fixed
        }

        def create() -> None:
            assert model.mesh is not None
            folder.check_folder(self.folder, self._overwrite, config.input_files())
            folder.clear_folder(self.folder)
            folder.replace_text(self.folder / folder.RUN_FILE, config.to_toml())
            attributes = {"source": f"parswe {__version__}", "configuration": config.to_toml()}
            self._history.create(model.mesh, model.field_table, fixed, attributes)

        self._team.on_root(create)
        self._announce()
        self._record()
        self._summarize("running")

    def _announce(self) -> None:
        model, config, say = self.model, self.model.config, self._reporter.say
        ranks = "1 rank" if self._team.size == 1 else f"{self._team.size} ranks"
        span = self._next_output() - model.time
        model.dt = span / model.pace.steps_for(span)
        say(
            f"{config.case.name} on {model.cell_count} cells and {ranks}, for "
            f"{describe_time(config.time.duration)} in steps of {model.dt:.6g} s "
            f"({config.scheme.bracket} bracket, {model.dynamics.form} kernels, "
            f"{config.time.stepper})."
        )
        if model.dt > (longest := model.longest_step()):
            say(f"Warning: a step longer than about {longest:.4g} s is likely to fail.")

    def _record(self) -> dict[str, float]:
        """Write the present state, and return the invariants' drift."""
        model, view = self.model, self.model.view()
        with model.engine.stage("output"):
            check_state(model.subdomain, model.flow)
            fields = {
                name: model.subdomain.gather(field.compute(view))
                for name, field in model.field_table.items()
                if not field.is_fixed
            }
            now = model.invariants()
            _, steps, iterations = self._last_record
            row = {
                "time": model.time,
                **{name: getattr(now, name) for name in invariants.NAMES},
                **diagnostics.extremes(view),
                "courant": model.dt * model.rates().fastest / STABLE_FREQUENCY,
                "iterations": (model.iterations - iterations) / max(model.steps - steps, 1),
                "step": model.steps,
                "dt": model.dt,
                **{f"work_{name}": work for name, work in model.work().items()},
                **diagnostics.tracer_moments(view, list(model.config.tracers)),
            }
            self._last_record = (model.time, model.steps, model.iterations)

            def write() -> None:
                self._history.append(model.time, fields)
                diagnostics.append_row(self.folder / folder.DIAGNOSTICS, row)

            self._team.on_root(write)
        return now.drift_from(model.initial_invariants)

    def _salvage(self, failure: RunError) -> None:
        """Keep what can be kept. A second failure must not hide the first."""
        with suppress(RunError):
            if self.model.time > self._last_record[0]:
                self._record()
        with suppress(RunError):
            self._summarize("failed", message=str(failure))

    def _summarize(self, status: str, **more: str) -> dict[str, Any]:
        model = self.model
        steps = max(model.steps, 1)
        summary = {
            "status": status,
            **more,
            "case": model.config.case.name,
            "engine": model.engine.name,
            "kernels": model.dynamics.form,
            "ranks": self._team.size,
            "cells": model.cell_count,
            "time": model.time,
            "steps": model.steps,
            "dt": self._longest_dt or model.dt,
            "seconds_per_step": float(self._team.max(self._stepping_seconds)) / steps,
            "iterations_per_step": model.iterations / steps,
            "drift": model.drift(),
        }
        if work := model.work():
            gain = model.invariants().energy - model.initial_invariants.energy
            summary["budget"] = {**work, "unexplained": gain - sum(work.values())}
        if (errors := model.errors()) is not None:
            summary["errors"] = errors
        summary["versions"] = {
            "parswe": __version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
            **model.engine.versions(),
        }
        text = json.dumps(summary, indent=2) + "\n"
        self._team.on_root(lambda: folder.replace_text(self.folder / folder.SUMMARY, text))
        return summary
