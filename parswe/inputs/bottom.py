"""The bottom that comes with a mesh, an ocean's or its file's, and a bottom's least depth."""

from collections.abc import Callable

import numpy as np

from parswe.inputs.domain import Domain
from parswe.inputs.ocean import Ocean
from parswe.inputs.quantities import BOTTOM
from parswe.inputs.series import Input, evaluate
from parswe.inputs.sources import FieldFile
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.support.arrays import Floats

# Heights and depths that may be there for another reason, and so are the bottom only if asked for.
_HEIGHTS = ("mesh2d_node_z", "NetNode_z", "node_z", "zbar_n_bottom")
_DEPTHS = ("depth", "bathymetry")


def _in_file(recipe: MeshRecipe, say: Callable[[str], None]) -> FieldFile | None:
    """A history's topography is that of its run, and no part of its mesh."""
    from parswe.inputs.variables import open_cf
    from parswe.mesh.formats.files import find_format

    path = getattr(recipe, "file", None)
    if path is None:
        return None
    kind = find_format(path)
    if kind in ("gmsh", "jigsaw") and recipe.minimum_depth is None:
        return None
    with open_cf(path) as file:
        if file.run_file:
            return None
        own = file.look_up("bottomDepth", "topography")
        if own:
            return FieldFile(file=path, variable=own)
        if not (name := file.look_up(*_HEIGHTS, *_DEPTHS)):
            if kind in ("fort14", "2dm", "selafin", "fesom"):
                say("Warning: the mesh has no depths; set topography to give it some.")
            return None
        is_height = file.look_up(*_HEIGHTS) == name
        if is_height and all(np.isnan(piece).all() for piece in file.pieces(name)):
            say(f"Warning: the mesh has no depths in {name}; set topography to give it some.")
            return None
    if recipe.minimum_depth is None:
        say(
            f"The mesh's {name} is not taken as the bottom; for that, set mesh.minimum_depth, or "
            f'topography = {{ file = "{path.name}", variable = "{name}" }}.'
        )
        return None
    return FieldFile(file=path, variable=name, positive="up" if is_height else None)


def _has_bottom_on_triangles(recipe: MeshRecipe) -> bool:
    """ICON's is no variable on the cells, and so comes from the mesh's reader."""
    from parswe.inputs.variables import open_cf
    from parswe.mesh.formats.files import find_format
    from parswe.mesh.formats.icon import is_icon, read_icon

    path = getattr(recipe, "file", None)
    if path is None or not find_format(path).startswith("netcdf"):
        return False
    with open_cf(path) as file:
        return file.has("cell_elevation") and is_icon(file) and bool(read_icon(file).fields)


def bottom_on_whole(recipe: MeshRecipe, mesh: Mesh, say: Callable[[str], None]) -> Floats | None:
    """The heights of a mesh file's own bottom, if it has one, without a run."""
    from parswe.inputs.reader import FieldReader

    if _has_bottom_on_triangles(recipe):
        return -recipe.cell_fields(mesh)["bottomDepth"].values
    if (source := _in_file(recipe, say)) is None:
        return None
    reader = FieldReader(source, BOTTOM, mesh)
    return reader.read(reader.choose_record())


def bottom_of_mesh(recipe: MeshRecipe, domain: Domain) -> Callable[[], Floats] | None:
    """What reads a mesh's own bottom, if it has one. All ranks call both."""
    team = domain.subdomain.team
    if isinstance(recipe, Ocean) and recipe.depth:
        return lambda: domain.scatter(lambda: recipe.bottom(domain.whole()))
    if team.on_root(_has_bottom_on_triangles, recipe):
        domain.has_sea_level = True
        return lambda: domain.scatter(
            lambda: -recipe.cell_fields(domain.whole())["bottomDepth"].values
        )
    if source := team.on_root(_in_file, recipe, domain.say):
        return lambda: evaluate(Input("topography", source, BOTTOM), domain)
    return None


class Deepening:
    """Lowers a bottom to mesh.minimum_depth below the surface at rest. All ranks call it."""

    def __init__(self, recipe: MeshRecipe, domain: Domain, level: float) -> None:
        # An ocean has made land of its shallows instead.
        self._least = None if isinstance(recipe, Ocean) else recipe.minimum_depth
        self._domain, self._level, self._is_used = domain, level, False
        self.is_set = self._least is not None

    def __call__(self, bottom: Floats) -> Floats:
        if (least := self._least) is None:
            return bottom
        subdomain, self._is_used = self._domain.subdomain, True
        limit = self._level - least
        count = int(subdomain.team.sum(np.count_nonzero(bottom[subdomain.owned] > limit)))
        highest, place = subdomain.locate(bottom)
        total = subdomain.cells.total_count
        most = f", by up to {highest - limit:.4g} m, at {place}" * (count > 0)
        opening = (
            "Warning: the bottom is flat, as parswe deepened" if count == total else "Deepened"
        )
        self._domain.say(
            f"{opening} {count} of {total} cells to mesh.minimum_depth, {least:g} m{most}."
        )
        return np.minimum(bottom, limit)

    def warn_if_unused(self) -> None:
        if self._least is not None and not self._is_used:
            self._domain.say(
                "Warning: mesh.minimum_depth has no effect, as the run's bottom is neither the "
                "mesh's nor topography."
            )
