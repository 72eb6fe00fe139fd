"""An initial state from the user's own functions of position."""

import numpy as np

from parswe.cases.case import Case, Fields, with_bottom
from parswe.cases.resting import Resting
from parswe.inputs.domain import Domain
from parswe.inputs.levels import evaluate_in_layers, has_levels
from parswe.inputs.quantities import OF_STATE
from parswe.inputs.sources import Source, Sources


class InitialState(Case):
    """Each field is a number or a function of x and y: longitude and latitude, in radians, on a
    sphere. Give u and v, or vorticity and divergence, or neither for a layer at rest.

    With [layers], each of those and the thickness may be a list, from the top down.
    """

    thickness: Sources
    u: Sources | None = None
    v: Sources | None = None
    vorticity: Sources | None = None
    divergence: Sources | None = None
    topography: Source = 0.0
    coriolis: Source | None = None
    """In the place of the planet's."""

    def initial(self, domain: Domain) -> Fields:
        return self._evaluate(domain, 1)

    def stacked(self, domain: Domain, resting: Resting) -> Fields:
        fields = self._evaluate(domain, resting.layers.count)
        rows = np.atleast_2d(fields.thickness)
        if resting.layers.count == 1 or has_levels(self.thickness, domain):
            return with_bottom(fields._replace(thickness=rows), resting)
        return self.lifted(domain, resting, fields._replace(thickness=rows[0]))

    def _evaluate(self, domain: Domain, layers: int) -> Fields:
        given = {name: each for name, each in self if name in Fields._fields and each is not None}
        fields = {}
        for name, source in given.items():
            count, axis = (
                1 if name in ("topography", "coriolis") else layers,
                {"u": 0, "v": 1}.get(name),
            )
            rows = evaluate_in_layers(f"case.{name}", source, OF_STATE[name], domain, count, axis)
            fields[name] = rows if count > 1 else rows[0]
        if parts := [fields[name] for name in ("u", "v") if name in fields]:
            fields["u"], fields["v"] = np.moveaxis(np.sum(parts, axis=0), -2, 0)
        return Fields(**fields)
