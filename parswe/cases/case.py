"""What a case provides."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from parswe.cases.resting import Resting
from parswe.errors import InputError
from parswe.forcing.catalog import ForcingSettings
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats
from parswe.support.settings import Settings

Values = Floats | float


class Fields(NamedTuple):
    """A state on a domain's cells. With neither kind of velocity, the layer is at rest.

    Vorticity and divergence, where given, are used as they are. Then u and v only set the flow
    round islands and across periods, which otherwise starts with ψ = 0 on every coast.
    """

    thickness: Values
    vorticity: Values | None = None
    divergence: Values | None = None
    u: Values | None = None
    v: Values | None = None
    topography: Values = 0.0
    coriolis: Values | None = None
    """In the place of the planet's."""
    streamfunction: Values | None = None
    """Of an exact solution's mass flux. A start uses it only along with the next."""
    velocity_potential: Values | None = None
    """Of an earlier run's mass flux, which with its streamfunction gives the circulations."""
    wall_circulation: Values | None = None
    """Of an earlier run between weak walls, on each wall cell."""


def with_bottom(fields: Fields, resting: Resting) -> Fields:
    """A stack's state over the run's bottom, which may not be its own."""
    thickness, bottom = resting.refit(fields.thickness, fields.topography)
    return fields._replace(thickness=thickness, topography=bottom)


class Case(Settings):
    """The [case] table of a run file. A subclass's fields are its parameters."""

    name: str = "custom"
    surface: ClassVar[Literal["sphere", "plane", "any"]] = "any"
    defaults: ClassVar[dict[str, Any]] = {}
    """Tables of a run file, for whatever the user's own leaves out."""

    @property
    def sea_level(self) -> float:
        """The height from which mesh.minimum_depth is measured."""
        return 0.0

    @abstractmethod
    def initial(self, domain: Domain) -> Fields:
        """The state at time 0. All ranks call this."""

    def exact(self, domain: Domain, time: float) -> Fields | None:
        """The solution at a later time, where it is known."""
        return None

    def forced(self, domain: Domain, time: float, forcing: ForcingSettings) -> Fields | None:
        """The solution under the run's forcing, for a case whose solution depends on that."""
        return self.exact(domain, time)

    def over(self, domain: Domain, topography: Floats) -> Fields:
        """The state at time 0 over another bottom, with the surface where it was."""
        fields = self.initial(domain)
        surface = fields.thickness + fields.topography
        return fields._replace(thickness=surface - topography, topography=topography)

    def on_mesh_with_bottom(self, domain: Domain, read_bottom: Callable[[], Floats]) -> Fields:
        """The state at time 0 where the mesh comes with a bottom, which most cases leave unread."""
        domain.say(
            f"Warning: the mesh comes with a bottom, but the case {self.name} has a depth of its "
            "own, and keeps its own bottom. Set topography to the mesh's file to use that."
        )
        return self.initial(domain)

    def stacked(self, domain: Domain, resting: Resting) -> Fields:
        """The state at time 0 with [layers]. A field that differs between them has a row for each.

        If `initial` gives such a thickness, it stands. Otherwise every layer takes its velocity,
        and the lowest the shape of its surface, which leaves a balanced flow in balance.
        """
        fields = self.initial(domain)
        if np.ndim(fields.thickness) > 1:
            return with_bottom(fields, resting)
        return self.lifted(domain, resting, fields)

    def lifted(self, domain: Domain, resting: Resting, fields: Fields) -> Fields:
        """One layer's state, as the same flow in all the layers."""
        thickness, bottom = resting.over(fields.topography)
        thickness[-1] += resting.relief(fields.thickness + fields.topography) / resting.lift
        domain.say(f"The layers take the place of the depth of the case {self.name}.")
        return fields._replace(thickness=thickness, topography=bottom)

    def check(self, domain: Domain) -> None:
        """Refuse a domain on which the case is not defined."""
        found = "sphere" if domain.surface.is_sphere else "plane"
        if self.surface not in ("any", found):
            raise InputError(
                f"The case {self.name} is set on a {self.surface}, but the mesh is on a {found}. "
                "Change the mesh, or case.name; gravity-wave runs on any mesh."
            )
