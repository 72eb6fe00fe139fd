"""A field as the user gives it: a number, a blob, a file's variable, or a function of position."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from parswe.arrays import Floats
from parswe.scheme.blob import Blob
from parswe.scheme.domain import Domain
from parswe.settings import Location, Settings


class FieldFile(Settings):
    """A netCDF variable, on the mesh's cells or on a latitude-longitude grid."""

    file: Location
    """The netCDF file."""
    variable: str | None = None
    """Its name; needed where the file has several."""
    scale: float = 1.0
    """A factor for the values, such as −1 to turn depths into heights."""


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


def evaluate(source: Source, domain: Domain, record: int = 0) -> Floats:
    """The field on this rank's cells. All ranks call this."""
    if isinstance(source, FieldFile):
        from parswe.mesh.fields import read_field

        file, variable = source.file, source.variable
        fields = domain.read(lambda mesh: {"": read_field(file, variable, mesh, record)})
        return source.scale * fields[""]
    if isinstance(source, Blob):
        return source.on(domain)
    values = source(domain.x, domain.y) if callable(source) else source
    return np.array(np.broadcast_to(values, domain.x.shape), float)
