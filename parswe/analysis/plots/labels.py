"""Words for titles, axes and legends."""

import re
from collections.abc import Sequence

from parswe.analysis.results import Results

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def literal(text: str) -> str:
    """Text that matplotlib shows as it is: not as mathematics, and not hidden from a legend."""
    text = text.encode(errors="replace").decode().replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def sentence(text: str) -> str:
    return literal(text[:1].upper() + text[1:])


def typeset_units(units: str) -> str:
    """CF's "m s-1" as m s⁻¹; nothing for a pure number."""
    raised = re.sub(r"(?<=[A-Za-z])-?\d+", lambda power: power[0].translate(_RAISED), units)
    return "" if units == "1" else literal(raised)


def time_unit(longest: float) -> tuple[str, float]:
    """The unit for an axis that reaches a time, and its seconds."""
    for name, seconds in (("years", 365 * 86400.0), ("days", 86400.0), ("hours", 3600.0)):
        if longest >= 2 * seconds:
            return name, seconds
    return "seconds", 1.0


def run_names(runs: Sequence[Results]) -> list[str]:
    """The shortest ends of the folders' paths that tell the runs apart."""
    paths = [run.folder.resolve().parts for run in runs]
    for length in range(1, max(map(len, paths)) + 1):
        names = ["/".join(path[-length:]) for path in paths]
        if len(set(names)) == len(set(paths)):
            break
    return [literal(name) for name in names]
