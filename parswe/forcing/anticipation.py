"""Anticipated potential vorticity (Sadourny and Basdevant 1985)."""

import numpy as np

from parswe.forcing.term import Change, Forcing, Now
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats
from parswe.support.settings import Duration, Settings


class AnticipatedVorticity(Settings, Forcing):
    """The bracket sees q as it will be a little later, which removes enstrophy and keeps energy.

    The bracket conserves energy whatever q it is given. With the Nambu bracket, enstrophy falls
    at exactly the rate τ Σ A h (∂q/∂t)².
    """

    timescale: Duration | None = None
    """τ, how far to look ahead; by default, half a step."""

    def apply(self, now: Now, change: Change) -> None:
        context, (flux, _, q) = now.context, now.gradient
        advection = context.carry(flux, q) - q * context.carry(flux, np.ones_like(q))
        shift = (self.timescale or context.dt / 2) * advection / now.thickness
        context.domain.subdomain.cells.exchange(shift)

        rates, gradient = np.zeros((3, len(q))), Gradient(flux, np.zeros_like(q), shift)
        context.boundary.add_rates(gradient, context.bracket.tendencies(gradient, rates), change)
        change.fields[1:3] += rates[1:]

    def damping_rate(self, now: Now) -> Floats | float:
        # Half a step damps by less than the step's own limit on advection allows.
        if self.timescale is None:
            return 0.0
        context, flux = now.context, now.flow.potentials

        def speed(potentials: Potentials, thickness: Floats) -> Floats:
            return np.sqrt(context.kinetic.squared_speed(potentials, thickness))

        # The term is τ ∇·(h u u·∇q), in which a disturbance changes both q and u.
        pv = Potentials(now.gradient.potential_vorticity, 0 * now.thickness, 0 * flux.jumps)
        u, slope = speed(flux, now.thickness), speed(pv, 1 / now.thickness)
        return self.timescale * u * (u * context.largest_eigenvalue / 4 + slope)
