"""A field as the user gives it: a number, a blob, a file's variable, or a function of position."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WrapValidator,
)

from parswe.inputs.dates import DateText
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats
from parswe.support.settings import Duration, Location, Settings


def _or_else(message: str) -> WrapValidator:
    """One message for a key that takes two kinds of value."""

    def validate(value: Any, handler: Callable[[Any], Any]) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(message) from None

    return WrapValidator(validate)


Record = Annotated[int | DateText, _or_else("should be a number from 0, or a date")]
Extension = Annotated[Literal["nearest"] | float, _or_else('should be "nearest", or a number')]
Missing = Annotated[
    tuple[float, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class Blob(Settings):
    """base + height exp(−r²/width²), where r is the distance from a centre."""

    centre: tuple[float, float]
    """x and y in metres, or longitude and latitude in degrees."""
    width: float = Field(gt=0)
    """The e-folding radius, in metres."""
    height: float = 1.0
    """Above the base, at the centre."""
    base: float = 0.0
    """The value far away."""

    def on(self, domain: Domain) -> Floats:
        distance = domain.surface.distance(domain.point_at(self.centre), domain.points)
        return self.base + self.height * np.exp(-((distance / self.width) ** 2))


class Reading(Settings):
    """The keys of every table that reads a field from a file."""

    record: Record | None = None
    """Which of its times to take: a date, or a number from 0, or back from the last, −1."""
    missing: Missing | None = None
    """Values that mark gaps, where the file does not say; [] if every value is to be believed."""
    average: bool = False
    """Take the mean over each cell, from a grid that is much finer than the mesh."""
    positive: Literal["down", "up"] | None = None
    """Whether a bottom is a depth or a height, or a stress a flux down or up, if that is unsaid."""


class FileOnCells(Reading):
    """Those of a table whose file must give every cell a value."""

    file: Location
    """The netCDF file, on the mesh's cells or on a grid."""
    extend: Extension | None = None
    """What cells get that have no value: that of the nearest that has one, or a number."""
    axes: Literal["east-north", "grid"] | None = None
    """What a vector's components lie along, where the file does not say."""


class FieldFile(FileOnCells):
    """A netCDF variable, on the mesh's cells or on a grid."""

    variable: str | None = None
    """Its name; needed where the file has several."""
    units: str | None = None
    """In the place of the file's own."""
    scale: float = 1.0
    """A further factor for the values."""
    repeat: Duration | None = None
    """If set, the records are one cycle of this length."""
    time_units: str | None = None
    """In the place of those of the file's times, such as "days since 2000-01-01"."""
    layer: int | None = Field(None, ge=1)
    """Which level of nVertLevels to take, from 1 at the top."""

    @classmethod
    def with_keys_of(cls, table: Reading, **more: Any) -> "FieldFile":
        """From another table that reads a file, with the keys that the two share."""
        shared = {key: value for key, value in table if key in cls.model_fields}
        return cls.model_construct(**shared | more)


class LoadingFile(Settings):
    """Each tidal constituent's amplitude and Greenwich lag, on the mesh's cells or on a grid."""

    file: Location
    """netCDF, or ADCIRC's fort.24. In this and the next two, {} stands for a constituent's name."""
    amplitude: str | None = None
    """The variable's name, where that is not plain."""
    phase: str | None = None
    """Likewise."""
    units: str | None = None
    """Of the amplitude, in the place of the file's own."""
    phase_units: Literal["degrees", "radians"] | None = None
    """Likewise."""
    missing: Missing | None = None
    """Values that mark gaps, where the file does not say."""
    extend: Annotated[Literal["nearest", 0] | None, _or_else('should be "nearest", or 0')] = None
    """What cells get that have no value: that of the nearest that has one, or no loading."""


def _validate(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Mapping):
        kind = Blob if set(Blob.model_fields) & set(value) else FieldFile
        return kind.model_validate(value, context=info.context)
    if isinstance(value, FieldFile | Blob) or callable(value):
        return value
    try:
        if np.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise ValueError('should be a number, or a table such as { file = "a.nc", variable = "b" }')


def _serialize(source: Any) -> Any:
    if isinstance(source, FieldFile | Blob):
        return source.model_dump(mode="json", exclude_none=True)
    if callable(source):
        return f"the Python function {getattr(source, '__name__', type(source).__name__)}"
    return source


Source = Annotated[
    float | FieldFile | Blob | Callable[[Floats, Floats], Any],
    PlainValidator(_validate),
    PlainSerializer(_serialize),
]
"""A function takes x and y, which on a sphere are longitude and latitude in radians."""


def _validate_each(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, list | tuple):
        return _validate(value, info)
    if not value:
        raise ValueError("should have a field for each layer")
    each = tuple(_validate(item, info) for item in value)
    return each if len(each) > 1 else each[0]


def _serialize_each(sources: Any) -> Any:
    return list(map(_serialize, sources)) if isinstance(sources, tuple) else _serialize(sources)


Sources = Annotated[
    Source | tuple[Source, ...], PlainValidator(_validate_each), PlainSerializer(_serialize_each)
]
"""A field, or a list with one for each layer or each interface, from the top down."""


def listed(key: str, sources: Sources | None) -> list[tuple[str, Source]]:
    """Each with its key, which in a list ends in its number."""
    if isinstance(sources, tuple):
        return [(f"{key}.{number}", source) for number, source in enumerate(sources, 1)]
    return [] if sources is None else [(key, sources)]
