"""The writers of a run's history, diagnostics, means and probes."""

import math
from pathlib import Path

import numpy as np

from parswe.model import Model
from parswe.output import folder, tables
from parswe.output.fields import Snapshot
from parswe.output.history import History
from parswe.output.means import Means
from parswe.output.probes import Probes
from parswe.scheme import invariants
from parswe.scheme.health import check_state
from parswe.support.restart import Restart
from parswe.support.version import __version__


class Recorder:
    """All ranks call each method."""

    def __init__(self, model: Model, output: Path) -> None:
        self._model, self._folder, self._team = model, output, model.team
        chosen, table = model.config.output, model.field_table
        self.means = Means({name: table[name] for name in chosen.means}, model.view)
        probed = {name: table[name] for name in chosen.probe_fields}
        self._probes = Probes(output / folder.PROBES, model.subdomain, chosen.probes, probed)
        fields = {
            name: field
            for name, field in table.items()
            if chosen.fields is None
            or name in chosen.fields
            or field.is_fixed
            # A run that starts from the history's divergence must take this part out again.
            or (name == "boundary_divergence" and "divergence" in chosen.fields)
        }
        self._history = History(output / folder.HISTORY, model.sharing, fields | self.means.fields)
        self.time = -math.inf
        """That of the last record."""
        self._steps, self._iterations = model.steps, model.iterations

    def start(self) -> None:
        snapshot = self._model.view()
        self._create_history(snapshot)
        self.means.reset(snapshot)
        self._probes.sample(snapshot)

    def _create_history(self, snapshot: Snapshot) -> None:
        config = self._model.config
        attributes = {"source": f"parswe {__version__}", "configuration": config.to_toml()}
        with self._model.engine.stage("output"):
            self._history.create(snapshot, config.output.precision, attributes, config.time.clock)

    def rewind(self) -> None:
        """Bring the files back to the checkpoint that was restored."""
        if self._team.on_root(self._history.path.exists):
            self._history.rewind(self.time)
        else:
            self._model.say(f"There is no {self._history.path}; starting a new one.")
            self._create_history(self._model.view())
        for name, time in ((folder.DIAGNOSTICS, self.time), (folder.PROBES, self._model.time)):
            self._team.on_root(tables.rewind, self._folder / name, time)

    def stepped(self) -> None:
        snapshot = self._model.view()
        self.means.add(snapshot)
        self._probes.sample(snapshot)

    def record(self) -> dict[str, float]:
        """Write the present state, and return the invariants' drift."""
        model, snapshot = self._model, self._model.view()
        with model.engine.stage("output"):
            check_state(model.subdomain, model.flow)
            if model.boundaries:
                model.boundaries.warn_if_supercritical(model.flow, snapshot.boundary_divergence)
            now, steps = model.invariants(), max(model.steps - self._steps, 1)
            errors = model.errors() or {}
            row = {
                "time": model.time,
                **{name: getattr(now, name) for name in invariants.NAMES},
                **_extremes(snapshot),
                "courant": model.courant(),
                "iterations": (model.iterations - self._iterations) / steps,
                "step": model.steps,
                "dt": model.dt,
                **{f"work_{name}": work for name, work in model.work().items()},
                **_tracer_moments(snapshot, list(model.config.tracers)),
                **_inflows(model),
                **{f"error_{f}_{norm}": e for f in errors for norm, e in errors[f].items()},
            }
            self._probes.flush()
            self._history.append(snapshot)
            self._team.on_root(tables.append_rows, self._folder / folder.DIAGNOSTICS, [row])
        self.time, self._steps, self._iterations = model.time, model.steps, model.iterations
        self.means.reset(snapshot)
        return now.drift_from(model.initial_invariants)

    def save(self, restart: Restart) -> None:
        self._probes.flush()
        restart.numbers["record"] = [self.time, self._steps, self._iterations]

    def restore(self, restart: Restart) -> None:
        self.time, self._steps, self._iterations = restart.numbers["record"]


def _extremes(snapshot: Snapshot) -> dict[str, float]:
    """The least and greatest values of the state, and the greatest speed, over all ranks."""
    state, team = snapshot.state, snapshot.metrics.subdomain.team
    fields = np.stack([*state.fields[:3], np.hypot(*snapshot.velocity)])
    least = team.min(fields.min(axis=1, initial=np.inf)).tolist()
    greatest = team.max(fields.max(axis=1, initial=-np.inf)).tolist()
    row: dict[str, float] = {}
    for index, name in enumerate(("thickness", "vorticity", "divergence")):
        row |= {f"{name}_min": least[index], f"{name}_max": greatest[index]}
    return row | {"speed_max": greatest[3]}


def _inflows(model: Model) -> dict[str, float]:
    row = {f"inflow_{name}": volume for name, volume in model.inflow().items()}
    for tracer in model.config.tracers:
        row |= {f"{tracer}_inflow_{name}": each for name, each in model.inflow(tracer).items()}
    return row


def _tracer_moments(snapshot: Snapshot, names: list[str]) -> dict[str, float]:
    """Σ A h c and Σ A h c² of each tracer."""
    integrate, state = snapshot.metrics.integrate, snapshot.state
    row: dict[str, float] = {}
    for name, amount in zip(names, state.tracers, strict=True):
        total, variance = integrate(np.stack([amount, amount**2 / state.thickness])).tolist()
        row |= {f"{name}_total": total, f"{name}_variance": variance}
    return row
