"""The fixed fields of a run."""

from collections.abc import Mapping

from parswe.inputs.domain import Domain
from parswe.scheme.metrics import Metrics
from parswe.support.arrays import Floats


class Background:
    """On a rank's cells, from the fields at the start."""

    def __init__(self, domain: Domain, metrics: Metrics, initial: Mapping[str, Floats]) -> None:
        self.domain, self.gravity = domain, domain.planet.gravity
        self.coriolis, self.topography = initial["coriolis"], initial["topography"]
        self.initial_thickness = initial["thickness"]
        level = metrics.basin_mean(self.initial_thickness + self.topography)
        self.rest_thickness = level - self.topography
        """Energy is counted from this level: the resting part is constant, and would hide drift."""
