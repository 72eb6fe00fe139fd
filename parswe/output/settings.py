"""The [output] table of a run file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from parswe.support.settings import Duration, Location, Settings, plain


def _names(typed: Any) -> Any:
    """Field names in one spelling, from a list or from text with commas."""
    if isinstance(typed, str):
        typed = typed.strip("[]").replace(",", " ").split()
    if isinstance(typed, list | tuple) and all(isinstance(name, str) for name in typed):
        return tuple(dict.fromkeys(map(plain, typed)))
    raise ValueError('should be a list of names, such as ["thickness", "u"]')


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class OutputSettings(Settings):
    folder: Location | None = None
    """Where the results go; by default output/NAME, after the run file or the case."""
    every: Duration = 86400.0
    """The time between records of the history and the diagnostics."""
    checkpoint_every: Duration | None = None
    """The simulated time between checkpoints; by default, ten minutes of wall time."""
    fields: Names | None = None
    """The fields of each record; by default, all. Topography and coriolis are always there."""
    precision: Literal["float64", "float32"] = "float64"
    """Of the records. Checkpoints and diagnostics keep every digit."""
    means: Names = ()
    """Fields whose mean since the record before is also written, as NAME_mean."""
    probes: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """Each probe's name and place: x and y, or longitude and latitude in degrees."""
    probe_fields: Names = ("thickness", "u", "v")
    """The fields that the probes write at every step."""
