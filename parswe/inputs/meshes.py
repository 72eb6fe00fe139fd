"""Every kind of [mesh] table, and the choice among them."""

from collections.abc import Mapping
from typing import Any

from parswe.inputs.ocean import Ocean
from parswe.mesh.generators.icosahedral import Icosahedral
from parswe.mesh.generators.polygon import Polygon
from parswe.mesh.generators.rectangle import Rectangle
from parswe.mesh.generators.rings import Annulus, Band, Cap, Disk
from parswe.mesh.generators.variable import Variable
from parswe.mesh.recipe import MeshRecipe
from parswe.support.settings import choose, plain, refusal

_RECIPES = (Icosahedral, Rectangle, Disk, Annulus, Polygon, Cap, Band, Variable, Ocean)
RECIPES = {recipe.model_fields["kind"].default: recipe for recipe in _RECIPES}


def choose_recipe(table: Mapping[str, Any], context: Any = None) -> MeshRecipe:
    """Validate a [mesh] table as a file or as its kind, which is icosahedral by default.

    Mistakes raise pydantic's ValidationError.
    """
    keys = {plain(key): key for key in table}
    if "file" not in keys:
        kind = keys.get("kind", "kind")
        return choose({kind: "icosahedral", **table}, kind, RECIPES, context)
    if "kind" in keys:
        message = "cannot go with file: give kind to generate a mesh, or file to read one"
        raise refusal(table, keys["kind"], message)
    from parswe.mesh.formats.recipe import MeshFile

    return MeshFile.model_validate(table, context=context)
