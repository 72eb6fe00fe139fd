"""How fast a flow can change on its mesh, which bounds the step."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from parswe.forcing.forces import Forces
from parswe.scheme.background import Background
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow
from parswe.stepping.protocols import Rates
from parswe.support.arrays import Floats

# Enough to come within about 1 % of the largest eigenvalue.
_LANCZOS_STEPS = 24


class RateMeter:
    """Waves obey ω² = f² + g λ, with λ an eigenvalue of −∇·(h ∇).

    Each cell bounds λ by its row of that operator. The bounds are scaled so that, for the
    initial thickness, the largest is the true eigenvalue.
    """

    def __init__(
        self,
        metrics: Metrics,
        background: Background,
        kinetic: KineticEnergy,
        forces: Forces,
        rotation_gain: float,
        depth: Floats | None = None,
    ) -> None:
        """``rotation_gain`` is how much faster than f + ζ the bracket may turn a flow.

        Here and below, ``depth`` is that which the waves feel, if not the layer's thickness.
        """
        self._metrics, self._background, self._subdomain = metrics, background, metrics.subdomain
        self._kinetic, self._forces, self._rotation_gain = kinetic, forces, rotation_gain
        owned = metrics.subdomain.owned
        thickness = background.initial_thickness if depth is None else depth
        stiffness = abs(metrics.stiffness(metrics.weight))
        # It is symmetric, so half of it is enough to keep.
        self._diagonal, self._upper = stiffness.diagonal(), sp.triu(stiffness, 1, "csr")
        del stiffness
        self._area = metrics.area[owned]
        # Centred advection turns at most half as fast as a wave of the same speed.
        self._wavenumber = np.sqrt(self._row_sums(np.ones_like(thickness))) / 2
        bound = self._subdomain.team.max(self._bounds(thickness).max(initial=0))
        self._scale = self._largest_eigenvalue(thickness) / float(bound)

    def _row_sums(self, depth: Floats) -> Floats:
        sums = self._diagonal * depth + self._upper @ depth + self._upper.T @ depth
        return sums[self._subdomain.owned] / self._area

    def _bounds(self, thickness: Floats) -> Floats:
        return self._row_sums(self._metrics.wave_depth(thickness))

    def _largest_eigenvalue(self, thickness: Floats) -> float:
        """By Lanczos' recurrence, from a start that is the same on any number of ranks."""
        subdomain, operator = self._subdomain, self._metrics.wave_operator(thickness)
        total = subdomain.team.sum
        ids = subdomain.mesh.cell_ids[subdomain.owned].astype(np.int64)
        vector = np.sin(ids**2 % 1000003) * self._bounds(thickness) / np.sqrt(self._area)
        vector /= np.sqrt(total(self._area @ vector**2))
        previous, diagonal, beside = np.zeros_like(vector), [], [0.0]
        for _ in range(_LANCZOS_STEPS):
            image = operator(vector)
            diagonal.append(float(total(self._area @ (image * vector))))
            image -= diagonal[-1] * vector + beside[-1] * previous
            beside.append(float(np.sqrt(total(self._area @ image**2))))
            if beside[-1] <= 1e-8 * max(diagonal):
                break
            previous, vector = vector, image / beside[-1]
        return float(scipy.linalg.eigvalsh_tridiagonal(diagonal, beside[1:-1]).max())

    def measure(self, flow: Flow, depth: Floats | None = None) -> Rates:
        largest = [rate.max(initial=0) for rate in self._on_cells(flow, depth)]
        return Rates(*self._subdomain.team.max(largest).tolist())

    def least_left(self, flow: Flow, before: Flow | None = None) -> float:
        """The least part of its thickness before, or at the start, that any cell still has."""
        earlier = self._background.initial_thickness if before is None else before.state.thickness
        return float(self._subdomain.team.min((flow.state.thickness / earlier).min(initial=1)))

    def where_fastest(self, flow: Flow, depth: Floats | None = None) -> str:
        """The place that limits the step, and the water there."""
        subdomain, fastest = self._subdomain, self._on_cells(flow, depth)[0]
        rate, place = subdomain.locate(fastest)
        there = flow.state.thickness[subdomain.owned][fastest == rate]
        thickness = subdomain.team.min(there.min(initial=np.inf))
        return f"{place}, where the layer is {thickness:.3g} m thick"

    def _on_cells(self, flow: Flow, depth: Floats | None) -> tuple[Floats, ...]:
        """Each of the `Rates`, on the owned cells."""
        thickness, owned, background = flow.state.thickness, self._subdomain.owned, self._background
        speed = np.sqrt(self._kinetic.squared_speed(flow.potentials, thickness)[owned])
        advection, damping = speed * self._wavenumber, self._forces.damping_rate(flow)[owned]
        coriolis = np.abs(background.coriolis[owned])
        rotation = np.maximum(coriolis, np.abs(background.coriolis + flow.state.vorticity)[owned])
        rotation *= self._rotation_gain
        bounds = self._bounds(thickness if depth is None else depth)
        waves = np.sqrt(rotation**2 + background.gravity * self._scale * bounds)
        rates = waves + advection + damping, advection, rotation, damping
        if (boundaries := self._forces.boundaries) is None:
            return rates
        radiation = boundaries.radiation[owned]
        # A damped wave changes no faster than the greater of its frequency and its damping.
        return np.maximum(waves, radiation) + advection + damping, *rates[1:], radiation
