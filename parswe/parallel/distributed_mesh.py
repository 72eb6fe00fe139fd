"""From a recipe to a mesh that the ranks share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from parswe.mesh.formats.writer import mesh_attributes, mesh_dimensions, mesh_variables
from parswe.mesh.mesh import Mesh
from parswe.mesh.prepare import prepare_mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.parallel import decomposed
from parswe.parallel.engine import Engine
from parswe.parallel.memory_limit import require_memory
from parswe.parallel.mesh_part import MeshPart, assign_ranks, cut
from parswe.parallel.subdomain import PIECE_CELLS, Subdomain


class DistributedMesh:
    """The root cuts up the whole mesh, unless a file has each rank's part ready."""

    def __init__(
        self,
        engine: Engine,
        recipe: MeshRecipe,
        radius: float,
        say: Callable[[str], None],
        any_triangles: bool = False,
    ) -> None:
        self._team = team = engine.team
        self._recipe, self._radius, self._say = recipe, radius, say
        self._whole: Mesh | None = None
        self._file = team.on_root(self._file_of_parts, any_triangles)
        parts: Iterator[MeshPart] = iter(())
        if self._file is None:
            require_memory(team, recipe.estimate_cells() or 0)
            with team.together():
                if team.is_root:
                    mesh = prepare_mesh(recipe, radius, say, any_triangles)
                    ranks = assign_ranks(mesh, team.size, recipe.partition, say)
                    parts = cut(mesh, ranks, team.size)
                    # A copy has none of the edges and geometry, which take most of the memory.
                    self._whole = replace(mesh) if mesh.cell_count > PIECE_CELLS else mesh
                    del mesh
            part = team.deal(parts)
        else:
            with team.together():
                part = decomposed.read_part(self._file, team.rank)
        del parts
        require_memory(team, part.mesh.input_count)
        self.subdomain = Subdomain(engine, part)

    @property
    def is_decomposed(self) -> bool:
        return self._file is not None

    @property
    def file(self) -> Path | None:
        """That from which each rank has read its own part."""
        return self._file

    def _file_of_parts(self, any_triangles: bool) -> Path | None:
        file = getattr(self._recipe, "file", None)
        keys = self._recipe.model_dump(exclude_defaults=True, exclude={"minimum_depth"})
        if keys.keys() != {"file"} or file is None:
            return None
        if (header := decomposed.read_header(file)) is None or not (
            header.is_sound or any_triangles
        ):
            return None
        if header.ranks == self._team.size and header.radius in (None, self._radius):
            return file
        sphere = f" and a radius of {header.radius:g} m" if header.radius else ""
        self._say(f"{file} is decomposed for {header.ranks} ranks{sphere}; reading it whole.")
        return None

    def whole(self) -> Mesh:
        """The whole mesh, for the root alone. A decomposed one is read only if this is called."""
        if self._whole is None:
            self._whole = self._recipe.build(self._radius)
        return self._whole

    @contextmanager
    def describe(self) -> Iterator[decomposed.Description]:
        """The whole mesh in the form of MPAS, for the root alone."""
        if self._file is not None:
            with decomposed.describe_file(self._file) as description:
                yield description
        else:
            mesh = self.whole()
            self._whole = replace(mesh)
            yield mesh_attributes(mesh), mesh_dimensions(mesh), mesh_variables(mesh, full=False)
