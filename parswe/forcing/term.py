"""The interface of a forcing term: what it sees, and what it may change."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from parswe.forcing.context import Context
from parswe.inputs.series import Input
from parswe.scheme.column import Place
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.state import Flow, State
from parswe.scheme.tensors import Tensor
from parswe.support.arrays import Floats


class Now:
    """The flow at one instant, on a rank's cells and their halo. Leave its arrays as they are."""

    def __init__(self, context: Context, flow: Flow, gradient: Gradient, tracers: Floats) -> None:
        self.context, self.flow, self.gradient, self.tracers = context, flow, gradient, tracers
        self.time, self.layer = flow.time, context.place.index + 1
        """The layer is numbered from 1 at the top."""
        self.x, self.y = context.domain.x, context.domain.y
        """Longitude and latitude in radians on a sphere; metres on a plane."""
        self.thickness, self.vorticity, self.divergence = flow.state.fields[:3]
        self.push: Floats | float = 0.0
        """The sum of every term's `Forcing.push`, when damping rates are asked for."""
        self.through_boundaries: Callable[[], Floats] | None = None

    @cached_property
    def whole_divergence(self) -> Floats:
        """With the flow through open boundaries. All ranks must ask for it, or none."""
        through = self.through_boundaries
        return self.divergence + through() if through else self.divergence

    @cached_property
    def velocity(self) -> Floats:
        """(2, cells): east and north, or along x and y. All ranks must ask for it, or none."""
        return self.context.velocity.of(self.flow.potentials, self.thickness)

    @cached_property
    def speed(self) -> Floats:
        """That which a drag sees. All ranks must ask for it, or none."""
        return self.context.velocity.speed(self.flow, lambda: self.velocity)


class Change(State):
    """One term's tendency. It starts at zero, and each method adds to it, on all ranks together."""

    def __init__(self, now: Now) -> None:
        super().__init__(now.flow.state.layout)
        self._now, self._context = now, now.context

    def accelerate(self, along_x: Floats | float, along_y: Floats | float) -> None:
        """Apply an acceleration in m/s², east and north or along x and y."""
        vector = np.empty((2, self.layout.cells))
        vector[0], vector[1] = along_x, along_y
        self._context.velocity.add_curl_and_divergence(vector, self, self._now.thickness)

    def add_stress(
        self,
        along_x: Floats | float,
        along_y: Floats | float,
        *,
        strength: float = 1.0,
        density: float = 1.0,
    ) -> None:
        """Apply the acceleration τ/(ρ h), given τ/ρ in m²/s², east and north or along x and y.

        The stress is multiplied by ``strength``, and with a ``density`` it is τ itself, in N/m².
        """
        per_stress = strength / (density * self._now.thickness)
        acceleration = np.stack([per_stress * along_x, per_stress * along_y])
        self._context.velocity.add_stress(self._now.flow, acceleration, self)

    def add_drag(self, rate: Floats | float) -> None:
        """Apply the acceleration −rate u, with the rate in 1/s."""
        now, rates = self._now, np.full(self.layout.cells, rate, float)
        self._context.velocity.add_drag(now.flow, lambda: now.velocity, rates, self)

    def add_tensor_drag(self, tensor: Tensor) -> None:
        """Apply the acceleration −M u, with M in 1/s."""
        now = self._now
        self._context.velocity.add_tensor_drag(now.flow, lambda: now.velocity, tensor, self)

    def add_potential(self, potential: Floats) -> None:
        """Apply the acceleration −∇potential, as if this, in m²/s², were a part of Φ."""
        self._context.boundary.push(np.array(potential, float), self)

    def add_water(self, rate: Floats | float) -> None:
        """Raise the thickness at a rate in m/s, with water like that already there."""
        self.thickness += rate
        self.tracers += self._now.tracers * rate

    def move_water(self, potential: Floats) -> None:
        """Move water, and the tracers in it, by the mass flux ∇potential."""
        flux = self._context.unknowns.new_potentials()
        flux.velocity_potential[:] = potential
        self.thickness += self._context.carry(flux, np.ones_like(potential))
        for amount, concentration in zip(self.tracers, self._now.tracers, strict=True):
            amount += self._context.carry(flux, concentration)


class Forcing(ABC):
    """A term added to the equations. Its work is accumulated in the energy budget."""

    @abstractmethod
    def apply(self, now: Now, change: Change) -> None:
        """Add the term's effect on the flow ``now`` to ``change``. All ranks call this."""

    def acts_on(self, place: Place) -> bool:
        """Whether the term applies to a layer; by default, to every one."""
        return True

    def needs_velocities(self) -> bool:
        """Whether it reads other layers' velocities, which `Column` then holds."""
        return False

    def damping_rate(self, now: Now) -> Floats | float:
        """The fastest decay that the term causes, in 1/s, for dt = "auto" to allow for."""
        return 0.0

    def push(self, now: Now) -> Floats | float:
        """The strongest acceleration that the term will soon give to still water, in m/s²."""
        return 0.0

    def lost_gravity(self) -> float:
        """The part of g ∇h that the term cancels, which a stepper may treat with the waves."""
        return 0.0

    def needs(self) -> Sequence[Input]:
        """The fields that the term takes, which `Context.series` then gives in this order."""
        return ()

    def resolving_step(self, time: float) -> float:
        """The longest step that follows the term's own changes in time, for dt = "auto"."""
        return math.inf

    def prepare(self, context: Context, duration: float) -> None:  # noqa: B027
        """Refuse what cannot work, before a run of this many seconds."""


class OnBottom(Forcing):
    """A term that acts on the lowest layer alone."""

    def acts_on(self, place: Place) -> bool:
        return place.is_lowest
