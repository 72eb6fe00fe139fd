"""Checkpoints: HDF5 files of fields in the mesh's order, followed by the SHA-256 of it all."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parswe.errors import InputError
from parswe.output.folder import CHECKPOINTS, claiming
from parswe.output.hdf import read_unlocked, root_file
from parswe.output.staging import Staged, flush_to_disk
from parswe.parallel.subdomain import Subdomain
from parswe.support.arrays import Floats
from parswe.support.version import __version__

FORMAT_VERSION = 1
_DIGEST_BYTES = 32
_DAMAGED = "checkpoint.damaged.h5"


class Checkpoint:
    """A `Restart` in a file, which the root alone has open."""

    def __init__(self, subdomain: Subdomain, file: Any, numbers: dict[str, Any]) -> None:
        self._subdomain, self._file, self.numbers = subdomain, file, numbers

    def put(self, name: str, values: Floats) -> None:
        if self._file is not None:
            shape = (self._subdomain.cells.total_count,)
            stored = self._file.create_dataset(name, shape, values.dtype)
        for span, piece in self._subdomain.pieces(values):
            stored[span] = piece

    def get(self, name: str) -> Floats:
        return self._subdomain.take(lambda span: self._file[name][span])


@contextmanager
def write_checkpoint(subdomain: Subdomain, folder: Path, run_file: str) -> Iterator[Checkpoint]:
    """Fill a new checkpoint, which then takes the place of the older of the last two."""
    with root_file(subdomain.team, folder / CHECKPOINTS[0], h5py.File, "w", _seal) as file:
        checkpoint = Checkpoint(subdomain, file, {})
        yield checkpoint
        if file is not None:
            file.attrs["format_version"] = FORMAT_VERSION
            file.attrs["source"] = np.bytes_(f"parswe {__version__}")
            file["configuration"] = np.bytes_(run_file.encode(errors="replace"))
            file["numbers"] = np.bytes_(json.dumps(checkpoint.numbers))


@contextmanager
def read_checkpoint(subdomain: Subdomain, path: Path) -> Iterator[tuple[Checkpoint, str]]:
    """A sound checkpoint, and the text of its run file."""
    with ExitStack() as held:
        file, contents = None, None
        if subdomain.team.is_root:
            file = held.enter_context(read_unlocked(path))
            contents = json.loads(file["numbers"][()]), file["configuration"][()].decode()
        numbers, run_file = subdomain.team.broadcast(contents) or ({}, "")
        yield Checkpoint(subdomain, file, numbers), run_file


def find_checkpoint(folder: Path, say: Callable[[str], None]) -> Path | None:
    """The newest sound checkpoint, or None if the folder has none at all."""
    faults: list[str] = []
    for path in (folder / name for name in CHECKPOINTS if (folder / name).exists()):
        if _is_sound(path):
            if faults:
                say(f"{faults[0]} Using {path.name}.")
            return path
        faults.append(f"{path} is truncated or damaged: its checksum does not match.")
    if faults:
        raise InputError(
            f"{' '.join(faults)} There is no checkpoint before it. Copy it again, or start from "
            "the beginning with --overwrite in the place of --resume."
        )
    return None


def promote(path: Path) -> None:
    """Make a checkpoint the newest, so that a damaged one is never kept in its stead."""
    newest = path.with_name(CHECKPOINTS[0])
    if path != newest:
        with claiming(path.parent):
            if newest.exists():
                newest.replace(path.with_name(_DAMAGED))
            path.replace(newest)


def _digest(path: Path, length: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while length > 0 and (block := file.read(min(length, 2**22))):
            digest.update(block)
            length -= len(block)
    return digest.digest()


def _seal(staged: Staged) -> None:
    staged.settle()
    staged.write(_digest(staged.working, staged.seek(0, 2)))
    staged.settle()
    if staged.path.exists():
        staged.path.replace(staged.path.with_name(CHECKPOINTS[1]))
    staged.commit()
    flush_to_disk(staged.path.parent)


def _is_sound(path: Path) -> bool:
    # A later format may be sealed in another way, so its version is read first.
    try:
        with read_unlocked(path) as file:
            version = int(file.attrs["format_version"])
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: permission denied.") from error
    except (OSError, KeyError, RuntimeError, TypeError, ValueError):
        return False
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and parswe {__version__} reads up to version "
            f"{FORMAT_VERSION}. Upgrade parswe to resume it."
        )
    length = path.stat().st_size - _DIGEST_BYTES
    with path.open("rb") as stream:
        stream.seek(length)
        return stream.read() == _digest(path, length)
