"""When an implicit step's residual is small enough."""

import numpy as np

from parswe.parallel.team import Team
from parswe.scheme.background import Background
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow, State
from parswe.support.arrays import Floats

# Round-off in a sum of a cell's few terms, with room to spare.
_ROUND_OFF = 4 * np.finfo(float).eps
# Each step's error leans the same way, so a run of many needs some room under the tolerance.
_MARGIN = 0.25


def weighted_norm(values: Floats, weights: Floats, team: Team) -> float:
    weighted = weights * values
    return float(np.sqrt(team.sum(weighted @ weighted)))


class ResidualNorm:
    """Measures each field of a residual against the flow's own departure from rest.

    A residual also passes once it is as small as round-off in the tendency can leave it, which
    under a deep, quiet layer may be more than the tolerance.
    """

    def __init__(
        self, metrics: Metrics, background: Background, kinetic: KineticEnergy, weights: State
    ) -> None:
        self._area, self._background, self._kinetic = metrics.area, background, kinetic
        self._subdomain = metrics.subdomain
        self._total_area = float(metrics.integrate(np.ones_like(metrics.area)))
        self._share = np.zeros_like(metrics.area)
        self._share[self._subdomain.owned] = metrics.area[self._subdomain.owned] / self._total_area
        self._eigenvalue = metrics.stiffness(metrics.weight).diagonal() / metrics.area
        self.weights = weights
        """Times a residual, these give a vector whose norm is 1 at the tolerance."""
        self.sensitivity = 1.0
        """How much the step magnifies an error of the elliptic solve."""

    def _rms(self, fields: Floats) -> Floats:
        return np.sqrt(self._subdomain.team.sum(fields**2 @ self._share))

    def clear_halo(self, residual: State) -> None:
        residual.fields[:, self._subdomain.cells.owned_count :] = 0

    def calibrate(self, flow: Flow, first_change: State, dt: float, tolerance: float) -> None:
        """Set the scales for a step. Its first change counts, for a flow that starts from rest."""
        thickness = flow.state.thickness
        rise = np.hypot(thickness - self._background.rest_thickness, first_change.thickness)
        self.set_weights(self.scales(flow, first_change, rise, thickness, dt), dt, tolerance)

    def scales(
        self, flow: Flow, first_change: State, rise: Floats, depth: Floats, dt: float
    ) -> Floats:
        """The sizes of a flow and of its round-off, given the surface and depth of its waves."""
        background, state, (psi, chi, _) = self._background, flow.state, flow.potentials
        gravity, thickness = background.gravity, state.thickness
        spin = np.sqrt((state.fields[1:3] ** 2 + first_change.fields[1:3] ** 2).sum(axis=0))
        squared_speed = (
            self._kinetic.squared_speed(flow.potentials, thickness) + gravity * rise**2 / depth
        )
        squared_speed += self._area * spin**2
        reach, flux = abs(dt) * self._eigenvalue, np.hypot(psi, chi)
        absolute = np.abs(background.coriolis) + spin
        turning = reach * flux * absolute / thickness
        # The last digit of h rings in γ, which rotation and friction pass on to ζ.
        frequency = np.sqrt(gravity * depth * self._eigenvalue)
        ringing = frequency / (1 + frequency * abs(dt)) if len(state.work) else 0.0
        noise = [
            thickness + reach * np.abs(chi),
            absolute + turning + ringing,
            turning + reach * gravity * depth,
        ]
        return self._rms(np.stack([np.sqrt(squared_speed), depth, spin, *noise, *state.tracers]))

    def set_weights(self, scales: Floats, dt: float, tolerance: float) -> None:
        (speed, depth, spin_size, *rest), gravity = scales, self._background.gravity
        length = np.sqrt(self._total_area)
        sizes = np.array([speed * np.sqrt(depth / gravity), *[spin_size + speed / length] * 2])
        floors, tracers = _ROUND_OFF * np.array(rest[:3]), np.array(rest[3:])
        allowed = np.append(
            _MARGIN * tolerance * sizes + floors, tracers * (tolerance + floors[0] / depth)
        ).clip(min=1e-150)
        self.weights.fields[:] = np.sqrt(self._share) / allowed[:, None]
        if (walls := self.weights.layout.wall_cells) is not None:
            # Like A γ, each is driven by differences of Φ.
            self.weights.wall_circulations[:] = self.weights.divergence[walls] / self._area[walls]
        if self._subdomain.team.is_root:
            self.weights.circulations[:] = 1 / (allowed[1] * self._total_area)
        self.sensitivity = 1 + abs(dt) / 2 * depth * sizes[1] / (sizes[0] or 1)

    def excess(self, residual: State) -> float:
        """The residual over what is allowed: the step has converged at 1 or less."""
        return weighted_norm(residual.values, self.weights.values, self._subdomain.team)

    def where_largest(self, residual: State) -> str:
        weighted = np.nan_to_num(np.abs(self.weights.fields * residual.fields), nan=np.inf)
        return self._subdomain.locate(weighted.max(axis=0))[1]
