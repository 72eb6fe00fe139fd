"""Repairing the mesh of a file, with the fields that are on its cells."""

from collections.abc import Callable

import numpy as np

from parswe.mesh.formats.writer import CellField
from parswe.mesh.mesh import Mesh
from parswe.mesh.prepare import say_dropped
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.repair.splitting import repair

_SOURCE = {"long_name": "number from 1 of the input point whose fields the cell has"}


def repair_file(
    recipe: MeshRecipe, planet_radius: float, sweeps: int, say: Callable[[str], None]
) -> tuple[Mesh, dict[str, CellField]]:
    """The repaired mesh and its fields, of which sourceCell leads back to the input.

    A new cell copies its nearest neighbour along the wall, which suits masks and fill values too.
    """
    original = recipe.build(planet_radius)
    say_dropped(original, say)
    mesh, source, flips, splits = repair(original, sweeps)
    if mesh.degree != original.degree:
        say(f"Cut {len(original.polygons)} quadrilaterals into triangles.")
    say(f"Edges flipped: {flips}. Wall edges split: {splits}. Sweeps of smoothing: {sweeps}.")
    fields = {
        name: field._replace(values=field.values[source])
        for name, field in recipe.cell_fields(original).items()
        if name != "sourceCell"
    }
    if fields:
        say(f"Carried over {', '.join(fields)}.")
    ids = original.cell_ids[source].astype(np.int32)
    return mesh, fields | {"sourceCell": CellField(ids, _SOURCE)}
