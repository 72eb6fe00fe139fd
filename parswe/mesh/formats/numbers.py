"""Runs of numbers in a text file."""

import re
import warnings
from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.support.arrays import Floats

_NUMBER = re.compile(rb"(?i)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)")


def parse_numbers(path: Path, section: str, text: bytes) -> Floats:
    """All the numbers of a section, which must hold nothing else."""
    if not text or text.isspace():
        return np.empty(0)
    try:
        # NumPy 1 only warns at a word that is no number.
        with warnings.catch_warnings(action="error"):
            return np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        words = (match[0] for match in re.finditer(rb"\S+", text))
        word = next((word for word in words if not _NUMBER.fullmatch(word)), b"")
        raise InputError(
            f"{path}: in {section}, {word[:30].decode(errors='replace')!r} is not a number. "
            "Correct the file, or make the mesh again."
        ) from None
