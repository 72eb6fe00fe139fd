"""What a study is given, and what it gives back.

A study is a module with one function, ``study(engine, size) -> Outcome``, and a line in
`catalog.STUDIES`. All ranks call it together, and all must return the same checks.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Size = Literal["coarse", "default", "full"]
"""Seconds, for the tests; tens of seconds; or the finest meshes."""


class Check(NamedTuple):
    """A measured number and the bounds that it should keep. One that is not finite misses."""

    name: str
    measured: float
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def passed(self) -> bool:
        return math.isfinite(self.measured) and bool(self.at_least <= self.measured <= self.at_most)

    @property
    def expected(self) -> str:
        if self.at_most == math.inf:
            return f"at least {self.at_least:g}"
        if self.at_least == -math.inf:
            return f"at most {self.at_most:g}"
        return f"{self.at_least:g} to {self.at_most:g}"


Row = Sequence[str | int | float | None]


class Table(NamedTuple):
    """Floats are printed to three digits, and None as a blank."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Row]


class Outcome(NamedTuple):
    checks: Sequence[Check]
    tables: Sequence[Table]
    draw: Callable[["Figure"], None]
    """Fills an empty figure, which it may resize. Only the root calls it."""

    @property
    def misses(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]


def order(spacings: Sequence[float], errors: Sequence[float]) -> float:
    """The power of the spacing at which an error falls, from the first of a series to the last."""
    if not (errors[0] > 0 and errors[-1] > 0):
        return math.nan
    return math.log(errors[0] / errors[-1]) / math.log(spacings[0] / spacings[-1])


def mark_x(axes: "Axes", values: Iterable[float]) -> None:
    """Label a logarithmic x axis at these values alone, as its own labels would overlap."""
    places = list(values)
    axes.set_xticks(places, [f"{place:g}" for place in places])
    axes.set_xticks([], minor=True)
