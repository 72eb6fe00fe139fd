"""The one way in which parswe's loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from parswe.support.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be regrouped and fused, but NaN and infinity must still spread, to be noticed.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}


def _compile(function: Function, options: dict[str, Any]) -> Function:
    kernel = numba.njit(**options)(function)
    # numba raises RuntimeError if no folder is writable.
    with suppress(RuntimeError, OSError):
        kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def compiled(function: Function) -> Function:
    """Compile with numba on first use, and keep the result wherever a folder is writable."""
    return _compile(function, _OPTIONS)


def compiled_in_order(function: Function) -> Function:
    """The same without regrouping, for sums so short that vectorising them loses time."""
    return _compile(function, _OPTIONS | {"fastmath": {"contract", "nsz"}})


def inlined(function: Function) -> Function:
    """A helper of compiled loops, which costs no call."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
