"""How layers are numbered for the user, and named in the columns of tables."""

import re
from typing import Any

import numpy as np

from parswe.errors import InputError


def column_names(name: str, count: int) -> list[str]:
    """In a table, for each of so many layers."""
    return [f"{name}_layer{k + 1}" for k in range(count)] if count > 1 else [name]


def layer_index(layer: Any, count: int) -> int:
    """From a user's number, which is 1 at the top."""
    if not isinstance(layer, int | np.integer) or not 1 <= layer <= count:
        has = f"layers 1 to {count}, from the top down" if count > 1 else "only layer 1"
        raise InputError(f"There is no layer {layer!r}: the run has {has}.")
    return int(layer) - 1


def split_column(column: str) -> tuple[str, int | None]:
    """The name that `column_names` was given, and the layer's number."""
    found = re.fullmatch(r"(.*)_layer(\d+)", column)
    return (found[1], int(found[2])) if found else (column, None)
