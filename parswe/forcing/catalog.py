"""The [forcing] table of a run file: each term by its name."""

from typing import Any, Self

from pydantic import ConfigDict, Field, field_serializer, model_validator

from parswe.forcing.air_pressure import AirPressure
from parswe.forcing.anticipation import AnticipatedVorticity
from parswe.forcing.friction import Biharmonic, LinearDrag, QuadraticDrag, Viscosity
from parswe.forcing.internal_tide import InternalTideDrag
from parswe.forcing.term import Forcing
from parswe.forcing.thickness import Relaxation, ThicknessDiffusion
from parswe.forcing.tide import Tide
from parswe.forcing.wind import Wind
from parswe.support.settings import Settings

_LATER_TERMS = ("tide", "air_pressure", "internal_tide_drag")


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
    tide: Tide | None = None
    air_pressure: AirPressure | None = None
    internal_tide_drag: InternalTideDrag | None = None
    custom: dict[str, Forcing] = Field(default_factory=dict)
    """From Python alone: the user's own terms, by the names that their work is reported under."""

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        # Scripts written before these terms existed may have their own of the same names.
        free = {name for name in _LATER_TERMS if getattr(self, name) is None}
        if taken := set(self.custom) & set(type(self).model_fields) - free:
            raise ValueError(f"the name {taken.pop()!r} is a built-in term's; choose another")
        return self

    @field_serializer("custom")
    def _name_classes(self, custom: dict[str, Forcing]) -> Any:
        return {name: f"the Python class {type(term).__name__}" for name, term in custom.items()}

    @property
    def constituents(self) -> tuple[str, ...]:
        """The tidal constituents that drive the run."""
        return self.tide.constituents if self.tide else ()

    def terms(self) -> dict[str, Forcing]:
        return {name: term for name, term in self if isinstance(term, Forcing)} | self.custom
