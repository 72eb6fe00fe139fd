"""The bottom that comes with a mesh, an ocean's or its file's, and a bottom's least depth."""

from collections.abc import Callable

import numpy as np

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
    if path is None or find_format(path) in ("gmsh", "jigsaw"):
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


class Deepening:
    """Lowers a bottom to mesh.minimum_depth below 0. All ranks call it."""

    def __init__(self, recipe: MeshRecipe, domain: Domain) -> None:
        # An ocean has made land of its shallows instead.
        self._least = None if isinstance(recipe, Ocean) else recipe.minimum_depth
        self._domain, self._is_used = domain, False

    def __call__(self, bottom: Floats) -> Floats:
        if (least := self._least) is None:
            return bottom
        subdomain, self._is_used = self._domain.subdomain, True
        count = int(subdomain.team.sum(np.count_nonzero(bottom[subdomain.owned] > -least)))
        highest, place = subdomain.locate(bottom)
        total = subdomain.cells.total_count
        most = f", by up to {highest + least:.4g} m, at {place}" * (count > 0)
        opening = (
            "Warning: the bottom is flat, as parswe deepened" if count == total else "Deepened"
        )
        self._domain.say(
            f"{opening} {count} of {total} cells to mesh.minimum_depth, {least:g} m{most}."
        )
        return np.minimum(bottom, -least)

    def warn_if_unused(self) -> None:
        if self._least is not None and not self._is_used:
            self._domain.say(
                "Warning: mesh.minimum_depth has no effect, as the run's bottom is neither the "
                "mesh's nor topography."
            )
