"""METIS's text files, as MPAS uses them: graph.info and graph.info.part.N."""

import codecs
import re
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from partition.graph import Indices

_COMMENT = re.compile(r"[%#].*")
_QUOTES_AND_COMMAS = str.maketrans('",;\x1a', "    ")
_WORD = re.compile(r"\S+")
_NUMBER = re.compile(r"\+?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")


class PartitionFileError(ValueError):
    """A partition file that cannot be used."""


def graph_text(graph: sp.csr_matrix) -> str:
    """graph.info: the counts of cells and edges, then each cell's 1-based neighbours on a line."""
    # Each row ends in a 0, which then becomes the end of its line.
    numbers = np.insert(graph.indices + 1, graph.indptr[1:], 0)
    lines = re.sub(r" ?\b0\b ?", "\n", " ".join(map(str, numbers.tolist())))
    return f"{graph.shape[0]} {graph.nnz // 2}\n{lines}"


def ranks_text(ranks: Indices) -> str:
    """A part file: one 0-based rank a line."""
    return "\n".join(map(str, ranks.tolist())) + "\n"


def read_ranks(path: Path, cell_counts: tuple[int, ...], parts: int) -> Indices:
    """Read a partition for ``parts`` ranks, whose length must be one of ``cell_counts``."""
    text = _COMMENT.sub("", _read_text(path)).translate(_QUOTES_AND_COMMAS)
    words = text.split()
    if others := {word for word in set(words) if not _is_rank(word)}:
        wrong = next(word for word in _WORD.finditer(text) if word[0] in others)
        line = text.count("\n", 0, wrong.start()) + 1
        raise PartitionFileError(
            f"{path}, line {line}: {wrong[0][:30]!r} is not a rank. "
            "A partition file has one whole number, from 0 up, on each line."
        )
    ranks = np.array(words, dtype=float).astype(np.int32)
    if len(ranks) not in cell_counts:
        counts = " or ".join(map(str, sorted(set(cell_counts))))
        raise PartitionFileError(
            f"{path} has {len(ranks)} entries, but the mesh has {counts} cells."
        )
    # The last parts may be empty, so only the file's name can tell that fewer were meant.
    used = int(ranks.max()) + 1
    named = re.search(r"\.part\.(\d+)$", path.name)
    meant = max(used, int(named[1]) if named else parts)
    if parts not in (used, meant):
        raise PartitionFileError(f"{path} is for {meant} ranks, but this run has {parts}.")
    return ranks


def _is_rank(word: str) -> bool:
    """NumPy and spreadsheets write whole numbers as 2.0 or 2e+00."""
    return bool(_NUMBER.fullmatch(word)) and float(word) < 1e9 and float(word).is_integer()


def _read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise PartitionFileError(f"Cannot read {path}: {error.strerror}.") from error
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    return "\n".join(raw.decode(encoding, errors="replace").splitlines())
