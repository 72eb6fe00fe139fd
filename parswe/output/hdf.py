"""An HDF5 file that the root writes for all ranks."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from parswe.output.folder import writing
from parswe.output.staging import Staged
from parswe.parallel.team import Team

# HDF5 1.10's structures have checksums, and adding a record moves none that a reader has seen.
FORMAT = ("v110", "v110")


def as_characters(attributes: Mapping[str, object]) -> dict[str, object]:
    """Text as netCDF's classic character arrays, which Fortran and VTK readers expect."""
    return {
        name: np.bytes_(value.encode(errors="replace")) if isinstance(value, str) else value
        for name, value in attributes.items()
    }


@contextmanager
def root_file(
    team: Team,
    path: Path,
    opener: Callable[..., Any],
    mode: str,
    commit: Callable[[Staged], None] = Staged.commit,
) -> Iterator[Any]:
    """The open file on the root, and None elsewhere. Any failure to write is raised at the end."""
    with ExitStack() as held:
        file = None
        with team.together(), writing(path):
            if team.is_root:
                staged = held.enter_context(Staged(path, anew=mode == "w"))
                file = opener(staged, mode, libver=FORMAT)
                held.callback(file.close)
        yield file
        with team.together(), writing(path):
            if file is not None:
                file.close()
                commit(staged)
