"""Arrays kept on disk between runs. The cache only saves time: nothing fails for want of it."""

import contextlib
import io
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.support.arrays import Floats
from parswe.support.drafts import drafting


def cache_folder() -> Path | None:
    """$PARSWE_CACHE, or else parswe's folder in the user's cache; None without a home."""
    if chosen := os.environ.get("PARSWE_CACHE"):
        return Path(chosen)
    shared = Path(os.environ.get("XDG_CACHE_HOME", ""))
    try:
        return (shared if shared.is_absolute() else Path.home() / ".cache") / "parswe"
    except RuntimeError:
        return None


def cached_array(key: str, compute: Callable[[], Floats]) -> Floats:
    """The array stored under ``key``, which must change whenever ``compute``'s result would."""
    folder = cache_folder()
    if folder is None:
        return compute()
    path = folder / f"{key}.npz"
    # Damage shows up as many kinds of error. Reading the whole member checks its checksum.
    with contextlib.suppress(Exception), zipfile.ZipFile(path) as archive:
        return np.load(io.BytesIO(archive.read("array.npy")))
    array = compute()
    with contextlib.suppress(InputError), drafting(path) as draft, draft.open("wb") as file:
        np.savez(file, array=array)
    return array
