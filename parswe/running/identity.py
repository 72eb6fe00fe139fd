"""Whether a run is the one that a folder holds, and so may continue it."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parswe.arrays import Floats, Indices
from parswe.errors import InputError
from parswe.model import Model
from parswe.scheme.memory import Memory

# Keys that change how a result is reached or how often it is written, and not what it is.
_FREE = (
    "solver.",
    "scheme.kernels",
    *(f"time.{key}" for key in ("duration", "dt", "courant", "tolerance", "max_iterations")),
    *(f"output.{key}" for key in ("every", "checkpoint_every")),
)
# What these keys make is compared instead, so that their files may move.
_BY_RESULT = ("mesh.", "case.file", "topography.file")
# Another machine may round a generated mesh or an initial state differently.
_TOLERANCE = 1e-9


def _flatten(tables: Mapping[str, Any], where: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{where}{key}.")
            # A term is on even when its table is empty, and tracers are stored in their order.
            if where == "forcing." or (not where and key == "tracers"):
                yield f"{where}{key}", list(value) if key == "tracers" else "on"
        else:
            yield f"{where}{key}", Path(value).name if key == "file" else value


def changed_keys(before: str, now: str) -> dict[str, str]:
    """Each key in which two full run files differ, with a line that gives both values."""
    old, new = (dict(_flatten(tomllib.loads(text))) for text in (before, now))
    return {
        key: f"  {key} was {old.get(key, 'not set')!r}, and is now {new.get(key, 'not set')!r}"
        for key in old | new
        if old.get(key) != new.get(key) and not key.startswith(_FREE)
    }


def refuse_changes(folder: Path, lines: list[str]) -> None:
    if lines:
        raise InputError(
            "\n".join([f"Cannot resume the run in {folder} with these changes:", *lines])
            + "\nUndo them, or choose another --output. To start a new run from the last state, "
            "set case.file to its history.nc."
        )


def _scramble(numbers: Indices) -> Any:
    """Whole numbers to well-mixed ones (the last step of SplitMix64)."""
    mixed = numbers.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed ^ (mixed >> np.uint64(31))


def _fingerprint(model: Model, fields: Floats) -> list[float]:
    """Sums of fields with scattered weights, which are the same on any number of ranks."""
    subdomain = model.subdomain
    weights = _scramble(subdomain.mesh.cell_ids[subdomain.owned]) / 2.0**63 - 1
    values = fields[:, subdomain.owned]
    largest = float(model.team.max(np.abs(values).max(initial=0)))
    return [largest, *model.team.sum((values * weights).sum(axis=1)).tolist()]


def _identity(model: Model) -> dict[str, Any]:
    subdomain, background = model.subdomain, model.dynamics.background
    mesh = subdomain.mesh
    corners = _scramble(mesh.cell_ids[mesh.polygons[subdomain.owns_polygon]])
    links = sum(model.team.share(int(_scramble(corners.sum(axis=1)).sum()))) % 2**64
    fixed = {
        "points": mesh.points.T,
        "thickness": background.initial_thickness[None],
        "topography": background.topography[None],
        "coriolis": background.coriolis[None],
    }
    return {
        "mesh": [model.cell_count, f"{links:016x}", *mesh.surface.period],
        **{name: _fingerprint(model, fields) for name, fields in fixed.items()},
    }


def remember_identity(model: Model, memory: Memory) -> None:
    memory.numbers["identity"] = _identity(model)


def check_identity(model: Model, memory: Memory, run_file: str, folder: Path) -> None:
    """Refuse a model whose mesh or physics is not that of a checkpoint, naming the keys."""
    old, new = memory.numbers["identity"], _identity(model)
    changes = changed_keys(run_file, model.config.to_toml())
    lines = [line for key, line in changes.items() if not key.startswith(_BY_RESULT)]

    def differs(name: str) -> bool:
        return not np.allclose(old[name], new[name], rtol=0, atol=_TOLERANCE * old[name][0])

    if old["mesh"] != new["mesh"] or (differs("points") and "planet.radius" not in changes):
        cells = f"{old['mesh'][0]} cells, and this is another, of {new['mesh'][0]}"
        lines += [line for key, line in changes.items() if key.startswith("mesh.")]
        lines += [f"  the mesh{' in mesh.file' * hasattr(model.config.mesh, 'file')} had {cells}"]
    elif not lines:
        keys = "case.file or topography"
        names = ("thickness", "topography", "coriolis")
        lines = [
            f"  the initial {name} ({keys}) has other values" for name in names if differs(name)
        ]
    refuse_changes(folder, lines)


def check_run_file(model: Model, run_file: str, folder: Path) -> None:
    """The same without a checkpoint, from the keys alone."""
    try:
        changes = changed_keys(run_file, model.config.to_toml())
    except (tomllib.TOMLDecodeError, TypeError):
        changes = {"": "  its run.toml is not one that parswe wrote"}
    refuse_changes(folder, [line for key, line in changes.items() if key != "mesh.partition"])
