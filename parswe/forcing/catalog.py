"""The [forcing] table of a run file: each term by its name."""

from typing import Any, Self

from pydantic import ConfigDict, Field, field_serializer, model_validator

from parswe.forcing.anticipation import AnticipatedVorticity
from parswe.forcing.friction import Biharmonic, LinearDrag, QuadraticDrag, Viscosity
from parswe.forcing.term import Forcing
from parswe.forcing.thickness import Relaxation, ThicknessDiffusion
from parswe.forcing.wind import Wind
from parswe.support.settings import Settings


class ForcingSettings(Settings):
    """A term is on when its table is there."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    wind: Wind | None = None
    linear_drag: LinearDrag | None = None
    quadratic_drag: QuadraticDrag | None = None
    viscosity: Viscosity | None = None
    biharmonic: Biharmonic | None = None
    thickness_diffusion: ThicknessDiffusion | None = None
    relaxation: Relaxation | None = None
    anticipated_vorticity: AnticipatedVorticity | None = None
    custom: dict[str, Forcing] = Field(default_factory=dict)
    """From Python alone: the user's own terms, by the names that their work is reported under."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        if taken := set(self.custom) & set(type(self).model_fields):
            raise ValueError(f"the name {taken.pop()!r} is a built-in term's; choose another")
        return self

    @field_serializer("custom")
    def _name_classes(self, custom: dict[str, Forcing]) -> Any:
        return {name: f"the Python class {type(term).__name__}" for name, term in custom.items()}

    def terms(self) -> dict[str, Forcing]:
        return {name: term for name, term in self if isinstance(term, Forcing)} | self.custom
