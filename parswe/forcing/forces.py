"""A model's forcing terms, applied together, and the work that each does."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from parswe.forcing.boundaries.flows import OpenBoundaries
from parswe.forcing.boundaries.signals import Table
from parswe.forcing.context import Context
from parswe.forcing.term import Change, Forcing, Now
from parswe.inputs.series import Series, open_series
from parswe.scheme.hamiltonian import Gradient, Hamiltonian
from parswe.scheme.state import Flow, State
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled

# A multistep method overshoots the corner at each record, by less the shorter its steps are.
_STEPS_A_RECORD = 4


@compiled
def _weigh(area: Floats, phi: Floats, psi: Floats, chi: Floats, rates: Floats) -> float:
    total = 0.0
    for i in range(len(area)):
        total += area[i] * (phi[i] * rates[0, i] - psi[i] * rates[1, i] - chi[i] * rates[2, i])
    return total


class Forces:
    def __init__(
        self,
        context: Context,
        hamiltonian: Hamiltonian,
        terms: Mapping[str, Forcing],
        duration: float,
        boundaries: OpenBoundaries | None = None,
        opened_by: "Forces | None" = None,
    ) -> None:
        """All the terms' fields are opened together, so that their files share one clock.

        They are not opened again if another layer's forces are given as ``opened_by``.
        """
        self.context, self._hamiltonian, self.terms = context, hamiltonian, dict(terms)
        self.lost_gravity = sum(term.lost_gravity() for term in self.terms.values())
        context.duration = duration
        wanted = [
            (term, each._replace(key=f"forcing.{name}.{each.key}"))
            for name, term in self.terms.items()
            for each in term.needs()
        ]
        inputs = [each for _, each in wanted] + (boundaries.needs() if boundaries else [])
        opened = opened_by._opened if opened_by else open_series(inputs, context.domain, duration)
        self._opened: list[Series] = opened
        for (term, _), series in zip(wanted, opened, strict=False):
            self.context.opened.setdefault(id(term), []).append(series)
        self._acting = [term for term in self.terms.values() if term.acts_on(context.place)]
        self._acts = [term.acts_on(context.place) for term in self.terms.values()]
        for term in self._acting:
            term.prepare(self.context, duration)
        self.boundaries, self.budget_count = boundaries, len(self.terms)
        if boundaries:
            has_tide = bool(getattr(self.terms.get("tide"), "constituents", ()))
            boundaries.prepare(opened[len(wanted) :], self.lost_gravity, has_tide)
            self.budget_count += boundaries.budget_count
        self._series: list[Series | Table] = [*opened, *(boundaries.tables if boundaries else ())]

    def pacing(self, time: float) -> tuple[float, float]:
        """The time of the next record, and the longest step until then that follows the forcing."""
        intervals = [each.interval(time) for each in self._series]
        steps = [(end - start) / _STEPS_A_RECORD for start, end in intervals]
        steps += [term.resolving_step(time) for term in self.terms.values()]
        steps += [self.boundaries.resolving_step(time)] if self.boundaries else []
        return min((end for _, end in intervals), default=math.inf), min(steps, default=math.inf)

    def shortest_step(self, duration: float) -> float:
        """The least of those steps in a run of this length."""
        steps = [each.shortest_interval(duration) / _STEPS_A_RECORD for each in self._series]
        return min([*steps, self.pacing(0.0)[1]])

    def begin_step(self, dt: float, time: float = 0.0) -> None:
        self.context.dt, self.context.step = dt, (time, time + dt)

    def add(self, flow: Flow, gradient: Gradient, tracers: Floats, out: State) -> None:
        """Add every term to a tendency, whose ``work`` gets the rate at which each adds energy."""
        if not self.budget_count:
            return
        now = Now(self.context, flow, gradient, tracers)
        out.work[:] = 0
        if boundaries := self.boundaries:
            filling = out.thickness.copy()
            now.through_boundaries = partial(
                boundaries.divergence, flow, filling, self.context.step
            )
        for index, term in enumerate(self.terms.values()):
            if self._acts[index]:
                change = Change(now)
                term.apply(now, change)
                change.work[index] = self._power(flow, gradient, change)
                out.values += change.values
            out.layout.team.regroup()
        if boundaries:
            boundaries.add(now, filling, out)

    def _power(self, flow: Flow, gradient: Gradient, change: Change) -> float:
        """This rank's part of dH/dt = Σ A (Φ dh/dt − ψ dζ/dt − χ dγ/dt) − Σ ψ dΓ/dt."""
        (psi, chi, _), geopotential, _ = gradient
        metrics = self.context.metrics
        area = metrics.area[metrics.subdomain.owned]
        on_cells = _weigh(area, geopotential, psi, chi, change.fields)
        return on_cells + self.context.boundary.power(flow, change)

    def damping_rate(self, flow: Flow) -> Floats:
        """On each cell, the sum of the terms' fastest decays."""
        total = np.zeros_like(flow.state.thickness)
        if not self.terms:
            return total
        gradient = self._hamiltonian.gradient(flow)
        now = Now(self.context, flow, gradient, flow.state.tracers / flow.state.thickness)
        now.push = sum(term.push(now) for term in self._acting)
        for term in self._acting:
            total += term.damping_rate(now)
        return total
