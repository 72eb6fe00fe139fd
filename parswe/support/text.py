"""Text files, however an editor has encoded them."""

import codecs


def as_utf8(data: bytes) -> bytes:
    """The bytes without a byte-order mark or DOS's end mark, and converted from UTF-16."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    elif b"\0" in data[:2]:
        data = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")


def some_of(names: list[str], most: int = 8) -> str:
    """A list for a message, cut short if it is long."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
