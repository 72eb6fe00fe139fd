"""The output folder, whose contents are never replaced unasked."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from parswe.errors import InputError, RunError

HISTORY, DIAGNOSTICS, SUMMARY, RUN_FILE = (
    "history.nc",
    "diagnostics.csv",
    "summary.json",
    "run.toml",
)
_RESULTS = (HISTORY, DIAGNOSTICS, SUMMARY, RUN_FILE)


def check_folder(folder: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    """Refuse, before any work, a folder that a run should not write to."""
    try:
        is_used = folder.exists() and any(folder.iterdir())
    except OSError as error:
        raise InputError(_unusable(folder, error)) from error
    if is_used and not overwrite:
        raise InputError(
            f"The output folder {folder} exists and is not empty. "
            "Choose another with --output, or replace its results with --overwrite."
        )
    results = {(folder / name).resolve() for name in _RESULTS}
    for path in inputs:
        if path.resolve() in results:
            raise InputError(
                f"This run reads {path}, and would replace it. Choose another --output."
            )


def clear_folder(folder: Path) -> None:
    """Make the folder, without an earlier run's results. Other files stay."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _RESULTS:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(_unusable(folder, error)) from error


def _unusable(folder: Path, error: OSError) -> str:
    return f"Cannot use {folder} as the output folder: {error.strerror}. Choose another --output."


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain a failure to write a file."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check the disk's free space and the folder's permissions."
        ) from error


def replace_text(path: Path, text: str) -> None:
    """Write a file so that a reader finds either all of the old text or all of the new."""
    draft = path.with_name(f".{path.name}.part")
    with writing(path):
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
