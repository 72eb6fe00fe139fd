"""From a recipe to a mesh that is fit to run on: by flips alone, or by a full repair."""

import shlex
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.mesh.formats.writer import CellField
from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import is_sound, negative_edges
from parswe.mesh.recipe import MeshRecipe
from parswe.mesh.repair.flips import flip_edges
from parswe.mesh.repair.splitting import repair
from parswe.support.machine import available_memory

# The least that building and measuring a mesh takes.
_BYTES_A_CELL = 450
_NOT_OF_FILE = {"partition", "minimum_depth"}
_SOURCE = {"long_name": "number from 1 of the input point whose fields the cell has"}


def prepare_mesh(
    recipe: MeshRecipe,
    planet_radius: float,
    say: Callable[[str], None],
    any_triangles: bool = False,
) -> Mesh:
    """Build the mesh and flip the edges that need it. Refuse one that needs more than that.

    A scheme that runs on ``any_triangles`` needs no more.
    """
    _refuse_too_large(recipe.estimate_cells() or 0)
    mesh = recipe.build_and_say(planet_radius, say)
    _say_dropped(mesh, say)
    mesh, flips = flip_edges(mesh)
    if not (any_triangles and mesh.degree == 3) and not is_sound(mesh):
        raise InputError(_refusal(recipe, mesh))
    if flips:
        edges = "1 edge" if flips == 1 else f"{flips} edges"
        say(f"Flipped {edges} to remove negative dual lengths; no cell moved.")
    return mesh


def _say_dropped(mesh: Mesh, say: Callable[[str], None]) -> None:
    if dropped := mesh.input_count - mesh.cell_count:
        say(
            f"Dropped {dropped} of the mesh's {mesh.input_count} cells, which are in no whole "
            "dual polygon; indexToCellID leads back to the input."
        )


def repair_command(recipe: MeshRecipe) -> str:
    """The shell command that repairs the file that a recipe reads, with the keys it needs."""
    keys = recipe.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_OF_FILE)
    file = Path(keys.pop("file"))
    # The mesh's own folder is often read-only.
    words = ["parswe", "mesh", "repair", str(file), str(Path.cwd() / f"{file.stem}-repaired.nc")]
    for key, value in keys.items():
        words += ["--set", f"{key}={value}"]
    return shlex.join(words)


def _refuse_too_large(cells: int) -> None:
    memory = available_memory()
    if cells * _BYTES_A_CELL > memory:
        # A float could overflow.
        count = Decimal(cells)
        raise InputError(
            f"A mesh of about {count:.3g} cells needs {count * _BYTES_A_CELL / 10**9:.3g} GB to "
            f"build, and this machine has {memory / 1e9:.3g} GB. Choose a coarser mesh; lengths "
            "and spacings are in metres."
        )


def _refusal(recipe: MeshRecipe, mesh: Mesh) -> str:
    negative, empty = negative_edges(mesh), mesh.cell_area <= 0
    cell = mesh.edges.cells[negative.argmax(), 0] if negative.any() else empty.argmax()
    file = getattr(recipe, "file", None)
    fault = (
        f"{file or 'The mesh'} has faults that edge flips cannot remove (negative dual lengths: "
        f"{negative.sum()}; cells without a positive area: {empty.sum()}), the first at cell "
        f"{mesh.cell_ids[cell]}, {mesh.surface.describe(mesh.points[cell])}."
    )
    if file is None:
        return f"{fault} Choose keys that give more regular cells."
    if mesh.degree == 3:
        fault += ' It runs as it is with scheme.kinetic_energy = "triangle".'
    command = repair_command(recipe)
    return f"{fault} To repair it, run this and set mesh.file to the result:\n  {command}"


def repair_file(
    recipe: MeshRecipe, planet_radius: float, sweeps: int, say: Callable[[str], None]
) -> tuple[Mesh, dict[str, CellField]]:
    """The repaired mesh and its fields, of which sourceCell leads back to the input.

    A new cell copies its nearest neighbour along the wall, which suits masks and fill values too.
    """
    original = recipe.build_and_say(planet_radius, say)
    _say_dropped(original, say)
    mesh, source, flips, splits = repair(original, sweeps)
    if mesh.degree != original.degree:
        say(f"Cut {len(original.polygons)} quadrilaterals into triangles.")
    say(f"Edges flipped: {flips}. Wall edges split: {splits}. Sweeps of smoothing: {sweeps}.")
    fields = {
        name: field._replace(values=field.values[source])
        for name, field in recipe.cell_fields(original).items()
        if name != "sourceCell"
    }
    if carried := [*fields, *(f"the boundary {name}" for name in mesh.boundaries)]:
        say(f"Carried over {', '.join(carried)}.")
    ids = original.cell_ids[source].astype(np.int32)
    described = _SOURCE | {"input_count": np.int32(original.input_count)}
    return mesh, fields | {"sourceCell": CellField(ids, described)}
