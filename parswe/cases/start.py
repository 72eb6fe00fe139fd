"""From a case's fields to a solved flow."""

from functools import partial

import numpy as np

from parswe.cases.case import Case, Fields
from parswe.cases.resting import Resting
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
from parswe.scheme.stratification import LayerSettings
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
    return _checked(fields, domain)


def layered_fields(
    case: Case, topography: Source | None, recipe: MeshRecipe, domain: Domain, layers: LayerSettings
) -> list[dict[str, Floats]]:
    """The same for each layer. Only the lowest has the bottom; the others' is 0."""
    case.check(domain)
    deepen, read = Deepening(recipe, domain, layers.surface or 0.0), None
    if topography is not None:
        read = partial(evaluate, Input("topography", topography, BOTTOM), domain)
    read_bottom = read or bottom_of_mesh(recipe, domain)
    deepened = read_bottom and (lambda: deepen(read_bottom()))
    fields = case.stacked(domain, Resting(layers, domain, deepened, read is not None))
    deepen.warn_if_unused()
    rows = {name: each for name, each in fields._asdict().items() if np.ndim(each) > 1}
    for name, values in rows.items():
        if len(values) != layers.count:
            raise InputError(
                f"The case gives its {name} for {len(values)} layers, and the run has "
                f"{layers.count}."
            )
    given = []
    for index in range(layers.count):
        own = fields._replace(**{name: values[index] for name, values in rows.items()})
        own = own if index == layers.count - 1 else own._replace(topography=0.0)
        given.append(_checked(own, domain, f" of layer {index + 1}"))
    return given


def _checked(fields: Fields, domain: Domain, whose: str = "") -> dict[str, Floats]:
    if np.ndim(fields.thickness) > 1 and len(np.asarray(fields.thickness)) > 1:
        raise InputError("The case gives a thickness for several layers; add [layers].")
    given = {"coriolis": domain.coriolis} | {
        name: np.array(np.broadcast_to(values, domain.x.shape), float)
        for name, values in fields._asdict().items()
        if values is not None
    }
    for name, values in given.items():
        domain.require_finite(f"initial {name}{whose}", values)
    depth, place = domain.subdomain.locate(-given["thickness"])
    if depth >= 0:
        raise InputError(
            f"The initial thickness{whose} is not positive: {-depth:.4g} m at {place}. Deepen "
            "the layer there, as mesh.minimum_depth does, since parswe has no drying."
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
