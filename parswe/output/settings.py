"""The [output] table of a run file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from parswe.inputs.constituents import constituent_name
from parswe.output.window import Window
from parswe.support.durations import parse_duration
from parswe.support.settings import Duration, Location, Settings, plain


def _names(typed: Any) -> Any:
    """Field names in one spelling, from a list or from text with commas."""
    if isinstance(typed, str):
        typed = typed.strip("[]").replace(",", " ").split()
    if isinstance(typed, list | tuple) and all(isinstance(name, str) for name in typed):
        return tuple(dict.fromkeys(map(plain, typed)))
    raise ValueError('should be a list of names, such as ["thickness", "u"]')


def _constituents(typed: Any) -> tuple[str, ...]:
    try:
        names = _names(typed)
    except ValueError:
        raise ValueError('should be a list of constituents, such as ["M2", "K1"]') from None
    spelled = []
    for name in names:
        try:
            spelled.append(constituent_name(name))
        except ValueError as error:
            raise ValueError(f"{name.upper()} {error}") from None
    return tuple(spelled)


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
    harmonics: Annotated[tuple[str, ...], BeforeValidator(_constituents)] = ()
    """The tidal constituents that are fitted to the surface's height, and go to harmonics.nc."""
    harmonics_from: Annotated[float, BeforeValidator(parse_duration), Field(ge=0)] | None = None
    """When the analysis begins; by default half way to its end, which lets the tide spin up."""
    harmonics_until: Duration | None = None
    """When it ends; by default, with the run."""

    def window(self, duration: float) -> Window:
        """That of the harmonics, in a run of this length."""
        end = min(self.harmonics_until or duration, duration)
        return Window(end / 2 if self.harmonics_from is None else self.harmonics_from, end)
