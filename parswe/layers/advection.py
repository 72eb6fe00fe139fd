"""The part of the conserving step's preconditioner that follows each layer's current."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from parswe.layers.dynamics import StackedDynamics
from parswe.layers.layer import Layer
from parswe.scheme.column import StackedState
from parswe.scheme.state import Flow, State
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled


@compiled
def _slow_part(rows: Floats, start: int, to_mode: Floats, shape: Floats, out: Floats) -> None:
    """One field of each row, which begins at ``start``, without its share of one mode."""
    count, cells = shape.shape
    amplitude = np.zeros(cells)
    for k in range(count):
        factor, source = to_mode[k], rows[k, start : start + cells]
        for i in range(cells):
            amplitude[i] += factor[i] * source[i]
    for k in range(count):
        factor, source, target = shape[k], rows[k, start : start + cells], out[k]
        for i in range(cells):
            target[i] = source[i] - factor[i] * amplitude[i]


class Advection:
    """Carries a residual downstream for half a step, as (1 + ½ dt u·∇)⁻¹ does to first order.

    An internal wave may be no faster than the current, which a step of waves at rest then misses
    by a phase θ. This leaves θ². The fastest mode stays put, as its own frequency swamps θ.
    """

    def __init__(self, dynamics: StackedDynamics) -> None:
        self._dynamics = dynamics
        count, cells = dynamics.column.initial_thickness.shape
        self._parts, self._rate = np.zeros((3, count, cells)), np.zeros((count, cells))

    def add(
        self,
        residual: StackedState,
        fastest: Sequence[tuple[Floats, Floats]],
        dt: float,
        out: StackedState,
    ) -> None:
        """``fastest`` has, for h and for γ, the maps to that mode and from it: (layers, cells)."""
        dynamics, parts, cells = self._dynamics, self._parts, residual.layout.cells
        for row, maps in zip((0, 2), fastest, strict=True):
            _slow_part(residual.rows, row * cells, *maps, parts[row])
        parts[1] = residual.rows[:, cells : 2 * cells]
        # The flow is the mean over the step, at which the residual was taken.
        flow = dynamics.column.flow
        parts *= dt / 2 / flow.state.thickness
        dynamics.layers[0].scheme.metrics.subdomain.cells.exchange(*chain(*parts))
        own = dynamics.layers, flow.layers, parts.swapaxes(0, 1), self._rate, out.layers
        dynamics.each(_carry, *own)


def _carry(layer: Layer, flow: Flow, parts: Floats, rate: Floats, out: State) -> None:
    owned = layer.scheme.metrics.subdomain.owned
    for part, field in zip(parts, out.fields, strict=False):
        layer.scheme.bracket.transport(flow.potentials, part, rate)
        field[owned] += rate[owned]
