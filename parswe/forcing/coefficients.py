"""A drag's coefficient: a number, or a field that is nowhere negative."""

from typing import Annotated, Any

from pydantic import AfterValidator

from parswe.errors import InputError
from parswe.forcing.context import Context
from parswe.inputs.sources import Source


def _not_negative(source: Any) -> Any:
    if isinstance(source, float) and source < 0:
        raise ValueError("should be greater than or equal to 0")
    return source


Coefficient = Annotated[Source, AfterValidator(_not_negative)]


def refuse_negative(context: Context, term: object, count: int | None = None) -> None:
    """In the fields that a term needs, or in the first few."""
    for series in context.series(term)[:count]:
        if place := series.where_negative():
            raise InputError(
                f"{series.key} is negative at {place}, where the drag would add energy."
            )
