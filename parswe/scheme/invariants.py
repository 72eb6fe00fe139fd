"""Mass, circulation, energy and enstrophy."""

from typing import NamedTuple

import numpy as np

from parswe.scheme.background import Background
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow, State

NAMES = ("mass", "circulation", "energy", "enstrophy")


class Invariants(NamedTuple):
    mass: float
    """Σ A h."""
    circulation: float
    """Σ A (f + ζ)."""
    energy: float
    """Kinetic, and potential with the surface measured from its first mean."""
    enstrophy: float
    """½ Σ A h q²."""
    circulation_scale: float
    """Σ A |f + ζ|, against which circulation's drift is judged: its total is 0 on a sphere."""

    def drift_from(self, start: "Invariants") -> dict[str, float]:
        """Each one's change, relative to its size at the start, or now if it started from 0."""
        drift = {}
        for name in NAMES:
            size = "circulation_scale" if name == "circulation" else name
            first, last = abs(getattr(start, size)), abs(getattr(self, size))
            scale = first if first > 1e-12 * last else last or 1.0
            drift[name] = (getattr(self, name) - getattr(start, name)) / scale
        return drift

    def columns(self) -> list[dict[str, float]]:
        """What each layer adds to the diagnostics, beside these."""
        return [{}]


def cell_invariants(metrics: Metrics, background: Background, state: State) -> Invariants:
    """All that needs no solve, which leaves the kinetic energy out."""
    thickness, absolute = state.thickness, background.coriolis + state.vorticity
    potential = background.gravity / 2 * (thickness - background.rest_thickness) ** 2
    densities = [thickness, absolute, potential, absolute**2 / (2 * thickness), np.abs(absolute)]
    return Invariants(*(float(metrics.integrate(each)) for each in densities))


def kinetic_energy(metrics: Metrics, system: EllipticSystem, flow: Flow) -> float:
    """It is x·b − ½ x·Kx, whose error is the square of the solve's."""
    source, half_speed_squared = np.zeros_like(flow.unknowns), np.zeros_like(metrics.area)
    system.source(flow.state, source)
    system.kinetic.potential(flow.potentials, flow.state.thickness, half_speed_squared)
    quadratic = metrics.integrate(flow.state.thickness * half_speed_squared)
    mine = (source * flow.unknowns).sum() - system.walls.energy(flow.potentials)
    return float(metrics.subdomain.team.sum(mine) - quadratic)


def measure_invariants(
    metrics: Metrics, background: Background, system: EllipticSystem, flow: Flow
) -> Invariants:
    kinetic = kinetic_energy(metrics, system, flow)
    totals = cell_invariants(metrics, background, flow.state)
    return totals._replace(energy=totals.energy + kinetic)
