"""The largest mesh that a file may claim to hold."""

from pathlib import Path

from parswe.errors import InputError

MOST_CELLS = 50_000_000
MOST_POLYGONS = 3 * MOST_CELLS
MOST_VALUES = 12 * MOST_CELLS
"""In one variable that is read whole."""


def check_count(path: Path, what: str, count: int, limit: int) -> None:
    """Refuse a count from a header, before any memory is taken for it."""
    if count > limit:
        raise InputError(
            f"{path}: {what} claims {count} entries, over the size limit of {limit}. "
            "The file is damaged, or too large: use a coarser one."
        )
