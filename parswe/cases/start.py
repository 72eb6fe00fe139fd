"""From a case's fields to a solved flow."""

import numpy as np

from parswe.cases.case import Case, Fields
from parswe.errors import InputError
from parswe.inputs.bottom import bottom_of_mesh
from parswe.inputs.domain import Domain
from parswe.inputs.quantities import BOTTOM
from parswe.inputs.series import Input, evaluate
from parswe.inputs.sources import Source
from parswe.mesh.recipe import MeshRecipe
from parswe.scheme.circulations import Circulations
from parswe.scheme.settings import SolverSettings
from parswe.scheme.state import State
from parswe.scheme.velocity import Velocity
from parswe.support.arrays import Floats


def initial_fields(
    case: Case, topography: Source | None, recipe: MeshRecipe, domain: Domain
) -> dict[str, Floats]:
    """A case over the run file's bottom; or else over its own, or the mesh's."""
    case.check(domain)
    if topography is not None:
        bottom = evaluate(Input("topography", topography, BOTTOM), domain)
        return on_cells(case.over(domain, bottom), domain)
    read_bottom = bottom_of_mesh(recipe, domain)
    if read_bottom and case.takes_bottom_of_mesh:
        return on_cells(case.over(domain, read_bottom()), domain)
    given = on_cells(case.initial(domain), domain)
    if read_bottom and not domain.subdomain.team.max(given["topography"].any()):
        domain.say(
            f"Warning: the mesh comes with a bottom, but the case {case.name} has a depth of its "
            "own, so the bottom is flat. Set topography to the file to use it, or to 0."
        )
    return given


def on_cells(fields: Fields, domain: Domain) -> dict[str, Floats]:
    """The fields that are given, as arrays, once they are known to be usable."""
    given = {"coriolis": domain.coriolis} | {
        name: np.array(np.broadcast_to(values, domain.x.shape), float)
        for name, values in fields._asdict().items()
        if values is not None
    }
    for name, values in given.items():
        domain.require_finite(f"initial {name}", values)
    depth, place = domain.subdomain.locate(-given["thickness"])
    if depth >= 0:
        raise InputError(
            f"The initial thickness is not positive: {-depth:.4g} m at {place}. Deepen the layer "
            "or lower the topography there, as parswe has no drying."
        )
    return given


def fill_state(
    state: State,
    given: dict[str, Floats],
    velocity: Velocity,
    circulations: Circulations,
    settings: SolverSettings,
) -> None:
    """Set thickness, vorticity, divergence and the circulations of a state of zeros."""
    zeros = np.zeros_like(state.thickness)
    state.thickness[:] = given["thickness"]
    has_velocity = "u" in given or "v" in given
    is_complete = "vorticity" in given and "divergence" in given and not len(state.circulations)
    if has_velocity and not is_complete:
        vector = np.stack([given.get("u", zeros), given.get("v", zeros)])
        velocity.add_curl_and_divergence(vector, state)
    state.vorticity[:] = given.get("vorticity", state.vorticity)
    state.divergence[:] = given.get("divergence", state.divergence)
    if "velocity_potential" in given and circulations.recover(
        state, given["streamfunction"], given["velocity_potential"]
    ):
        return
    if not has_velocity:
        circulations.balance(state, settings)
