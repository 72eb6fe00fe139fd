"""How a stress, a drag and a wall without slip act, under each kinetic energy.

The elliptic solve turns an acceleration into a flux by the energy's own mean thickness. A force
that was divided by another mean comes back multiplied by their ratio, which is large at a shoal.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from parswe.arrays import Floats
from parswe.scheme.kernels import Kernels
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow, Potentials, State
from parswe.scheme.triangle_velocity import TriangleVelocity
from parswe.scheme.unknowns import Unknowns
from parswe.scheme.velocity import Velocity


class ForceForm(ABC):
    """Arrays are on a rank's cells, halo and all. All ranks call each method together."""

    velocity: Velocity

    @abstractmethod
    def add_stress(self, flow: Flow, acceleration: Floats, change: State) -> None:
        """Apply a stress, given as the acceleration τ/(ρ h) of each cell, (2, cells)."""

    @abstractmethod
    def speed(self, flow: Flow, velocity: Callable[[], Floats]) -> Floats:
        """The speed that a drag sees. ``velocity`` gives the flow's, if that is needed."""

    @abstractmethod
    def add_drag(
        self, flow: Flow, velocity: Callable[[], Floats], rate: Floats, change: State
    ) -> None:
        """Apply the acceleration −rate u."""

    @abstractmethod
    def implied_vorticity(
        self, flow: Flow, laplacian: Callable[[Potentials], Potentials]
    ) -> Floats:
        """The curl of the solved flow, taken to stop at each wall."""


class EdgeForm(ForceForm):
    """The paper's energy: every force is an acceleration of the cells."""

    def __init__(self, metrics: Metrics, unknowns: Unknowns) -> None:
        self.velocity = Velocity(metrics, unknowns)

    def add_stress(self, flow: Flow, acceleration: Floats, change: State) -> None:
        self.velocity.add_curl_and_divergence(acceleration, change)

    def speed(self, flow: Flow, velocity: Callable[[], Floats]) -> Floats:
        return np.hypot(*velocity())

    def add_drag(
        self, flow: Flow, velocity: Callable[[], Floats], rate: Floats, change: State
    ) -> None:
        self.velocity.add_curl_and_divergence(-rate * velocity(), change)

    def implied_vorticity(
        self, flow: Flow, laplacian: Callable[[Potentials], Potentials]
    ) -> Floats:
        return laplacian(flow.potentials).streamfunction / flow.state.thickness


class TriangleForm(ForceForm):
    """Every force is an acceleration of the triangles, with K's own mean of 1/h."""

    velocity: TriangleVelocity

    def __init__(
        self, metrics: Metrics, unknowns: Unknowns, new_kernels: Callable[[], Kernels]
    ) -> None:
        self.velocity = TriangleVelocity(metrics, unknowns)
        self._metrics, self._new_kernels = metrics, new_kernels

    @cached_property
    def _kernels(self) -> Kernels:
        """Apart from the elliptic solve's, whose thickness must stay as it is."""
        return self._new_kernels()

    def _rows(self, potentials: Potentials, thickness: Floats) -> Potentials:
        """K (ψ, χ), for any thickness."""
        rows = Potentials.zeros(len(thickness), len(potentials.jumps))
        self._kernels.set_thickness(thickness)
        self._kernels.multiply(potentials, rows)
        return rows

    def add_stress(self, flow: Flow, acceleration: Floats, change: State) -> None:
        """a = τ/ρ Σ r/h."""
        thickness = flow.state.thickness
        self.velocity.add_flux(acceleration * thickness, change, thickness)

    def speed(self, flow: Flow, velocity: Callable[[], Floats]) -> Floats:
        """That of the kinetic part of Φ, in which opposed fluxes do not cancel."""
        kinetic = np.zeros_like(flow.state.thickness)
        self._kernels.kinetic_potential(flow.potentials, flow.state.thickness, kinetic)
        self._metrics.subdomain.cells.exchange(kinetic)
        return np.sqrt(2 * np.abs(kinetic))

    def add_drag(
        self, flow: Flow, velocity: Callable[[], Floats], rate: Floats, change: State
    ) -> None:
        """a = −F Σ r rate/h, which is the velocity of the flux F in a layer −h/rate thick."""
        with np.errstate(divide="ignore", over="ignore"):
            thickness = -flow.state.thickness / rate
        rows = self._rows(flow.potentials, thickness)
        # K does not tie a wall cell's own ζ to the flow, so that simply decays.
        rest = rows.streamfunction - self._metrics.area * rate * flow.state.vorticity
        along_walls = np.where(self._metrics.subdomain.topology.coast >= 0, rest, 0.0)
        self.velocity.add_rows(rows, along_walls, change)

    def implied_vorticity(
        self, flow: Flow, laplacian: Callable[[Potentials], Potentials]
    ) -> Floats:
        curl = (
            -self._rows(flow.potentials, flow.state.thickness).streamfunction / self._metrics.area
        )
        self._metrics.subdomain.cells.exchange(curl)
        return curl


def choose_form(
    metrics: Metrics, unknowns: Unknowns, new_kernels: Callable[[], Kernels]
) -> ForceForm:
    if metrics.by_triangle:
        return TriangleForm(metrics, unknowns, new_kernels)
    return EdgeForm(metrics, unknowns)
