"""A model's forcing terms, applied together, and the work that each does."""

from collections.abc import Mapping

import numpy as np

from parswe.arrays import Floats
from parswe.scheme.forcing.context import Context
from parswe.scheme.forcing.term import Change, Forcing, Now
from parswe.scheme.kernels import Gradient
from parswe.scheme.state import Flow, State


class Forces:
    def __init__(self, context: Context, terms: Mapping[str, Forcing]) -> None:
        self.context, self.terms = context, dict(terms)

    def add(self, flow: Flow, gradient: Gradient, tracers: Floats, out: State) -> None:
        """Add every term to a tendency, whose ``work`` gets the rate at which each adds energy."""
        now = Now(self.context, flow, gradient, tracers)
        out.work[:] = 0
        for index, term in enumerate(self.terms.values()):
            change = Change(now)
            term.apply(now, change)
            change.work[index] = self._power(flow, gradient, change)
            out.values += change.values

    def _power(self, flow: Flow, gradient: Gradient, change: Change) -> float:
        """This rank's part of dH/dt = Σ A (Φ dh/dt − ψ dζ/dt − χ dγ/dt) − Σ ψ dΓ/dt."""
        (psi, chi, _), geopotential, _ = gradient
        density = geopotential * change.thickness - psi * change.vorticity - chi * change.divergence
        owned, shared = (
            self.context.metrics.subdomain.owned,
            flow.unknowns[self.context.unknowns.shared],
        )
        on_cells = self.context.metrics.area[owned] @ density[owned]
        return float(on_cells - shared @ change.circulations[: len(shared)])

    def damping_rate(self, flow: Flow, gradient: Gradient) -> Floats:
        """On each cell, the sum of the terms' fastest decays."""
        now = Now(self.context, flow, gradient, flow.state.tracers / flow.state.thickness)
        now.push = sum(term.push(now) for term in self.terms.values())
        total = np.zeros_like(now.thickness)
        for term in self.terms.values():
            total += term.damping_rate(now)
        return total
