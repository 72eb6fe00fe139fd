"""A rank's cells, edges and vertices, joined to those of the other ranks."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from parswe.parallel.engine import Engine
from parswe.parallel.index_map import IndexMap
from parswe.parallel.mesh_part import MeshPart
from parswe.support.arrays import Flags, Floats, Indices, chunks

PIECE_CELLS = 2**18
"""The most cells of a field that pass through the root at once."""


class Subdomain:
    """Arrays on cells hold the owned ones first and then one ring of halo.

    An edge belongs to the owner of its first cell, and a polygon to that of its first corner.
    """

    def __init__(self, engine: Engine, part: MeshPart) -> None:
        self.engine, self.team = engine, engine.team
        self.mesh, self.topology, self.bounds = part.mesh, part.topology, part.bounds
        self.owners, self.polygon_ids = part.owners, part.polygon_ids
        self.cells = IndexMap(self.team, part.mesh.cell_ids, part.owners)
        self.owned = slice(self.cells.owned_count)

    @cached_property
    def edges(self) -> IndexMap:
        ends = self.mesh.edges.cells
        first, second = self.mesh.cell_ids[ends].astype(np.int64).T
        ids = first * self.cells.total_count + second
        return IndexMap(self.team, ids, self.owners[ends[:, 0]])

    @cached_property
    def vertices(self) -> IndexMap:
        return IndexMap(self.team, self.polygon_ids, self.owners[self.mesh.polygons[:, 0]])

    @property
    def owns_polygon(self) -> Flags:
        return self.mesh.polygons[:, 0] < self.cells.owned_count

    def _spans(self, ids: Indices) -> Iterator[tuple[slice, Indices, Indices]]:
        """Each piece of the whole mesh, which of these cells are in it, and their places there."""
        for span in chunks(self.cells.total_count, PIECE_CELLS):
            mine = np.flatnonzero((ids > span.start) & (ids <= span.stop))
            yield span, mine, ids[mine] - 1 - span.start

    def pieces(self, values: Floats) -> Iterator[tuple[slice, Floats]]:
        """A field in the whole mesh's order, a bounded piece at a time.

        Every rank must run through this, but only the root receives the pieces.
        """
        for span, mine, places in self._spans(self.mesh.cell_ids[self.owned]):
            if gathered := self.team.gather((places, values[mine])):
                piece = np.empty(span.stop - span.start, values.dtype)
                for where, part in gathered:
                    piece[where] = part
                yield span, piece

    def take(self, read: Callable[[slice], Floats]) -> Floats:
        """This rank's share, halo and all, of a field that the root reads a piece at a time."""
        values = np.empty(self.mesh.cell_count)
        for span, mine, places in self._spans(self.mesh.cell_ids):
            values[mine] = self.team.on_root(read, span)[places]
        return values

    def gather(self, values: Floats) -> Floats:
        """A field in the whole mesh's order, on every rank."""
        pieces = [piece for _, piece in self.pieces(values)]
        return np.concatenate(self.team.broadcast(pieces))

    def nearest(self, point: Floats) -> tuple[int, Floats]:
        """The id and the place of the cell nearest to a point, on whichever rank it is."""
        ids, points = self.mesh.cell_ids, self.mesh.points
        distance = np.linalg.norm(self.mesh.surface.displacement(point, points), axis=1)
        mine = [(distance[i], ids[i], tuple(points[i])) for i in np.lexsort((ids, distance))[:1]]
        _, cell, place = min(each for offers in self.team.share(mine) for each in offers)
        return int(cell), np.array(place)

    def locate(self, badness: Floats) -> tuple[float, str]:
        """The largest of the owned cells' values on any rank, and its place in words."""
        worst = (-np.inf, "nowhere")
        if self.cells.owned_count:
            cell = int(np.argmax(badness[self.owned]))
            place = self.mesh.surface.describe(self.mesh.points[cell], np.ptp(self.bounds, 0).max())
            worst = (float(badness[cell]), place)
        return max(self.team.share(worst))
