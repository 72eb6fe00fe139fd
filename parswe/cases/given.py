"""An initial state from the user's own functions of position."""

import numpy as np

from parswe.cases.case import Case, Fields
from parswe.inputs.domain import Domain
from parswe.inputs.quantities import OF_STATE
from parswe.inputs.series import Input, evaluate
from parswe.inputs.sources import Source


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
        fields = {}
        for name, source in given.items():
            wanted = Input(f"case.{name}", source, OF_STATE[name], {"u": 0, "v": 1}.get(name))
            fields[name] = evaluate(wanted, domain)
        if parts := [fields[name] for name in ("u", "v") if name in fields]:
            fields["u"], fields["v"] = np.sum(parts, axis=0)
        return Fields(**fields)
