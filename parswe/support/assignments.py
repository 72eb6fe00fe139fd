"""Settings given on the command line as KEY=VALUE."""

import tomllib
from collections.abc import Iterable
from typing import Any

from parswe.errors import InputError
from parswe.support.settings import TypedText, plain

# These always name a file, even one called 10 or true.
_PATH_KEYS = ("file", "partition")


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Nested tables from dotted keys. A value is read as TOML, or else taken as text."""
    tables: dict[str, Any] = {}
    for assignment in assignments:
        dotted, equals, text = assignment.partition("=")
        *parents, key = (plain(part) for part in dotted.split("."))
        if not equals or not key:
            raise InputError(f"--set takes KEY=VALUE, as in time.duration=5d, not {assignment!r}.")
        table = tables
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"--set gives {parent} both a value and keys; give one of them.")
        table[key] = _value(text.strip(), key in _PATH_KEYS)
    return tables


def _value(text: str, is_path: bool) -> Any:
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return TypedText(text)
    if isinstance(value, str):
        return TypedText(value)
    return TypedText(text) if is_path else value
