"""A [boundaries.NAME] table of a run file."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WrapValidator,
    model_validator,
)

from parswe.inputs.constituents import ConstituentName, constituent_name
from parswe.inputs.dates import in_full
from parswe.inputs.sources import LoadingFile, Source
from parswe.support.arrays import Floats
from parswe.support.durations import parse_duration
from parswe.support.settings import Duration, Settings, plain

Rows = tuple[tuple[float | str, float], ...]
"""A table of times: each is seconds since the start, or a date."""

_ROWS = 'should be two or more rows of a time and a number, such as [[0, 10], ["6h", 25]]'


def parse_time(typed: Any) -> float | str:
    """Seconds, or a date in full. Raises ValueError for anything else."""
    try:
        return float(parse_duration(typed))
    except (TypeError, ValueError):
        return in_full(typed)


def _table_or_field(typed: Any, as_field: Callable[[Any], Any]) -> Any:
    if not isinstance(typed, list | tuple | np.ndarray):
        return as_field(typed)
    try:
        rows = tuple((parse_time(time), float(value)) for time, value in typed)
    except (TypeError, ValueError):
        raise ValueError(_ROWS) from None
    numbers = [each for row in rows for each in row if isinstance(each, float)]
    if len(rows) < 2 or not all(map(math.isfinite, numbers)):
        raise ValueError(_ROWS)
    return rows


Value = Annotated[Source, WrapValidator(_table_or_field)]
"""A field, or `Rows`."""


def _along(typed: Any) -> Any:
    if callable(typed):
        return typed
    try:
        if (numbers := np.array(typed, float)).ndim < 2 and np.isfinite(numbers).all():
            return tuple(numbers.tolist()) if numbers.ndim else float(numbers)
    except (TypeError, ValueError):
        pass
    raise ValueError("should be a number, or a list with one for each of the boundary's cells")


def _name_function(given: Any) -> Any:
    name = getattr(given, "__name__", type(given).__name__)
    return f"the Python function {name}" if callable(given) else given


Along = Annotated[
    float | tuple[float, ...] | Callable[[Floats, Floats], Any],
    PlainValidator(_along),
    PlainSerializer(_name_function),
]


class Harmonic(Settings):
    """One constituent: amplitude × cos(ωt − phase), in a run without a date."""

    amplitude: Along
    phase: Along = 0.0
    """In degrees; with time.start, the Greenwich lag."""


class TideFile(LoadingFile):
    """ADCIRC's fort.15; or amplitudes and Greenwich lags on a grid, on cells, or on a boundary."""

    names: Annotated[
        tuple[ConstituentName, ...] | None,
        BeforeValidator(lambda v: v.replace(",", " ").split() if isinstance(v, str) else v),
    ] = None
    """The constituents to take; from a fort.15, all by default."""


def _constituents(typed: Any, info: ValidationInfo) -> Any:
    if isinstance(typed, TideFile):
        return typed
    if not isinstance(typed, Mapping) or not typed:
        raise ValueError(
            'should be a table such as { M2 = { amplitude = 0.5, phase = 30 } }, or { file = "a" }'
        )
    if "file" in map(plain, typed):
        return TideFile.model_validate(typed, context=info.context)
    found = {}
    for name, table in typed.items():
        try:
            found[constituent_name(name)] = Harmonic.model_validate(table)
        except ValidationError as error:
            faults = (" ".join(map(str, (*e["loc"], e["msg"]))) for e in error.errors())
            words = "; ".join(faults).replace("Value error, ", "")
            raise ValueError(f"in {name.upper()}, {words}") from None
        except ValueError as error:
            raise ValueError(f"{name.upper()} {error}") from None
    return found


def _dump(given: Any) -> Any:
    if isinstance(given, TideFile):
        return given.model_dump(mode="json", exclude_none=True)
    return {name: each.model_dump(mode="json") for name, each in given.items()}


Constituents = Annotated[
    dict[str, Harmonic] | TideFile, PlainValidator(_constituents), PlainSerializer(_dump)
]

_ONLY_FOR = {
    "transport": ("radiation",),
    "transport_constituents": ("radiation",),
    "inflow_speed": ("elevation",),
    "datum": ("elevation", "radiation"),
}


class Boundary(Settings):
    kind: Literal["elevation", "discharge", "radiation"]
    """What is given: the surface, the flow, or the sea outside, into which waves leave."""
    between: tuple[tuple[float, float], ...] | None = None
    """Places on a coast, each joined to the next the shorter way. By default, the mesh's own."""
    value: Value = 0.0
    """The surface above the datum in metres; or the discharge into the domain, in m³/s."""
    constituents: Constituents | None = None
    """A tide, which is added to the value."""
    ramp: Duration | None = None
    """If set, what drives the flow rises smoothly from 0 over this time."""
    datum: float | None = None
    """The height at which the surface is 0: by default 0 over a bottom below 0, or as it starts."""
    transport: Value | None = None
    """The outside sea's h u into the domain, in m²/s."""
    transport_constituents: Constituents | None = None
    """A tide, which is added to that."""
    inflow_speed: Value | None = None
    """That of the water before it enters, in m/s; by default it is at rest."""
    inflow_vorticity: Value = 0.0
    """ζ of the water that enters, in 1/s."""
    tracers: dict[str, Value] = Field(default_factory=dict)
    """Its concentrations; by default, those that the boundary's cells start with."""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        for key, kinds in _ONLY_FOR.items():
            if getattr(self, key) is not None and self.kind not in kinds:
                raise ValueError(f"has {key}, which is for the kind {' or '.join(kinds)} alone")
        if self.kind == "discharge" and self.value == 0 and not self.constituents:
            raise ValueError("has no discharge; give value, in m³/s, or constituents")
        if (places := self.between) is not None and (
            len(places) < 2 or any(a == b for a, b in pairwise(places))
        ):
            raise ValueError("needs two or more different places, as between = [[0, 2e4], [0, 0]]")
        return self


def check_boundaries(boundaries: Mapping[str, Boundary], tracers: Mapping[str, Any] | None) -> None:
    """Raise ValueError for a name that cannot head a column, or a tracer that the run lacks."""
    if boundaries and "boundary_divergence" in (tracers or ()):
        raise ValueError("add the field boundary_divergence; give that tracer another name")
    for name, boundary in boundaries.items():
        if not re.fullmatch(r"\w{1,64}", name):
            raise ValueError(f"the name {name!r} should be letters, digits and underscores")
        for tracer in boundary.tracers:
            if tracers is not None and tracer not in tracers:
                raise ValueError(f"{name} brings the tracer {tracer!r}, which is not in [tracers]")
