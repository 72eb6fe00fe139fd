"""Every kind of [mesh] table, and the choice among them."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError

from parswe.inputs.ocean import Ocean
from parswe.mesh.generators.icosahedral import Icosahedral
from parswe.mesh.generators.polygon import Polygon
from parswe.mesh.generators.rectangle import Rectangle
from parswe.mesh.generators.rings import Annulus, Band, Cap, Disk
from parswe.mesh.generators.variable import Variable
from parswe.mesh.recipe import MeshRecipe
from parswe.support.settings import choose, plain

RECIPES: dict[str, type[MeshRecipe]] = {
    "icosahedral": Icosahedral,
    "rectangle": Rectangle,
    "disk": Disk,
    "annulus": Annulus,
    "polygon": Polygon,
    "cap": Cap,
    "band": Band,
    "variable": Variable,
    "ocean": Ocean,
}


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
        error = PydanticCustomError("mistake", message)
        mistake = InitErrorDetails(type=error, loc=(keys["kind"],), input=table[keys["kind"]])
        raise ValidationError.from_exception_data("mesh", [mistake])
    from parswe.mesh.formats.recipe import MeshFile

    return MeshFile.model_validate(table, context=context)
