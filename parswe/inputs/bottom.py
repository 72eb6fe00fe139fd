"""The bottom that comes with a mesh: an ocean's depths, or those in its file."""

from collections.abc import Callable

from parswe.inputs.domain import Domain
from parswe.inputs.ocean import Ocean
from parswe.inputs.quantities import BOTTOM
from parswe.inputs.series import Input, evaluate
from parswe.inputs.sources import FieldFile
from parswe.mesh.recipe import MeshRecipe
from parswe.support.arrays import Floats


def _in_file(recipe: MeshRecipe, say: Callable[[str], None]) -> FieldFile | None:
    """A history's topography is that of its run, and no part of its mesh."""
    from parswe.inputs.variables import open_cf
    from parswe.mesh.formats.files import find_format

    path = getattr(recipe, "file", None)
    if path is None or not find_format(path).startswith("netcdf"):
        return None
    with open_cf(path) as file:
        name = None if file.run_file else file.look_up("bottomDepth", "topography")
        if not (name or file.run_file) and (unused := file.look_up("depth", "bathymetry")):
            say(
                f"The mesh's {unused} is not taken as the bottom; for that, set topography = "
                f'{{ file = "{path.name}", variable = "{unused}" }}.'
            )
    return FieldFile(file=path, variable=name) if name else None


def bottom_of_mesh(recipe: MeshRecipe, domain: Domain) -> Callable[[], Floats] | None:
    """What reads a mesh's own bottom, if it has one. All ranks call both."""
    if isinstance(recipe, Ocean) and recipe.depth:
        return lambda: domain.scatter(lambda: recipe.bottom(domain.whole()))
    if source := domain.subdomain.team.on_root(_in_file, recipe, domain.say):
        return lambda: evaluate(Input("topography", source, BOTTOM), domain)
    return None
