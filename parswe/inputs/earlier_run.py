"""What a history, or its export, says of the run that wrote it."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from parswe.inputs.dates import Clock, describe_date, in_full
from parswe.inputs.planet import Planet
from parswe.inputs.records import read_records
from parswe.inputs.variables import open_cf
from parswe.support.arrays import Floats


class EarlierRun(NamedTuple):
    planet: Planet
    clock: Clock
    """The date of the record that is taken, if the run had dates."""


def read_earlier_run(path: Path, record: int | str | None) -> EarlierRun | None:
    """None for a file that no run wrote."""
    with open_cf(path) as file:
        if not file.is_from_a_run:
            return None
        try:
            tables = tomllib.loads(file.run_file)
            planet = Planet.model_validate(tables.get("planet", {}))
        except ValueError as error:
            raise file.error(
                "its attribute configuration is not the run file that parswe wrote, so its planet "
                "is not known. Remove the attribute, and give [planet]."
            ) from error
        if "start" not in tables.get("time", {}) or not file.has("time"):
            return EarlierRun(planet, Clock())
        if not (dimensions := file.variables["time"].dimensions):
            return EarlierRun(planet, Clock())
        records = read_records(file, dimensions[0])
    number = (
        records.at_date(record) if isinstance(record, str) else -1 if record is None else record
    )
    count = len(records.seconds)
    if records.origin is None or number is None or not -count <= number < count:
        return EarlierRun(planet, Clock())
    date = records.date(number)
    return EarlierRun(planet, Clock(in_full(describe_date(date)), date.calendar))


def read_potentials(path: Path, record: int, cell_count: int) -> dict[str, Floats]:
    """ψ and χ, if the file is a history that has both on so many cells."""
    names = ("streamfunction", "velocity_potential")
    with open_cf(path) as file:
        if not (file.is_from_a_run and file.has(*names)):
            return {}
        if any(file.variables[name].shape[1:] != (cell_count,) for name in names):
            return {}
        return {name: file.floats(name, record) for name in names}
