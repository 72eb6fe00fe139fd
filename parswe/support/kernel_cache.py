"""numba's cache, made safe for a full disk and for many processes that fill it at once.

numba numbers a function's entries as they come, and lists one before it is written. Two ranks with
different argument types or processors can then take one number, and a failed write can leave the
list pointing at older code.
"""

import hashlib
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class _Entries(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        identity = repr((self._version, self._source_stamp, key)).encode()
        name = self._data_name(int.from_bytes(hashlib.sha256(identity).digest()[:8]))
        self._save_data(name, data)
        # A race for the list can only lose an entry, which is then compiled again.
        listed = {}
        with suppress(Exception):
            listed = self._load_index()
        self._save_index(listed | {key: name})


class KernelCache(FunctionCache):
    """It only saves time: what cannot be read is compiled, and what cannot be kept is not."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Entries(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Damage shows up as many kinds of error.
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
