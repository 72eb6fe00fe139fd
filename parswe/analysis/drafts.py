"""Files made from a run's results, which appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parswe.errors import InputError


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Another name to write to, which becomes ``path`` if all goes well."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    # netCDF4 reports a full disk as RuntimeError.
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. "
            "Check the disk's free space, or choose another place with --output."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
