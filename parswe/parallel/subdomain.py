"""A rank's cells, edges and vertices, joined to those of the other ranks."""

from functools import cached_property

import numpy as np

from parswe.arrays import Flags, Floats
from parswe.parallel.engine import Engine
from parswe.parallel.part import Part
from parswe.parallel.space import Space


class Subdomain:
    """Arrays on cells hold the owned ones first and then one ring of halo.

    An edge belongs to the owner of its first cell, and a polygon to that of its first corner.
    """

    def __init__(self, engine: Engine, part: Part) -> None:
        self.engine, self.team = engine, engine.team
        self.mesh, self.topology, self.bounds = part.mesh, part.topology, part.bounds
        self.owners, self._polygon_ids = part.owners, part.polygon_ids
        self.cells = Space(self.team, part.mesh.cell_ids, part.owners)
        self.owned = slice(self.cells.owned_count)

    @cached_property
    def edges(self) -> Space:
        ends = self.mesh.edges.cells
        first, second = self.mesh.cell_ids[ends].astype(np.int64).T
        ids = first * self.cells.total_count + second
        return Space(self.team, ids, self.owners[ends[:, 0]])

    @cached_property
    def vertices(self) -> Space:
        return Space(self.team, self._polygon_ids, self.owners[self.mesh.polygons[:, 0]])

    @property
    def owns_polygon(self) -> Flags:
        return self.mesh.polygons[:, 0] < self.cells.owned_count

    def gather(self, values: Floats) -> Floats | None:
        """Cell values in the whole mesh's order, on the root; None elsewhere."""
        pieces = self.team.gather((self.mesh.cell_ids[self.owned], values[..., self.owned]))
        if not pieces:
            return None
        whole = np.empty((*values.shape[:-1], self.cells.total_count))
        for ids, piece in pieces:
            whole[..., ids - 1] = piece
        return whole

    def scatter(self, whole: Floats | None) -> Floats:
        """This rank's share, halo and all, of values that the root has for the whole mesh."""
        wanted = self.team.gather(self.mesh.cell_ids)
        return self.team.deal(np.asarray(whole)[..., ids - 1] for ids in wanted)

    def locate(self, badness: Floats) -> tuple[float, str]:
        """The largest of the owned cells' values on any rank, and its place in words."""
        worst = (-np.inf, "nowhere")
        if self.cells.owned_count:
            cell = int(np.argmax(badness[self.owned]))
            worst = (float(badness[cell]), self.mesh.surface.describe(self.mesh.points[cell]))
        return max(self.team.share(worst))
