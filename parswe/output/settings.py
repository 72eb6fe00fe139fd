"""The [output] table of a run file."""

from parswe.settings import Duration, Location, Settings


class OutputSettings(Settings):
    folder: Location | None = None
    """Where the results go; by default output/NAME, after the run file or the case."""
    every: Duration = 86400.0
    """The time between records of the history and the diagnostics."""
