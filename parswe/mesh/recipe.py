"""The [mesh] table of a run file: what all its kinds share."""

from abc import abstractmethod
from collections.abc import Callable

from pydantic import Field

from parswe.mesh.formats.writer import CellField
from parswe.mesh.mesh import Mesh
from parswe.support.settings import Location, Settings


class MeshRecipe(Settings):
    """How to get a mesh: each generator, and reading a file, is a subclass."""

    partition: Location | None = None
    """A file with one 0-based rank a line, to use in place of METIS."""
    minimum_depth: float | None = Field(None, gt=0)
    """A run deepens its bottom to this many metres, wherever it is shallower."""

    @abstractmethod
    def build(self, planet_radius: float) -> Mesh:
        """Make or read the mesh. A spherical one gets the planet's radius."""

    def build_and_say(self, planet_radius: float, say: Callable[[str], None]) -> Mesh:
        """The same, with a line for the log on any field that was read."""
        return self.build(planet_radius)

    def cell_fields(self, mesh: Mesh) -> dict[str, CellField]:
        """What else is known on the cells that `build` gave, to be written with them."""
        return {}

    def estimate_cells(self) -> int | None:
        """Roughly how many cells `build` would give, where that is known without any work."""
        return None
