"""An initial state from the user's own functions of position."""

from parswe.cases.case import Case, Fields
from parswe.scheme.domain import Domain
from parswe.scheme.sources import Source, evaluate


class InitialState(Case):
    """Each field is a number or a function of x and y: longitude and latitude, in radians, on a
    sphere. Give u and v, or vorticity and divergence, or neither for a layer at rest.
    """

    thickness: Source
    u: Source | None = None
    v: Source | None = None
    vorticity: Source | None = None
    divergence: Source | None = None
    topography: Source = 0.0
    coriolis: Source | None = None
    """In the place of the planet's."""

    def initial(self, domain: Domain) -> Fields:
        given = {name: each for name, each in self if name in Fields._fields and each is not None}
        return Fields(**{name: evaluate(source, domain) for name, source in given.items()})
