"""Telling what a file is from its first bytes, and reading the numbers of one that is text."""

import os
import re
import warnings
from pathlib import Path
from typing import Literal

import numpy as np

from parswe.errors import InputError
from parswe.mesh.validation import Names
from parswe.support.arrays import Floats
from parswe.support.text import as_utf8

Format = Literal[
    "netcdf3", "netcdf4", "gmsh", "jigsaw", "fort14", "2dm", "selafin", "fesom", "other"
]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ")
_HEAD_BYTES = 2**16
FESOM_FILES = ("nod2d.out", "elem2d.out", "aux3d.out", "depth.out")
# The lengths round a title of 80 bytes, and that of the next record, in either byte order.
_SELAFIN = re.compile(rb"(?s)\0\0\0P.{80}\0\0\0P\0\0\0\x08|P\0\0\0.{80}P\0\0\0\x08\0\0\0")
_NUMBER = re.compile(rb"(?i)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)")
_SMS = re.compile(rb"(?im)^[ \t]*(?:MESH2D[ \t]*$|(?:ND|E3T|E4Q)(?:[ \t]+[-+.\de]+){4})")
# A title, the numbers of elements and nodes, and a node with three values.
_FORT_14 = re.compile(
    rb"(?i).*\n(?:\s*[!#].*\n)*\s*\d+[ \t,;]+\d+\b(?!\.).*\n(?:\s*[!#].*\n)*"
    rb"\s*\d+(?:[ \t,;]+[-+]?[\d.][-+\d.ed]*){3}"
)


def plain_text(data: bytes) -> bytes:
    """In UTF-8, with Unix line ends and ordinary spaces."""
    text = as_utf8(data).replace(b"\xc2\xa0", b" ")
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def find_format(path: Path) -> Format:
    if path.name in FESOM_FILES or os.path.lexists(path / FESOM_FILES[0]):
        return "fesom"
    head = read_bytes(path, _HEAD_BYTES)
    if not head:
        raise InputError(f"{path} is empty. Copy or make it again.")
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return "netcdf3"
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096)):
        return "netcdf4"
    if head.startswith(_PACKED):
        raise InputError(f"{path} is a compressed archive. Unpack it first.")
    if _SELAFIN.match(head):
        return "selafin"
    text = as_utf8(head)
    if text.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is only a Git LFS pointer. Fetch the file with git lfs pull.")
    if re.search(rb"(?:^|[\r\n])[ \t]*\$MeshFormat", text):
        return "gmsh"
    if re.search(rb"(?i)(?:^|[\r\n])[ \t]*(?:mshid|ndims)[ \t]*=", text):
        return "jigsaw"
    if _FORT_14.match(plain_text(head)):
        return "fort14"
    if _SMS.search(plain_text(head)):
        return "2dm"
    return "other"


def parse_numbers(names: Names, section: str, text: bytes) -> Floats:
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
        fault = f"{word[:30].decode(errors='replace')!r} is not a number"
        raise names.error(section, fault) from None
