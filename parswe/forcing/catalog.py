"""The [forcing] table of a run file: each term by its name."""

from typing import Any, Self

from pydantic import ConfigDict, Field, field_serializer, model_validator

from parswe.forcing.air_pressure import AirPressure
from parswe.forcing.anticipation import AnticipatedVorticity
from parswe.forcing.friction import Biharmonic, LinearDrag, QuadraticDrag, Viscosity
from parswe.forcing.interfaces import InterfaceFriction, InterfaceRelaxation
from parswe.forcing.internal_tide import InternalTideDrag
from parswe.forcing.term import Forcing
from parswe.forcing.thickness import Relaxation, ThicknessDiffusion
from parswe.forcing.tide import Tide
from parswe.forcing.wind import Wind
from parswe.inputs.sources import listed
from parswe.scheme.stratification import LayerSettings
from parswe.support.settings import Settings

_LATER_TERMS = (
    "tide",
    "air_pressure",
    "internal_tide_drag",
    "interface_friction",
    "interface_relaxation",
)
_ON_THE_WHOLE_DEPTH = ("tide", "air_pressure", "internal_tide_drag")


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
    interface_friction: InterfaceFriction | None = None
    interface_relaxation: InterfaceRelaxation | None = None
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

    def for_layers(self, layers: LayerSettings | None) -> Self:
        """With the top layer's density wherever a term gives none. Raises what cannot work."""
        count, interfaces = (layers.count, layers.interface_count) if layers else (1, 0)
        terms = self.terms()
        for name in ("interface_friction", "interface_relaxation"):
            if getattr(self, name) and not interfaces:
                raise ValueError(f"{name} needs an interface, and so two [layers] or an abyss")
        for name in _ON_THE_WHOLE_DEPTH if layers and layers.abyss_density else ():
            if getattr(self, name):
                raise ValueError(
                    f"{name} cannot be used with layers.abyss_density, as it would move the abyss"
                )
        lists = (
            ("relaxation", "target", count, "layer"),
            ("interface_relaxation", "depth", interfaces, "interface"),
        )
        for name, key, wanted, kind in lists:
            if (found := len(listed(key, getattr(terms.get(name), key, None)))) not in (0, wanted):
                raise ValueError(
                    f"{name}.{key} should have one field for each {kind}, which makes {wanted}, "
                    f"and has {found}"
                )
        if layers is None:
            return self
        return self.model_copy(
            update={
                name: term.model_copy(update={"density": layers.density[0]})
                for name in ("wind", "tide", "air_pressure")
                if (term := getattr(self, name)) and "density" not in term.model_fields_set
            }
        )

    def terms(self) -> dict[str, Forcing]:
        return {name: term for name, term in self if isinstance(term, Forcing)} | self.custom
