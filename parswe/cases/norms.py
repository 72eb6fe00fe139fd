"""Errors against an exact solution."""

import numpy as np

from parswe.cases.case import Fields, Values
from parswe.scheme.decomposition import Decomposition
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Flow
from parswe.scheme.velocity import Velocity
from parswe.support.arrays import Floats


def measure_errors(
    topography: Floats, velocity: Velocity, parts: Decomposition, flow: Flow, exact: Fields
) -> dict[str, dict[str, float]]:
    """Area-weighted l1, l2 and max errors, each over the same norm of the exact field.

    "surface" is that of h + b less its level at rest, unless the exact surface is flat.
    """
    metrics, state = velocity.metrics, flow.state
    sizes = {"thickness": (state.thickness - exact.thickness, exact.thickness)}
    # Beside the whole depth, a small wave could be wholly wrong and not show.
    surface = exact.thickness + topography
    departure = surface - metrics.basin_mean(surface)
    extent = [np.abs(each).max(initial=0) for each in (departure, surface)]
    relief, height = metrics.subdomain.team.max(extent)
    if relief > 1e-12 * height:
        sizes["surface"] = (state.thickness - exact.thickness, departure)
    if exact.vorticity is not None:
        sizes["vorticity"] = (state.vorticity - exact.vorticity, exact.vorticity)
    if exact.u is not None and exact.v is not None:
        u, v = velocity.of(flow.potentials, state.thickness)
        sizes["velocity"] = (np.hypot(u - exact.u, v - exact.v), np.hypot(exact.u, exact.v))
    if exact.streamfunction is not None:
        psi = parts.of(flow).streamfunction
        sizes["streamfunction"] = (psi - exact.streamfunction, exact.streamfunction)
    return {name: relative_norms(metrics, *pair) for name, pair in sizes.items()}


def relative_norms(metrics: Metrics, error: Floats, exact: Values) -> dict[str, float]:
    wrong, right = _norms(metrics, error), _norms(metrics, np.broadcast_to(exact, error.shape))
    return {norm: wrong[norm] / (right[norm] or 1.0) for norm in wrong}


def _norms(metrics: Metrics, values: Floats) -> dict[str, float]:
    size = np.abs(values)
    area, first, second = metrics.integrate(np.stack([np.ones_like(size), size, size**2]))
    largest = metrics.subdomain.team.max(size.max(initial=0))
    return {"l1": float(first / area), "l2": float(np.sqrt(second / area)), "max": float(largest)}
