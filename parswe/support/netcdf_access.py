"""Opening and creating netCDF files, also on a file system that has no locks.

netCDF4 cannot be told to do without HDF5's lock, except by an environment variable that would have
to precede its import and would hold for all of a script's files.
"""

import errno
import fcntl
import mmap
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from parswe.errors import InputError

_HELD = (errno.EAGAIN, errno.EACCES)


def _lock_fault(path: Path) -> OSError | None:
    """Why a file that can be opened cannot be locked for reading, if so."""
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error
    return None


def open_dataset(path: Path) -> Any:
    """A file for reading. Without locks it is mapped, and so still read only as it is sliced."""
    import netCDF4

    try:
        return netCDF4.Dataset(path.absolute())
    except OSError as error:
        if (fault := _lock_fault(path)) is None:
            raise
        if fault.errno in _HELD:
            raise InputError(
                f"{path} is locked by a program that is writing it. Close it there, or wait."
            ) from error
    with path.open("rb") as file:
        try:
            contents = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise InputError(
                f"Cannot read {path}: its file system can neither lock it ({fault.strerror}) nor "
                f"map it ({error.strerror}). Set HDF5_USE_FILE_LOCKING=FALSE."
            ) from error
    return netCDF4.Dataset(path.name, memory=contents)


@contextmanager
def create_dataset(draft: Path) -> Iterator[Any]:
    """A new file that nothing else uses. Without locks it is made elsewhere, and copied."""
    draft.touch()
    if os.environ.get("HDF5_USE_FILE_LOCKING") in ("FALSE", "0") or not _lock_fault(draft):
        with _creating(draft) as file:
            yield file
        return
    with tempfile.NamedTemporaryFile(prefix="parswe-", suffix=".nc") as local:
        path = Path(local.name)
        try:
            if fault := _lock_fault(path):
                raise fault
            with _creating(path) as file:
                yield file
        except OSError as error:
            raise OSError(
                error.errno,
                f"its file system has no locks, and {path.parent} cannot stand in for it "
                f"({error.strerror}); set TMPDIR, or HDF5_USE_FILE_LOCKING=FALSE",
            ) from error
        shutil.copyfile(path, draft)


@contextmanager
def _creating(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        with netCDF4.Dataset(path, "w") as file:
            yield file
    except (OSError, RuntimeError):
        # To the library a full disk is "HDF error" or "Permission denied". Let the system name it.
        with path.open("ab") as stream:
            stream.write(bytes(2**20))
            stream.flush()
            os.fsync(stream.fileno())
        raise
