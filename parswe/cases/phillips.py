"""Baroclinic instability of layers that slide over one another in a channel."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.cases.resting import Resting
from parswe.errors import InputError
from parswe.inputs.domain import Domain


class Phillips(Case):
    """Layers that slide along a channel in balance, and break into eddies (Phillips 1954)."""

    name: Literal["phillips"] = "phillips"
    speeds: tuple[float, ...] = (0.1, -0.1)
    """Of each layer along x, in m/s."""
    amplitude: float = 1e-9
    """The vorticity of each wave that disturbs the top layer, in 1/s."""
    waves: tuple[int, ...] = Field((1,), min_length=1)
    """How many of each fit along the channel."""
    surface = "plane"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh": {
            "kind": "rectangle",
            "length_x": 2.5e5,
            "length_y": 2e5,
            "cells_x": 26,
            "periodic": "x",
        },
        "layers": {"density": [1025.0, 1027.0], "thickness": [500.0, 500.0]},
        "time": {"duration": "40d", "stepper": "conserving", "tolerance": 1e-8},
        "output": {"every": "10d"},
    }

    def check(self, domain: Domain) -> None:
        super().check(domain)
        if [bool(each) for each in domain.surface.period] != [True, False]:
            raise InputError('The case phillips is set in a channel: set mesh.periodic = "x".')

    def initial(self, domain: Domain) -> Fields:
        raise InputError("The case phillips needs a [layers] table.")

    def stacked(self, domain: Domain, resting: Resting) -> Fields:
        layers, planet, y = resting.layers, domain.planet, domain.y - domain.middle[1]
        if len(self.speeds) != layers.count:
            raise InputError(
                f"case.speeds has {len(self.speeds)} speeds, and the run has {layers.count} "
                "layers. Give one for each."
            )
        speeds, (length, width) = np.array(self.speeds)[:, None], domain.lengths
        heads = (
            -speeds * (planet.f0 * y + planet.beta / 2 * (y**2 - width**2 / 12)) / planet.gravity
        )
        thickness, bottom = resting.over(0.0)
        # Waves in phase with one another would first pile up at one place.
        along = sum(np.cos(2 * np.pi * n * domain.x / length + n * (n - 1)) for n in self.waves)
        vorticity = np.zeros_like(thickness)
        vorticity[0] = self.amplitude * along * np.cos(np.pi * y / width)
        thickness = thickness + np.linalg.solve(layers.coupling, heads)
        return Fields(thickness, vorticity, 0.0, speeds, 0.0, bottom)
