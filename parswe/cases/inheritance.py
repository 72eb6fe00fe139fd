"""A run that starts from an earlier one's history goes on with its planet and its dates."""

from collections.abc import Callable, Mapping
from typing import Any

from parswe.cases.case import Case
from parswe.cases.from_file import FromFile
from parswe.errors import InputError
from parswe.inputs.dates import to_date
from parswe.inputs.planet import Planet
from parswe.parallel.team import Team
from parswe.stepping.settings import TimeSettings


def inherit(
    case: Case, planet: Planet, time: TimeSettings, team: Team, say: Callable[[str], None]
) -> dict[str, Any]:
    """[planet] and [time], with the keys that they leave out taken from the earlier run."""
    if not isinstance(case, FromFile):
        return {}
    from parswe.inputs.initial import read_earlier_run

    earlier, (start, calendar) = team.on_root(read_earlier_run, case.file, case.record)
    if earlier is None:
        return {}
    own = planet.model_dump(exclude_unset=True)
    if taken := [
        f"{key} = {value:g}"
        for key, value in earlier
        if key not in own and value != getattr(planet, key)
    ]:
        say(f"The planet is that of {case.file.name}: {', '.join(taken)}.")
    if changed := [
        f"planet.{key} was {value:g} and is now {own[key]:g}"
        for key, value in earlier
        if own.get(key, value) != value
    ]:
        say(f"Warning: the state in {case.file.name} is from another planet: {'; '.join(changed)}.")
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
    return {"planet": Planet.model_validate(dict(earlier) | own), "time": time}


def broken_tide(case: Case, ramps: Mapping[str, float | None], team: Team) -> list[str]:
    """Why a tide will not go on as in the earlier run. ``ramps`` has each table that drives one."""
    if not (ramps and isinstance(case, FromFile)):
        return []
    from parswe.inputs.initial import read_earlier_tide

    had_tide, had_dates = team.on_root(read_earlier_tide, case.file)
    causes = [f"{key}.ramp raises it from 0 again" for key, ramp in ramps.items() if ramp]
    causes += ["that run had no time.start, so its phases are lost"] * (not had_dates)
    if not (had_tide and causes):
        return []
    return [
        f"Warning: the tide does not go on from that in {case.file.name}, and must spin up anew: "
        f"{'; '.join(causes)}. To go on with a run as it was, use --resume."
    ]
