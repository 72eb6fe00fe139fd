"""The output folder, whose contents are never replaced unasked."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from parswe.errors import InputError, RunError
from parswe.output.lock import LOCK, locked
from parswe.output.staging import recover, replace_bytes

HISTORY, DIAGNOSTICS, PROBES = "history.nc", "diagnostics.csv", "probes.csv"
SUMMARY, RUN_FILE, HARMONICS = "summary.json", "run.toml", "harmonics.nc"
CHECKPOINTS = ("checkpoint.h5", "checkpoint.previous.h5")
REPEAT = "repeat the command"
# In the order of removal: a kill part of the way must leave nothing that could be resumed wrongly.
_RESULTS = (SUMMARY, *CHECKPOINTS[::-1], RUN_FILE, HARMONICS, HISTORY, DIAGNOSTICS, PROBES)


class WriteError(RunError):
    """A result that could not be written."""


def check_free(folder: Path) -> None:
    """Refuse a folder that a live run holds."""
    with claiming(folder):
        if (folder / LOCK).exists():
            with locked(folder):
                pass


def check_folder(folder: Path, may_be_used: bool, inputs: Iterable[Path]) -> None:
    """Refuse, before any work, a folder that a run should not write to."""
    with claiming(folder):
        is_used = folder.exists() and any(path.name != LOCK for path in folder.iterdir())
    if is_used and not may_be_used:
        raise InputError(
            f"The output folder {folder} exists and is not empty. Choose another with --output, "
            "continue its run with --resume, or replace its results with --overwrite."
        )
    results = {(folder / name).resolve() for name in _RESULTS}
    for path in inputs:
        if path.resolve() in results:
            raise InputError(
                f"This run reads {path}, and would replace it. Choose another --output."
            )


def tidy_folder(folder: Path) -> None:
    """Deal with whatever a killed run was writing."""
    with claiming(folder):
        for name in _RESULTS:
            recover(folder / name)


def clear_folder(folder: Path) -> None:
    """Remove an earlier run's results. Other files stay."""
    with claiming(folder):
        for name in _RESULTS:
            (folder / name).unlink(missing_ok=True)


@contextmanager
def claiming(folder: Path) -> Iterator[None]:
    """Explain why a folder cannot be used."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot use {folder} as the output folder: {error.strerror}. Choose another --output."
        ) from error


@contextmanager
def writing(path: Path, then: str = "continue with --resume") -> Iterator[None]:
    """Explain a failure to write a file. ``then`` is what to do once the cause is mended."""
    try:
        yield
    except OSError as error:
        raise WriteError(
            f"Cannot write {path}: {error.strerror or error}. Check the disk's free space and the "
            f"folder's permissions, and then {then}."
        ) from error


def replace_text(path: Path, text: str) -> None:
    with writing(path):
        replace_bytes(path, text.encode(errors="replace"))


def write_report(path: Path, text: str) -> None:
    """The same for a command that has no run to resume."""
    with writing(path, REPEAT):
        replace_bytes(path, text.encode(errors="replace"))
