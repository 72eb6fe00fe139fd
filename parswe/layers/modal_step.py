"""The conserving step's preconditioner and norm, for a stack."""

from collections.abc import Callable, Sequence

import numpy as np

from parswe.layers.advection import Advection
from parswe.layers.dynamics import StackedDynamics
from parswe.parallel.lockstep import side_by_side
from parswe.scheme.column import StackedFlow, StackedState
from parswe.stepping.convergence import ResidualNorm, weighted_norm
from parswe.stepping.linear_step import LinearStep
from parswe.support.arrays import Floats
from parswe.support.compiled import compiled
from parswe.support.restart import Restart, Section, get_rows, put_rows

_STALE_CHANGE = 0.1


@compiled
def _mix(matrices: Floats, rows: Floats, start: int, out: Floats) -> None:
    """Multiply one field of each row, which begins at ``start``, by a matrix for each cell."""
    count, _, cells = matrices.shape
    for k in range(count):
        target = out[k, start : start + cells]
        target[:] = 0
        for j in range(count):
            factor, source = matrices[k, j], rows[j, start : start + cells]
            for i in range(cells):
                target[i] += factor[i] * source[i]


class ModalStep:
    """The implicit step of linear waves, as one layer's `LinearStep` for each vertical mode.

    With V the modes' shapes, a mode has the velocity V⁻¹ u and the surface V⁻¹ C δh. They are each
    cell's own, so only their change from cell to cell is left to the iteration, and that acts at
    the speed of the internal waves.
    """

    def __init__(self, dynamics: StackedDynamics, new_step: Callable[[Floats], LinearStep]) -> None:
        """``new_step`` makes that of a layer with a given thickness."""
        self._settings, self._metrics = dynamics.column.settings, dynamics.layers[0].scheme.metrics
        self._team = self._metrics.subdomain.team
        self._area = self._metrics.integrate(np.ones_like(self._metrics.area))
        self._find_modes(dynamics.column.initial_thickness)
        self._steps = [new_step(depth) for depth in self._depths]
        # A factored step could go further, but holds none of what a slope passes between modes.
        self.phases = LinearStep.phases
        self.reduction, self.dt = self._steps[0].reduction, 0.0
        self._residual, self._correction = dynamics.new_state(), dynamics.new_state()
        self._advection = Advection(dynamics)

    def _find_modes(self, thickness: Floats) -> None:
        self._reference = thickness.copy()
        self._depths, shapes, inverse = self._settings.modes(thickness)
        means = self._metrics.integrate(np.stack([self._depths, *shapes])) / self._area
        self._speeds, mean = np.sqrt(means[0] / means[0, 0]), means[1:]
        to_surface = np.einsum("mki,kj->mji", inverse, self._settings.coupling, order="C")
        self._to_modes = to_surface, inverse, np.linalg.inv(mean)
        self._to_layers = thickness[:, None] * shapes / self._depths, shapes, mean
        self._fastest = [
            (to_mode[0], np.ascontiguousarray(to_layer[:, 0]))
            for to_mode, to_layer in zip(self._to_modes[:2], self._to_layers, strict=False)
        ]

    def refresh(self, start: StackedState, dt: float) -> None:
        change = np.abs(start.thickness / self._reference - 1).max(initial=0)
        if self._team.max(change) > _STALE_CHANGE:
            self._find_modes(start.thickness)
        self.dt, modes = dt, self._correction
        self._concentrations = [own.tracers / own.thickness for own in start.layers]
        modes.thickness[:] = self._depths
        side_by_side(self._team, lambda step, own: step.refresh(own, dt), self._steps, modes.layers)

    def _transform(
        self, matrices: Sequence[Floats], state: StackedState, out: StackedState
    ) -> None:
        """A circulation belongs to no cell, and goes by the modes' mean shapes."""
        (of_thickness, of_flow, mean), layout = matrices, state.layout
        for row, matrix in enumerate((of_thickness, of_flow, of_flow)):
            _mix(matrix, state.rows, row * layout.cells, out.rows)
        start = (3 + layout.tracers) * layout.cells
        shared = slice(start, start + layout.circulations)
        out.rows[:, shared] = mean @ state.rows[:, shared]
        if layout.wall_cells is not None:
            _mix(of_flow.take(layout.wall_cells, axis=2), state.rows, shared.stop, out.rows)

    def correct(self, residual: StackedState, stiffness: float, out: StackedState) -> None:
        out.values[:] = residual.values
        self._advection.add(residual, self._fastest, self.dt, out)
        self._transform(self._to_modes, out, self._residual)
        modes = (
            self._steps,
            self._residual.layers,
            stiffness * self._speeds,
            self._correction.layers,
        )
        side_by_side(self._team, LinearStep.correct, *modes)
        self._transform(self._to_layers, self._correction, out)
        rises = out.thickness - residual.thickness
        for own, concentrations, rise in zip(out.layers, self._concentrations, rises, strict=True):
            own.tracers += concentrations * rise

    def save(self, restart: Restart) -> None:
        put_rows(restart, "modes/thickness", self._reference)
        for number, step in enumerate(self._steps):
            section = Section(restart, f"mode_{number}")
            section.numbers["conserving"] = [step.dt]
            step.save(section)

    def restore(self, restart: Restart) -> None:
        get_rows(restart, "modes/thickness", self._reference)
        self._find_modes(self._reference)
        for number, step in enumerate(self._steps):
            step.restore(Section(restart, f"mode_{number}"))

    def close(self) -> None:
        for step in self._steps:
            step.close()


class StackedNorm:
    """Holds every layer to the scales of the liveliest, as a quiet one feels the others' noise."""

    def __init__(self, dynamics: StackedDynamics) -> None:
        self._each, self._column, self.weights = (
            dynamics.each,
            dynamics.column,
            dynamics.new_state(),
        )
        self._subdomain, self.sensitivity = dynamics.layers[0].scheme.metrics.subdomain, 1.0
        self._thinnest = dynamics.thinnest
        self._norms = [
            ResidualNorm(layer.scheme.metrics, layer.background, layer.elliptic.kinetic, weights)
            for layer, weights in zip(dynamics.layers, self.weights.layers, strict=True)
        ]

    def clear_halo(self, residual: StackedState) -> None:
        for norm, own in zip(self._norms, residual.layers, strict=True):
            norm.clear_halo(own)

    def calibrate(
        self, flow: StackedFlow, first_change: StackedState, dt: float, tolerance: float
    ) -> None:
        column, self._start = self._column, flow.state
        rises = np.hypot(column.heads(flow.state), column.coupling @ first_change.thickness)
        depth = column.settings.fastest_depth(flow.state.thickness)
        own = self._norms, flow.layers, first_change.layers, rises
        scales = self._each(lambda norm, *rest: norm.scales(*rest, depth, dt), *own)
        for norm in self._norms:
            norm.set_weights(np.max(scales, axis=0), dt, tolerance)
        self.sensitivity = self._norms[0].sensitivity

    def excess(self, residual: StackedState) -> float:
        return weighted_norm(residual.values, self.weights.values, self._subdomain.team)

    def where_largest(self, residual: StackedState) -> str:
        pairs = list(zip(self._norms, residual.layers, strict=True))
        index = int(np.argmax([norm.excess(own) for norm, own in pairs]))
        place = self._norms[index].where_largest(residual.layers[index])
        return "; ".join(
            filter(None, [f"{place} in layer {index + 1}", self._thinnest(self._start)])
        )
