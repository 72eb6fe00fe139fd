"""The runs of a scaling study, and its folder."""

import json
import math
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from parswe.config import Config
from parswe.errors import InputError
from parswe.output.folder import claiming, write_report

_MANIFEST = "study.json"
_OWN_FILES = re.compile(r"ranks-\d+\.(toml|json|log|slurm|pbs)|scaling\.(csv|png)|submit\.sh")


class Study(NamedTuple):
    folder: Path
    ranks: Sequence[int]
    is_weak: bool

    def file(self, ranks: int, kind: str) -> Path:
        return self.folder.absolute() / f"ranks-{ranks}.{kind}"

    def command(self, ranks: int, launcher: Sequence[str], options: Sequence[str]) -> list[str]:
        """``{ranks}`` in the launcher stands for their number; without it, -n is added."""
        if not any("{ranks}" in word for word in launcher):
            launcher = [*launcher, "-n", "{ranks}"]
        files = [self.file(ranks, "toml"), "--output", self.file(ranks, "json"), "--overwrite"]
        return [
            *(word.replace("{ranks}", str(ranks)) for word in launcher),
            *(sys.executable, "-m", "parswe", "bench", *map(str, files), *options),
        ]


def parse_ranks(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not words or not all(re.fullmatch("[1-9][0-9]{0,6}", word) for word in words):
        raise InputError(f"--ranks takes numbers above 0, as in 1,2,4, not {text!r}.")
    return sorted(set(map(int, words)))


def parse_launcher(text: str) -> list[str]:
    try:
        if words := shlex.split(text):
            return words
    except ValueError as error:
        raise InputError(f"Cannot read --launcher {text!r}: {error}.") from None
    raise InputError("--launcher is empty; give a command such as mpiexec or srun.")


def refine(config: Config, factor: float) -> Config:
    """The same run on about so many times the cells."""
    keys, finer = dict(config.mesh), math.sqrt(factor)
    changes: dict[str, float] = {}
    if "level" in keys:
        changes["level"] = keys["level"] + math.floor(math.log2(finer) + 0.49)
    if "cells_x" in keys:
        # An even count stays even, as a period needs.
        steps = {k: 2 - keys[k] % 2 for k in ("cells_x", "cells_y") if keys[k]}
        changes = {k: step * round(keys[k] * finer / step) for k, step in steps.items()}
    if keys.get("spacing"):
        changes["spacing"] = keys["spacing"] / finer
    if not changes:
        raise InputError(
            "A weak study refines the mesh, so it needs a generated one with mesh.level, "
            "mesh.cells_x or mesh.spacing set. For a mesh file, leave out --weak."
        )
    mesh = config.mesh.model_copy(update=changes)
    time = config.time.model_copy(update={"dt": "auto"})
    return config.model_copy(update={"mesh": mesh, "time": time})


def prepare(study: Study, config: Config, overwrite: bool) -> None:
    """Write the study's description and a run file for each of its runs."""
    if config.mesh.partition and len(study.ranks) > 1:
        raise InputError("mesh.partition is for one number of ranks; leave it out of a study.")
    first = study.ranks[0]
    configs = {n: refine(config, n / first) if study.is_weak else config for n in study.ranks}
    with claiming(study.folder):
        study.folder.mkdir(parents=True, exist_ok=True)
        names = [path.name for path in study.folder.iterdir()]
        if names and not overwrite:
            raise InputError(
                f"The output folder {study.folder} exists and is not empty. Choose another with "
                "--output, report on it with --collect, or replace its results with --overwrite."
            )
        for name in filter(_OWN_FILES.fullmatch, names):
            (study.folder / name).unlink()
    manifest = {"ranks": study.ranks, "weak": study.is_weak}
    write_report(study.folder / _MANIFEST, json.dumps(manifest))
    for ranks, each in configs.items():
        write_report(study.file(ranks, "toml"), each.to_toml())


def reopen(folder: Path) -> Study:
    try:
        found = json.loads((folder / _MANIFEST).read_bytes())
        return Study(folder, [int(ranks) for ranks in found["ranks"]], bool(found["weak"]))
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder} has no readable {_MANIFEST}. Give the --output of an earlier parswe scale."
        ) from error
