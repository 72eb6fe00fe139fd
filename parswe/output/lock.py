"""One run to a folder."""

import errno
import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from parswe.errors import InputError

LOCK = ".lock"
# The ranks of a killed job take a moment to go.
_PATIENCE_SECONDS = 3.0


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder. The system lets go of it when this process ends, however that happens."""
    path, deadline = folder / LOCK, time.monotonic() + _PATIENCE_SECONDS
    while True:
        with path.open("a+", encoding="utf-8", errors="replace") as file:
            file.seek(0)
            holder = file.read(200).strip()
            if _acquire(file, holder) and _is_at(file, path):
                try:
                    # The name is a courtesy, for which a full disk may have no room.
                    with suppress(OSError):
                        file.truncate(0)
                        os.write(file.fileno(), _name(os.getpid()).encode())
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return
        if time.monotonic() > deadline:
            raise InputError(
                f"The output folder {folder} is in use by another run ({holder or 'just started'})."
                " Wait for it, end it, or choose another --output."
            )
        time.sleep(0.1)


def _name(process: int | str) -> str:
    return f"process {process} on {socket.gethostname()}"


def _acquire(file: IO[str], holder: str) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks. There, only a holder on this host can be seen.
        return error.errno not in (errno.EAGAIN, errno.EACCES) and not _is_alive(holder)
    return True


def _is_alive(holder: str) -> bool:
    process = holder.removeprefix("process ").partition(" ")[0]
    return process.isdigit() and holder == _name(process) and Path("/proc", process).exists()


def _is_at(file: IO[str], path: Path) -> bool:
    """The last holder may have removed the file between its opening and its locking."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
