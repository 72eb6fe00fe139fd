"""A run that starts from an earlier one's history goes on with its planet and its dates."""

from collections.abc import Callable

from parswe.cases.from_file import FromFile
from parswe.config import Config
from parswe.errors import InputError
from parswe.inputs.dates import to_date
from parswe.inputs.planet import Planet
from parswe.parallel.team import Team


def inherit(config: Config, team: Team, say: Callable[[str], None]) -> Config:
    """Keys that the run file leaves out are the earlier run's. All ranks call this."""
    if not isinstance(case := config.case, FromFile):
        return config
    from parswe.inputs.earlier_run import read_earlier_run

    if (earlier := team.on_root(read_earlier_run, case.file, case.record)) is None:
        return config
    own = config.planet.model_dump(exclude_unset=True)
    if taken := [
        f"{key} = {value:g}"
        for key, value in earlier.planet
        if key not in own and value != getattr(config.planet, key)
    ]:
        say(f"The planet is that of {case.file.name}: {', '.join(taken)}.")
    if changed := [
        f"planet.{key} was {value:g} and is now {own[key]:g}"
        for key, value in earlier.planet
        if own.get(key, value) != value
    ]:
        say(f"Warning: the state in {case.file.name} is from another planet: {'; '.join(changed)}.")
    time, (start, calendar) = config.time, earlier.clock
    if start:
        if time.start is None:
            say(f"The run starts at {start}, the date of its record in {case.file.name}.")
        start, calendar = time.start or start, time.calendar or calendar
        try:
            to_date(start, calendar or "standard")
        except ValueError as error:
            raise InputError(
                f"The run from {case.file} would start at {start}, which {error}. Set time.start "
                "or time.calendar."
            ) from None
        time = time.model_copy(update={"start": start, "calendar": calendar})
    planet = Planet.model_validate(dict(earlier.planet) | own)
    return config.model_copy(update={"planet": planet, "time": time})
