"""Taking up a checkpoint from before the triangle energy had its harmonic mean.

That energy divided by Σ r h, and its r was each kite's share with a negative one set to 0.
"""

import copy

import numpy as np

from parswe.scheme.background import Background
from parswe.scheme.elliptic import EllipticSystem
from parswe.scheme.elliptic_solver import EllipticSolver
from parswe.scheme.invariants import Invariants, cell_invariants, measure_invariants
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow
from parswe.support.restart import Restart

_MARKER = "harmonic_mean"
_RTOL = 1e-12


def mark(metrics: Metrics, restart: Restart) -> None:
    if metrics.has_harmonic_mean:
        restart.numbers[_MARKER] = True


def is_outdated(metrics: Metrics, restart: Restart) -> bool:
    return metrics.has_harmonic_mean and _MARKER not in restart.numbers


def _old_metrics(metrics: Metrics) -> Metrics:
    old, kites = copy.copy(metrics), np.maximum(metrics.mesh.geometry.kites, 0)
    old.set_shares(kites / kites.sum(axis=1, keepdims=True))
    return old


def _old_kinetic_energy(system: EllipticSystem, old: Metrics, flow: Flow) -> float:
    """x·b − ½ x·Kx, of the stored x."""
    subdomain, polygons = old.subdomain, old.mesh.polygons
    psi, chi, jumps = flow.potentials
    d_psi, d_chi = (
        np.roll(corners, -1, axis=1) - corners
        for corners in (psi[polygons] + subdomain.topology.jump_shapes @ jumps, chi[polygons])
    )
    squares = (old.kinetic_weight * (d_psi**2 + d_chi**2)).sum(axis=1)
    k = (squares + d_psi[:, 0] * d_chi[:, 1] - d_psi[:, 1] * d_chi[:, 0]) / 2
    energies = k / (old.share * flow.state.thickness[polygons]).sum(axis=1)
    source = np.zeros_like(flow.unknowns)
    system.source(flow.state, source)
    return float(
        subdomain.team.sum(source @ flow.unknowns - energies[subdomain.owns_polygon].sum())
    )


def migrate(
    metrics: Metrics,
    fixed: Background,
    elliptic: tuple[EllipticSystem, EllipticSolver],
    flow: Flow,
    initial: Invariants,
) -> Invariants:
    """Solve a stored flow again, and return the start from which its drift carries on."""
    old, (system, solver), state = _old_metrics(metrics), elliptic, flow.state
    given = {"coriolis": fixed.coriolis, "topography": fixed.topography}
    background = Background(fixed.domain, old, given | {"thickness": fixed.initial_thickness})
    before = cell_invariants(old, background, state)
    # Where a cell's area has changed, its circulation and its outflow must not.
    state.fields[1:3] *= old.area / metrics.area
    before = before._replace(energy=before.energy + _old_kinetic_energy(system, old, flow))

    solver.precondition(state.thickness)
    solver.solve(flow, _RTOL)
    after = measure_invariants(metrics, fixed, system, flow)
    shifted = Invariants(*(np.add(initial, np.subtract(after, before))).tolist())
    # Drift is relative to the start, so one with no energy must keep none: the work takes the rest.
    if len(state.work) and abs(initial.energy) < 1e-12 * before.energy:
        state.work[:] *= after.energy / before.energy
        return shifted._replace(energy=initial.energy)
    return shifted
