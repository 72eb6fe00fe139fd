"""Changes to a file that a kill or a full disk leaves either made or unmade, never half made.

HDF5 has no such guarantee of its own, and a failed write leaves its library unusable. So it
writes to one of the streams here, which hold back any failure until they are committed.
"""

import io
import os
import shutil
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

# Up to this size a file is changed in a copy, so that a reader never meets a change.
COPY_BYTES = 2**25
# After a failure, writes this small may be HDF5's own structures, which it may read back.
_METADATA_BYTES = 2**16
_PAIR = struct.Struct("<QQ")


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def _journal_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.journal")


def flush_to_disk(path: Path) -> None:
    """Make a file, or the names in a folder, outlast a failure of the machine."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        # Some network file systems cannot do it for a folder.
        with suppress(*[OSError] * path.is_dir()):
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace_bytes(path: Path, contents: bytes) -> None:
    """Write a file so that a reader finds either all of the old or all of the new."""
    draft = draft_of(path)
    try:
        draft.write_bytes(contents)
        flush_to_disk(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write_all(descriptor: int, data: Any, offset: int) -> None:
    rest = memoryview(data)
    while rest:
        written = os.pwrite(descriptor, rest, offset)
        rest, offset = rest[written:], offset + written


def recover(path: Path) -> None:
    """Finish a change that was committed, and drop one that was not."""
    journal = _journal_of(path)
    if journal.exists() and path.exists():
        entries = io.BytesIO(journal.read_bytes())
        size, count = _PAIR.unpack(entries.read(_PAIR.size))
        with path.open("r+b", buffering=0) as file:
            for _ in range(count):
                offset, length = _PAIR.unpack(entries.read(_PAIR.size))
                _write_all(file.fileno(), entries.read(length), offset)
            file.truncate(size)
            os.fsync(file.fileno())
    for leftover in (journal, draft_of(journal), draft_of(path)):
        leftover.unlink(missing_ok=True)


class Staged(io.RawIOBase):
    """A file as it will be after `commit`. With ``anew``, it starts empty.

    A large file grows in place. Changes to its old bytes wait in memory, and reach it by way of
    a journal, from which `recover` can repeat them.
    """

    def __init__(self, path: Path, anew: bool = False) -> None:
        self.path = path
        self._in_place = not anew and path.stat().st_size > COPY_BYTES
        self.working = path if self._in_place else draft_of(path)
        """The file that is being written."""
        try:
            if anew:
                self.working.write_bytes(b"")
            elif not self._in_place:
                shutil.copy(path, self.working)
            self._file = self.working.open("r+b", buffering=0)
        except OSError:
            draft_of(path).unlink(missing_ok=True)
            raise
        self._size = self.working.stat().st_size
        self._protected = self._size if self._in_place else 0
        self._position = 0
        self._patches: list[tuple[int, bytes]] = []
        self._failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        count = max(min(len(view), self._size - start), 0)
        view[:count] = os.pread(self._file.fileno(), count, start).ljust(count, b"\0")
        for offset, data in self._patches:
            low, high = max(offset, start), min(offset + len(data), start + count)
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self._position += count
        return count

    def write(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        held = max(min(self._protected - start, len(view)), 0)
        if held:
            self._patches.append((start, bytes(view[:held])))
        if self._failure is None:
            try:
                _write_all(self._file.fileno(), view[held:], start + held)
            except OSError as error:
                self._failure = error
        if self._failure is not None and len(view) <= _METADATA_BYTES:
            self._patches.append((start, bytes(view)))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def settle(self) -> None:
        """Put on the disk all that was written, or raise what prevented it."""
        if self._failure is not None:
            raise self._failure
        self._file.truncate(max(self._size, self._protected))
        os.fsync(self._file.fileno())

    def commit(self) -> None:
        self.settle()
        if self._in_place:
            # The file's length, near its start, must be known before anything points beyond it.
            patches = sorted(self._patches, key=lambda patch: patch[0] > 0)
            entries = [_PAIR.pack(offset, len(data)) + data for offset, data in patches]
            heading = _PAIR.pack(self._size, len(entries))
            replace_bytes(_journal_of(self.path), b"".join([heading, *entries]))
            self._in_place = False
            recover(self.path)
        else:
            self.working.replace(self.path)

    def close(self) -> None:
        """Drop whatever was not committed."""
        if hasattr(self, "_file") and not self._file.closed:
            with suppress(OSError), self._file:
                if self._in_place:
                    self._file.truncate(self._protected)
                draft_of(self.path).unlink(missing_ok=True)
        super().close()
