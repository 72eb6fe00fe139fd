"""From a case's fields to a solved flow."""

import numpy as np

from parswe.arrays import Floats
from parswe.cases.case import Fields
from parswe.errors import InputError
from parswe.scheme.domain import Domain
from parswe.scheme.dynamics import Dynamics
from parswe.scheme.state import State


def on_cells(fields: Fields, domain: Domain) -> dict[str, Floats]:
    """The fields that are given, as arrays, once they are known to be usable."""
    given = {"coriolis": domain.coriolis} | {
        name: np.array(np.broadcast_to(values, domain.x.shape), float)
        for name, values in fields._asdict().items()
        if values is not None
    }
    for name, values in given.items():
        require_finite(f"initial {name}", values, domain)
    depth, place = domain.subdomain.locate(-given["thickness"])
    if depth >= 0:
        raise InputError(
            f"The initial thickness is not positive: {-depth:.4g} m at {place}. Deepen the layer "
            "or lower the topography there, as parswe has no drying."
        )
    return given


def require_finite(name: str, values: Floats, domain: Domain) -> None:
    broken, place = domain.subdomain.locate(~np.isfinite(values) * 1.0)
    if broken > 0:
        raise InputError(f"The {name} is NaN or infinite at {place}. Give it a value there.")


def fill_state(state: State, given: dict[str, Floats], dynamics: Dynamics) -> None:
    """Set thickness, vorticity, divergence and the circulations of a state of zeros."""
    zeros = np.zeros_like(state.thickness)
    state.thickness[:] = given["thickness"]
    has_velocity = "u" in given or "v" in given
    is_complete = "vorticity" in given and "divergence" in given and not len(state.circulations)
    if has_velocity and not is_complete:
        velocity = np.stack([given.get("u", zeros), given.get("v", zeros)])
        dynamics.velocity.add_curl_and_divergence(velocity, state)
    state.vorticity[:] = given.get("vorticity", state.vorticity)
    state.divergence[:] = given.get("divergence", state.divergence)
    if not has_velocity:
        dynamics.balance_circulations(state)
