"""What the conserving step's preconditioners share: when they are built, and their restart."""

import math
from abc import ABC, abstractmethod

import numpy as np

from parswe.parallel.engine import Inverse, Solver
from parswe.scheme.background import Background
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import State
from parswe.stepping.conserving import Phases
from parswe.support.arrays import Floats
from parswe.support.restart import Restart

_STALE_RATIO = 1.1


class LinearStep(ABC):
    """The implicit step of linear waves on a layer at rest, whose solvers are reused."""

    phases = Phases(advection=1.5, rotation=1.0, damping=1.5)
    reduction = 0.15
    _LIKE_STEP = 1e-6

    def __init__(self, metrics: Metrics, background: Background) -> None:
        self._metrics, self._background, self._subdomain = metrics, background, metrics.subdomain
        self._solvers: list[Solver | Inverse] = []
        self.dt = 0.0
        self.reference_thickness = self._concentrations = np.zeros(0)

    @abstractmethod
    def _prepare(self, thickness: Floats, dt: float) -> None:
        """Make the solvers, and add them to the list."""

    @abstractmethod
    def _solve_waves(self, residual: State, stiffness: float, out: State) -> None:
        """Turn ``out`` from a copy of the residual into the correction of h, ζ and γ."""

    def refresh(self, start: State, dt: float) -> None:
        """Build the solvers again, if the step or the thickness has moved from their own."""
        thickness, self._concentrations = start.thickness, start.tracers / start.thickness
        if math.isclose(dt, self.dt, rel_tol=self._LIKE_STEP):
            change = np.abs(np.log(thickness / self.reference_thickness)).max(initial=0)
            if self._subdomain.team.max(change) < math.log(_STALE_RATIO):
                return
        self.build(thickness, dt)

    def build(self, thickness: Floats, dt: float) -> None:
        with self._subdomain.engine.stage("preconditioner"):
            self.close()
            self.dt, self.reference_thickness = dt, thickness.copy()
            self._prepare(thickness, dt)

    def correct(self, residual: State, stiffness: float, out: State) -> None:
        """``stiffness`` is how far a gravity wave runs in half a step, in the flow's lengths."""
        with self._subdomain.engine.stage("helmholtz"):
            out.values[:] = residual.values
            self._solve_waves(residual, stiffness, out)
            for amount, concentration in zip(out.tracers, self._concentrations, strict=True):
                amount += concentration * (out.thickness - residual.thickness)

    def save(self, restart: Restart) -> None:
        if self.dt:
            restart.put("conserving/thickness", self.reference_thickness)

    def restore(self, restart: Restart) -> None:
        # The stepper keeps this solver's dt, as the last of its own numbers.
        if dt := restart.numbers["conserving"][-1]:
            self.build(restart.get("conserving/thickness"), dt)

    def close(self) -> None:
        while self._solvers:
            self._solvers.pop().close()
