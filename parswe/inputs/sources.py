"""A field as the user gives it: a number, a blob, a file's variable, or a function of position."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)

from parswe.inputs.blob import Blob
from parswe.inputs.dates import DateText
from parswe.support.arrays import Floats
from parswe.support.settings import Duration, Location, Settings


def _either(first: Any, second: Any, message: str) -> BeforeValidator:
    """One message for a key that takes two kinds of value."""

    def validate(value: Any) -> Any:
        for kind in (first, second):
            try:
                return TypeAdapter(kind).validate_python(value)
            except ValidationError:
                continue
        raise ValueError(message)

    return BeforeValidator(validate)


Record = Annotated[int | str, _either(int, DateText, "should be a number from 0, or a date")]
Extension = Annotated[
    Literal["nearest"] | float,
    _either(Literal["nearest"], float, 'should be "nearest", or a number such as 0'),
]
Missing = Annotated[
    tuple[float, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


class Reading(Settings):
    """The keys of every table that reads a field from a file."""

    record: Record | None = None
    """Which of its times to take: a date, or a number from 0, or back from the last, −1."""
    missing: Missing | None = None
    """Values that mark gaps, where the file does not say; [] if every value is to be believed."""
    average: bool = False
    """Take the mean over each cell, from a grid that is much finer than the mesh."""


class FieldFile(Reading):
    """A netCDF variable, on the mesh's cells or on a grid."""

    file: Location
    """The netCDF file."""
    variable: str | None = None
    """Its name; needed where the file has several."""
    units: str | None = None
    """In the place of the file's own."""
    scale: float = 1.0
    """A further factor for the values."""
    positive: Literal["down", "up"] | None = None
    """Whether a bottom is a depth or a height, or a stress a flux down or up, if that is unsaid."""
    extend: Extension | None = None
    """What cells get that have no value: that of the nearest that has one, or a number."""
    axes: Literal["east-north", "grid"] | None = None
    """What a vector's components lie along, where the file does not say."""
    repeat: Duration | None = None
    """If set, the records are one cycle of this length."""
    time_units: str | None = None
    """In the place of those of the file's times, such as "days since 2000-01-01"."""

    @classmethod
    def with_keys_of(cls, table: Reading, **more: Any) -> "FieldFile":
        """From another table that reads a file, with the keys that the two share."""
        shared = {key: value for key, value in table if key in cls.model_fields}
        return cls.model_construct(**shared | more)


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
