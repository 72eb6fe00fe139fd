"""The pull of the Moon and the Sun, and that of the ocean's own tide."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from parswe.errors import InputError
from parswe.forcing.context import Context
from parswe.forcing.ramp import following_step, ramp_factor
from parswe.forcing.self_attraction import HIGHEST_DEGREE, SelfAttraction, loading_factors
from parswe.forcing.term import Change, Forcing, Now
from parswe.inputs.astronomy import angles_at_start
from parswe.inputs.constituents import CONSTITUENTS, Complexes, ConstituentName, phasors
from parswe.inputs.domain import Domain
from parswe.inputs.sources import LoadingFile
from parswe.inputs.target import Target
from parswe.scheme.steepness import steep_count
from parswe.support.arrays import Floats
from parswe.support.settings import Duration, Settings

_LOADINGS = ("loading", "loading_factor", "loading_degree")


def _listed(typed: Any) -> Any:
    return typed.replace(",", " ").split() if isinstance(typed, str) else typed


def equilibrium_tide(name: str, longitude: Floats, latitude: Floats) -> Complexes:
    """The height over the moving Earth, in metres, is the real part of this times the phasor."""
    constituent = CONSTITUENTS[name]
    shapes = 0.5 - 1.5 * np.sin(latitude) ** 2, np.sin(2 * latitude), np.cos(latitude) ** 2
    size = constituent.love_factor * constituent.amplitude * shapes[constituent.species]
    return size * np.exp(1j * constituent.species * longitude)


class _Prepared(NamedTuple):
    patterns: Floats | None
    attraction: SelfAttraction | None


class Tide(Settings, Forcing):
    """The potential −g (η_eq + η_load + β η)."""

    constituents: Annotated[tuple[ConstituentName, ...], BeforeValidator(_listed)]
    """Those of the equilibrium tide η_eq, such as ["M2", "K1"]."""
    ramp: Duration | None = None
    """If set, the tide rises smoothly from 0 over this time."""
    loading_factor: float = Field(0.0, ge=0, le=0.5)
    """β: self-attraction and loading as a part of the surface's height; about 0.09."""
    loading: LoadingFile | None = None
    """Or η_load, from a file of each constituent's amplitude and phase."""
    loading_degree: int | None = Field(None, ge=2, le=HIGHEST_DEGREE)
    """Or η_load from the run's own surface, in spherical harmonics up to this degree; about 40."""
    density: float = Field(1025.0, gt=0)
    """Of the water in kg/m³, for that and for the budget in terawatts."""

    @model_validator(mode="after")
    def _is_a_tide(self) -> Self:
        names = self.constituents
        if not (names or self.loading_factor or self.loading_degree):
            raise ValueError('has no constituents; give some, such as ["M2", "K1"]')
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"has the constituent {twice[0]} twice")
        if shallow := [name for name in names if not CONSTITUENTS[name].amplitude]:
            raise ValueError(
                f"has {shallow[0]}, which shallow water makes and the Moon and the Sun do not; "
                "leave it out here, and find it with output.harmonics"
            )
        kinds = [key for key in _LOADINGS if getattr(self, key)]
        if len(kinds) > 1:
            raise ValueError(f"has both {kinds[0]} and {kinds[1]}; give one of them")
        return self

    def prepare(self, context: Context, duration: float) -> None:
        self._prepared(context)
        if not self.constituents or context.boundary.is_weak:
            return
        has_coast = context.domain.subdomain.team.max(len(context.walls))
        if has_coast and steep_count(context.metrics, context.initial_thickness):
            context.domain.say(
                "Warning: strong walls lock over shelves, where they can make a tide as wrong as "
                'it is large. Set scheme.walls = "weak" and scheme.kinetic_energy = "triangle".'
            )

    def _prepared(self, context: Context) -> _Prepared:
        def make() -> _Prepared:
            domain, area, degree = context.domain, context.metrics.area, self.loading_degree
            if (self.constituents or degree) and not domain.surface.is_sphere:
                raise InputError(
                    f"forcing.tide.{'constituents' if self.constituents else 'loading_degree'} "
                    "needs each cell's longitude and latitude, and this mesh is a plane. Use a "
                    "mesh on the sphere."
                )
            if self.constituents:
                self._check_dates(domain)
            return _Prepared(
                self._patterns(domain) if self.constituents else None,
                SelfAttraction(domain, area, degree, self.density) if degree else None,
            )

        return context.keep(self, make)

    def _check_dates(self, domain: Domain) -> None:
        if angles_at_start(domain.clock) is not None:
            return
        if domain.implied_start is not None:
            raise InputError(
                "The forcing's files have dates, and without time.start the tide has none, so it "
                f'would be out of step with them. Set time.start = "{domain.implied_start}".'
            )
        domain.say("Without time.start the tide has no date: each argument is 0 at the start.")

    def _patterns(self, domain: Domain) -> Floats:
        """(2 × constituents, cells): what each phasor's real part multiplies, and its other."""
        tides = np.array([equilibrium_tide(name, domain.x, domain.y) for name in self.constituents])
        patterns = np.stack([tides.real, -tides.imag], axis=1).reshape(2 * len(tides), -1)
        if (source := self.loading) is None:
            return patterns

        from parswe.inputs.loading import first_file, read_loading

        def read(target: Target) -> tuple[Floats, list[str]]:
            parts, lines = read_loading(source, self.constituents, target, domain.mesh_file)
            return parts.reshape(len(patterns), target.mesh.cell_count), lines

        path = first_file(source, self.constituents)
        return patterns + domain.read_input("forcing.tide.loading", path, read)

    def apply(self, now: Now, change: Change) -> None:
        domain, (patterns, attraction) = now.context.domain, self._prepared(now.context)
        surface = now.context.place.load(now.flow)
        height = self.lost_gravity() * surface
        if attraction:
            height += attraction.height(surface)
        if patterns is not None:
            turns = phasors(self.constituents, domain.clock, now.time)
            height += ramp_factor(self.ramp, now.time) * turns.view(float) @ patterns
        change.add_potential(-domain.planet.gravity * height)

    def lost_gravity(self) -> float:
        if self.loading_degree:
            return float(loading_factors(self.loading_degree, self.density)[-1])
        return self.loading_factor

    def resolving_step(self, time: float) -> float:
        periods = [2 * np.pi / CONSTITUENTS[name].frequency for name in self.constituents]
        return following_step(self.ramp, min(periods, default=None), time)
