"""Whether a run is the one that a folder holds, and so may continue it."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from parswe.config import Config
from parswe.errors import InputError
from parswe.inputs.fingerprints import Fingerprint, are_alike, scramble, weighted_sums
from parswe.inputs.sources import FieldFile
from parswe.model import Model
from parswe.output.folder import CHECKPOINTS
from parswe.output.hdf import read_unlocked
from parswe.support.arrays import Floats
from parswe.support.restart import Restart

# Keys that change how a result is reached or how often it is written, and not what it is.
_FREE = (
    "solver.",
    "scheme.kernels",
    *(
        f"time.{key}"
        for key in ("duration", "dt", "courant", "min_dt", "tolerance", "max_iterations")
    ),
    *(f"output.{key}" for key in ("every", "checkpoint_every")),
    # The analysis itself refuses the changes that its sums cannot follow.
    "output.harmonics",
)
# What these keys make is compared instead, so that their files may move.
_BY_RESULT = ("mesh.", "case.file", "case.record", "topography")


def _flatten(tables: Mapping[str, Any], where: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{where}{key}.")
            # A term is on even when its table is empty, and tracers are stored in their order.
            if where == "forcing." or (not where and key == "tracers"):
                yield f"{where}{key}", list(value) if key == "tracers" else "on"
        elif isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
            yield from _flatten({str(n): each for n, each in enumerate(value, 1)}, f"{where}{key}.")
        else:
            yield f"{where}{key}", Path(value).name if key == "file" else value


def changed_keys(before: str, config: Config) -> dict[str, str]:
    """Each key in which a full run file differs from a run's, with a line that gives both."""
    old, new = (dict(_flatten(tomllib.loads(text))) for text in (before, config.to_toml()))
    # A key that an earlier release did not have is no change while it keeps its default.
    chosen = dict(_flatten(config.model_dump(mode="json", exclude_defaults=True)))
    # The table of a field's file is dumped whole, with its defaults.
    usual = {name: field.default for name, field in FieldFile.model_fields.items()}
    chosen = {
        key: value for key, value in chosen.items() if value != usual.get(key.rpartition(".")[2])
    }
    old |= {key: new[key] for key in new.keys() - old.keys() - chosen.keys()}
    if old.get("case.record") == -1 and "case.record" not in new:
        del old["case.record"]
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


def _fingerprint(model: Model, fields: Floats) -> Fingerprint:
    """Sums of fields with scattered weights, which are the same on any number of ranks."""
    subdomain = model.subdomain
    values = fields[:, subdomain.owned]
    largest = float(model.team.max(np.abs(values).max(initial=0)))
    sums = weighted_sums(values, subdomain.mesh.cell_ids[subdomain.owned])
    return [largest, *model.team.sum(sums).tolist()]


def _identity(model: Model) -> dict[str, Any]:
    subdomain, background = model.subdomain, model.background
    mesh = subdomain.mesh
    corners = scramble(mesh.cell_ids[mesh.polygons[subdomain.owns_polygon]])
    links = sum(model.team.share(int(scramble(corners.sum(axis=1)).sum()))) % 2**64
    fixed = {
        "points": mesh.points.T,
        "thickness": np.array([layer.background.initial_thickness for layer in model.layers]),
        "topography": background.topography[None],
        "coriolis": background.coriolis[None],
    }
    return {
        "mesh": [model.cell_count, f"{links:016x}", *mesh.surface.period],
        **{name: _fingerprint(model, fields) for name, fields in fixed.items()},
    }


def save_identity(model: Model, restart: Restart) -> None:
    restart.numbers["identity"] = _identity(model)
    duration = model.config.time.duration
    fields = {key: prints(duration) for key, prints in model.domain.fingerprints.items()}
    restart.numbers["inputs"] = {"duration": duration, "fields": fields}
    restart.numbers["orders_ties"] = model.domain.orders_ties


def has_ordered_ties(folder: Path) -> bool:
    """False for a run whose fields may hang on a search's own choice among equally near cells.

    Only the same search of the whole mesh gives such a run its fields again.
    """
    for name in CHECKPOINTS:
        # A damaged checkpoint is reported when it is read in earnest.
        with (
            suppress(OSError, KeyError, RuntimeError, TypeError, ValueError),
            read_unlocked(folder / name) as file,
        ):
            keys = _flatten(tomllib.loads(file["configuration"][()].decode()))
            has_search = any(
                (key.rpartition(".")[2], value) in (("extend", "nearest"), ("average", True))
                or key.startswith("forcing.internal_tide_drag.bottom.")
                for key, value in keys
            )
            return bool(json.loads(file["numbers"][()]).get("orders_ties", not has_search))
    return True


def _compare_inputs(model: Model, restart: Restart) -> dict[str, bool]:
    """Whether each field from a file still holds what it did, for as long as the run then was.

    The first checkpoints have no fingerprints, and know those files by their names.
    """
    old, new = restart.numbers.get("inputs", {"fields": {}}), model.domain.fingerprints
    return {
        key: are_alike(prints, new[key](old["duration"]))
        for key, prints in old["fields"].items()
        if key in new
    }


def check_identity(model: Model, restart: Restart, run_file: str, folder: Path) -> None:
    """Refuse a model whose mesh or physics is not that of a checkpoint, naming the keys."""
    old, new = restart.numbers["identity"], _identity(model)
    changes = changed_keys(run_file, model.config)
    is_same = _compare_inputs(model, restart)
    by_result = (*_BY_RESULT, *(f"{key}." for key in is_same))
    lines = [line for key, line in changes.items() if not key.startswith(by_result)]

    def differs(name: str) -> bool:
        return not are_alike([old[name]], [new[name]])

    if old["mesh"] != new["mesh"] or (differs("points") and "planet.radius" not in changes):
        cells = f"{old['mesh'][0]} cells, and this is another, of {new['mesh'][0]}"
        lines += [line for key, line in changes.items() if key.startswith("mesh.")]
        lines += [f"  the mesh{' in mesh.file' * hasattr(model.config.mesh, 'file')} had {cells}"]
    elif not lines:
        lines = [
            f"  {key} is read from a file with other contents"
            for key in is_same
            if not is_same[key]
        ]
        for name in filter(differs, ("thickness", "topography", "coriolis")):
            lines.append(f"  the initial {name} (case.file or topography) has other values")
        if lines and "mesh.minimum_depth" in changes:
            lines.append(changes["mesh.minimum_depth"])
        if differs("topography") and not old["topography"][0] and model.config.topography is None:
            lines += ["  the bottom was flat, as it will be again with topography = 0"]
    refuse_changes(folder, lines)
    forcing_files = [key for key in model.domain.fingerprints if key.startswith("forcing.")]
    if forcing_files and "inputs" not in restart.numbers:
        model.say(
            f"Warning: this checkpoint knows {', '.join(forcing_files)} by name alone, and is from "
            "a release that read neither units nor dates. Check what is read, above."
        )


def check_run_file(model: Model, run_file: str, folder: Path) -> None:
    """The same without a checkpoint, from the keys alone."""
    try:
        changes = changed_keys(run_file, model.config)
    except (tomllib.TOMLDecodeError, TypeError):
        changes = {"": "  its run.toml is not one that parswe wrote"}
    refuse_changes(folder, [line for key, line in changes.items() if key != "mesh.partition"])
