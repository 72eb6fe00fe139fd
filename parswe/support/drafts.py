"""New files, which replace no other unasked, and appear whole or not at all."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parswe.errors import InputError


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse, before any work, a name that a command should not write to."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Another name to write to, which becomes ``path`` if all goes well."""
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    # netCDF4 reports a full disk as RuntimeError.
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. "
            "Check the disk's free space, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
