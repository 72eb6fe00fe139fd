"""Flows that the wind spins up from rest on a β-plane: gyres in a basin, a current in a channel.

The wind and the friction are set in the [forcing] table, and the exact solutions follow it.
They are the steady states of the linear equations, which a run nears once friction has acted.
"""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.cases.linear_gyre import Basin, steady_gyre
from parswe.forcing.catalog import ForcingSettings
from parswe.inputs.domain import Domain

_SQUARE = {"kind": "rectangle", "length_x": 1e6, "length_y": 1e6}
# As in Stommel's paper, f vanishes on the southern wall. The steady flow knows only β.
_LINEAR_PLANET = {"f0": 1e-5, "beta": 2e-11}
# So weak that advection changes the flow by less than a part in a thousand.
_LINEAR_WIND = {"pattern": "single-gyre", "amplitude": 0.001, "ramp": "10d"}


class _WindDriven(Case):
    depth: float = Field(4000.0, gt=0)
    """In metres."""
    surface = "plane"

    def initial(self, domain: Domain) -> Fields:
        return Fields(thickness=self.depth)

    def _linear_problem(self, domain: Domain, forcing: ForcingSettings) -> Basin | None:
        """The run's constants, if a steady pattern of wind meets linear friction in a rectangle."""
        wind, drag, viscosity = forcing.wind, forcing.linear_drag, forcing.viscosity
        others = set(forcing.terms()) - {"wind", "linear_drag", "viscosity"}
        if others or wind is None or wind.period or not wind.is_pattern:
            return None
        if not isinstance(rate := drag.rate if drag else 0.0, float):
            return None
        subdomain = domain.subdomain
        area = subdomain.team.sum(subdomain.mesh.cell_area[subdomain.owned].sum())
        basin = Basin(
            lengths=(float(domain.lengths[0]), float(domain.lengths[1])),
            beta=domain.planet.beta,
            drag=rate,
            viscosity=viscosity.coefficient if viscosity else 0.0,
            walls=viscosity.walls if viscosity else "free-slip",
            pattern=wind.pattern,
            acceleration=wind.amplitude / (wind.density * self.depth),
        )
        is_rectangle = np.isclose(area, domain.lengths.prod(), rtol=1e-9)
        return basin if is_rectangle and (basin.drag or basin.viscosity) else None


class _LinearGyre(_WindDriven):
    def forced(self, domain: Domain, time: float, forcing: ForcingSettings) -> Fields | None:
        basin = self._linear_problem(domain, forcing)
        if basin is None or basin.pattern != "single-gyre" or domain.surface.is_periodic:
            return None
        p, p_x, p_y = steady_gyre(basin, domain.x - domain.lower[0], domain.y - domain.lower[1])
        return Fields(thickness=self.depth, u=-p_y, v=p_x, streamfunction=self.depth * p)


class Stommel(_LinearGyre):
    """A linear gyre whose western boundary current is set by bottom drag (Stommel 1948)."""

    name: Literal["stommel"] = "stommel"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {**_SQUARE, "cells_x": 48},
        "planet": _LINEAR_PLANET,
        "forcing": {"wind": _LINEAR_WIND, "linear_drag": {"rate": 1.5e-6}},
        "time": {"duration": "80d", "stepper": "conserving", "tolerance": 1e-6},
        "output": {"every": "10d"},
    }


class Munk(_LinearGyre):
    """A linear gyre whose western boundary current is set by viscosity (Munk 1950)."""

    name: Literal["munk"] = "munk"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {**_SQUARE, "cells_x": 24},
        "planet": _LINEAR_PLANET,
        "forcing": {"wind": _LINEAR_WIND, "viscosity": {"coefficient": 2e4}},
        "time": {"duration": "80d", "stepper": "conserving", "tolerance": 1e-6},
        "output": {"every": "10d"},
    }


class DoubleGyre(_WindDriven):
    """Two nonlinear gyres, whose boundary currents meet in a meandering jet."""

    name: Literal["double-gyre"] = "double-gyre"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {"kind": "rectangle", "length_x": 2e6, "length_y": 2e6, "cells_x": 92},
        "planet": {"f0": 7e-5, "beta": 2e-11},
        "forcing": {
            "wind": {"pattern": "double-gyre", "amplitude": 0.4, "ramp": "10d"},
            "linear_drag": {"rate": 1e-7},
            "viscosity": {"coefficient": 300.0},
        },
        "time": {"duration": "60d", "stepper": "conserving", "tolerance": 1e-6},
        "output": {"every": "10d"},
    }


class WindChannel(_WindDriven):
    """A current along a periodic channel, where friction comes to balance the wind."""

    name: Literal["wind-channel"] = "wind-channel"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {**_SQUARE, "length_x": 2e6, "cells_x": 48, "periodic": "x"},
        "planet": {"f0": -1e-4, "beta": 1.5e-11},
        "forcing": {
            "wind": {"pattern": "jet", "amplitude": 0.1, "ramp": "5d"},
            "linear_drag": {"rate": 2e-6},
            "viscosity": {"coefficient": 1e4, "walls": "no-slip"},
        },
        "time": {"duration": "50d", "stepper": "conserving", "tolerance": 1e-6},
        "output": {"every": "10d"},
    }

    def forced(self, domain: Domain, time: float, forcing: ForcingSettings) -> Fields | None:
        basin = self._linear_problem(domain, forcing)
        if basin is None or [bool(each) for each in domain.surface.period] != [True, False]:
            return None
        # Each pattern is a sine or cosine of k y, which must itself meet the walls' condition.
        held = basin.walls == "no-slip"
        if basin.viscosity and held != (basin.pattern == "jet"):
            return None
        width, y = basin.lengths[1], domain.y - domain.lower[1]
        half_waves = {"uniform": 0, "jet": 1, "single-gyre": 1, "double-gyre": 2}[basin.pattern]
        if not (decay := basin.drag + basin.viscosity * (half_waves * np.pi / width) ** 2):
            return None
        assert forcing.wind is not None
        shape = forcing.wind.shape

        def current(y: Any) -> Any:
            return basin.acceleration / decay * shape(y / width)

        def slope(y: Any) -> Any:
            planet = domain.planet
            return -(planet.f0 + planet.beta * (y - width / 2)) * current(y) / planet.gravity

        # The first Legendre coefficient is the mean, which the layer's mass holds at 0.
        places = np.linspace(0, width, 200)
        rise = np.polynomial.Legendre.fit(places, slope(places), 24).integ()
        return Fields(thickness=self.depth + rise(y) - rise.coef[0], u=current(y), v=0.0)
