"""Every built-in case, and the choice among them."""

from collections.abc import Mapping
from typing import Any

from parswe.cases.case import Case
from parswe.cases.from_file import FromFile
from parswe.cases.galewsky import Galewsky
from parswe.cases.gyres import DoubleGyre, Munk, Stommel, WindChannel
from parswe.cases.humps import BasinVortex, GravityWave
from parswe.cases.lauter import Lauter
from parswe.cases.phillips import Phillips
from parswe.cases.steady_basin import SteadyBasin
from parswe.cases.turbulence import Turbulence
from parswe.cases.waves import GeostrophicAdjustment, InertiaGravityWave, KelvinWave
from parswe.cases.williamson import Williamson2, Williamson5, Williamson6
from parswe.support.settings import choose, plain

_CASES: tuple[type[Case], ...] = (
    Williamson2,
    Williamson5,
    Williamson6,
    Galewsky,
    Lauter,
    Turbulence,
    SteadyBasin,
    KelvinWave,
    InertiaGravityWave,
    GeostrophicAdjustment,
    BasinVortex,
    GravityWave,
    Stommel,
    Munk,
    DoubleGyre,
    WindChannel,
    Phillips,
)
CASES = {case.model_fields["name"].default: case for case in _CASES}


def case_class(table: Mapping[str, Any]) -> type[Case] | None:
    """The class that a [case] table means, if it means any."""
    keys = {plain(key): value for key, value in table.items()}
    if "file" in keys:
        return FromFile
    name = plain(str(keys.get("name", "williamson5")))
    return {plain(known): case for known, case in CASES.items()}.get(name)


def choose_case(table: Mapping[str, Any], context: Any = None) -> Case:
    """Validate a [case] table as a file or as the case that it names, by default williamson5."""
    keys = {plain(key): value for key, value in table.items()}
    if "file" not in keys:
        return choose({"name": "williamson5", **keys}, "name", CASES, context)
    if keys.get("name", "file") != "file":
        raise ValueError("has both name and file: give name for a built-in case, or file alone")
    return FromFile.model_validate(table, context=context)
