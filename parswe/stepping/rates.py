"""How fast a flow can change on its mesh, which bounds the step."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from parswe.arrays import Floats
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.state import Flow

# Enough to come within about 1 % of the largest eigenvalue.
_LANCZOS_STEPS = 24


class Rates(NamedTuple):
    """The largest over all cells, in 1/s."""

    fastest: float
    """The shortest inertia-gravity wave, carried by the flow and damped."""
    advection: float
    rotation: float
    damping: float


class RateMeter:
    """Waves obey ω² = f² + g λ, with λ an eigenvalue of −∇·(h ∇).

    Each cell bounds λ by its row of that operator. The bounds are scaled so that, for the
    thickness given here, the largest is the true eigenvalue.
    """

    def __init__(self, dynamics: Dynamics, thickness: Floats) -> None:
        self._dynamics = dynamics
        metrics, owned = dynamics.metrics, dynamics.subdomain.owned
        self._row_sums = abs(metrics.stiffness(metrics.weight)[owned])
        self._area = metrics.area[owned]
        # Centred advection turns at most half as fast as a wave of the same speed.
        self._wavenumber = np.sqrt(self._row_sums @ np.ones(len(thickness)) / self._area) / 2
        bound = dynamics.subdomain.team.max(self._bounds(thickness).max(initial=0))
        self._scale = self._largest_eigenvalue(thickness) / float(bound)

    def _bounds(self, thickness: Floats) -> Floats:
        return self._row_sums @ self._dynamics.metrics.wave_depth(thickness) / self._area

    def _largest_eigenvalue(self, thickness: Floats) -> float:
        """By Lanczos' recurrence, from a start that is the same on any number of ranks."""
        metrics, subdomain = self._dynamics.metrics, self._dynamics.subdomain
        owned, total = subdomain.owned, subdomain.team.sum
        stiffness = metrics.stiffness(metrics.weight * metrics.side_thickness(thickness))[owned]
        ids = subdomain.mesh.cell_ids[owned].astype(np.int64)
        vector = np.sin(ids**2 % 1000003) * self._bounds(thickness) / np.sqrt(self._area)
        vector /= np.sqrt(total(self._area @ vector**2))
        previous, diagonal, beside = np.zeros_like(vector), [], [0.0]
        for _ in range(_LANCZOS_STEPS):
            image = stiffness @ subdomain.cells.with_halo(vector) / self._area
            diagonal.append(float(total(self._area @ (image * vector))))
            image -= diagonal[-1] * vector + beside[-1] * previous
            beside.append(float(np.sqrt(total(self._area @ image**2))))
            if beside[-1] <= 1e-8 * max(diagonal):
                break
            previous, vector = vector, image / beside[-1]
        return float(scipy.linalg.eigvalsh_tridiagonal(diagonal, beside[1:-1]).max())

    def measure(self, flow: Flow) -> Rates:
        largest = [rate.max(initial=0) for rate in self._on_cells(flow)]
        return Rates(*self._dynamics.subdomain.team.max(largest).tolist())

    def where_fastest(self, flow: Flow) -> str:
        """The place that limits the step, and the water there."""
        subdomain, fastest = self._dynamics.subdomain, self._on_cells(flow)[0]
        rate, place = subdomain.locate(fastest)
        there = flow.state.thickness[subdomain.owned][fastest == rate]
        thickness = subdomain.team.min(there.min(initial=np.inf))
        return f"{place}, where the layer is {thickness:.3g} m thick"

    def _on_cells(self, flow: Flow) -> tuple[Floats, ...]:
        """Each of the `Rates`, on the owned cells."""
        dynamics, thickness = self._dynamics, flow.state.thickness
        owned, background = dynamics.subdomain.owned, dynamics.background
        kinetic = np.zeros_like(thickness)
        dynamics.kernels.kinetic_potential(flow.potentials, thickness, kinetic)
        advection = np.sqrt(2 * np.abs(kinetic[owned])) * self._wavenumber
        coriolis = np.abs(background.coriolis[owned])
        rotation = np.maximum(coriolis, np.abs(background.coriolis + flow.state.vorticity)[owned])
        waves = np.sqrt(rotation**2 + background.gravity * self._scale * self._bounds(thickness))
        damping = np.zeros_like(waves)
        if dynamics.forces.terms:
            damping = dynamics.forces.damping_rate(flow, dynamics.gradient(flow))[owned]
        return waves + advection + damping, advection, rotation, damping
