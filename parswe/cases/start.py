"""From a case's fields to a solved flow."""

import numpy as np

from parswe.cases.case import Case
from parswe.errors import InputError
from parswe.inputs.bottom import Deepening, bottom_of_mesh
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
    """A case's fields as checked arrays: over the run file's bottom, its own, or the mesh's."""
    case.check(domain)
    deepen = Deepening(recipe, domain, case.sea_level)
    if topography is not None:
        bottom = evaluate(Input("topography", topography, BOTTOM), domain)
        fields = case.over(domain, deepen(bottom))
    elif read_bottom := bottom_of_mesh(recipe, domain):
        # A level alone asks for a flat layer of that depth; with a least depth, for the mesh's bed.
        if case.sea_level and deepen.is_set:
            fields = case.over(domain, deepen(read_bottom()))
        else:
            fields = case.on_mesh_with_bottom(domain, lambda: deepen(read_bottom()))
    else:
        fields = case.initial(domain)
    deepen.warn_if_unused()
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
            "there, as mesh.minimum_depth does, since parswe has no drying."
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
    is_complete = "vorticity" in given and "divergence" in given and not circulations.are_needed
    if has_velocity and not is_complete:
        vector = np.stack([given.get("u", zeros), given.get("v", zeros)])
        velocity.add_curl_and_divergence(vector, state)
    state.vorticity[:] = given.get("vorticity", state.vorticity)
    state.divergence[:] = given.get("divergence", state.divergence)
    is_kept = "wall_circulation" in given and (has_velocity or not len(state.circulations))
    if is_kept and circulations.adopt(state, given["wall_circulation"]):
        return
    if "velocity_potential" in given and circulations.recover(
        state, given["streamfunction"], given["velocity_potential"]
    ):
        return
    if not has_velocity:
        circulations.balance(state, settings)
    elif "vorticity" in given or "divergence" in given:
        circulations.spread(state, settings)
