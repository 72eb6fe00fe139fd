"""An HDF5 file that the root writes for all ranks."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parswe.mesh.formats.outlines import Outlines, Piecewise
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


def store(file: Any, variable: Piecewise) -> None:
    """Add a variable to a file of h5netcdf."""
    name, dimensions, kind, attributes, _, fill = variable
    stored = file.create_variable(name, dimensions, kind, fillvalue=fill)
    stored.attrs.update(as_characters(attributes))
    variable.copy_to(stored)


def store_outlines(file: Any, outlines: Outlines) -> None:
    file.dimensions.update(outlines.dimensions)
    for variable in outlines.variables():
        store(file, variable)


@contextmanager
def read_unlocked(path: Path) -> Iterator[h5py.File]:
    """HDF5 takes no lock on a stream, whatever HDF5_USE_FILE_LOCKING says."""
    with path.open("rb", buffering=0) as stream, h5py.File(stream, "r") as file:
        yield file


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
