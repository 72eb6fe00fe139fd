"""For each cell without a value, the nearest that has one, on whichever rank it is."""

import numpy as np
from scipy.spatial import KDTree

from parswe.inputs.target import Target
from parswe.mesh.sampling import EQUALLY_NEAR, first_nearest
from parswe.support.arrays import Flags, Floats, Indices

# So many of each rank's cells tell the others how far they need to look.
_SAMPLES = 64


class NearestFilled:
    def __init__(self, target: Target, is_empty: Flags) -> None:
        self._target, self.is_empty, surface = target, is_empty, target.mesh.surface
        box = np.array([*surface.period, 0.0])
        origin = target.lowest_corner() * (box > 0)
        points = surface.wrap(target.mesh.points - origin)
        filled = np.flatnonzero(~is_empty)
        filled = filled[np.argsort(target.numbers[filled])]
        tree, wanted = KDTree(points[filled], boxsize=box), points[is_empty]

        def search(asked: Floats) -> tuple[Floats, Indices, Indices]:
            distance, found = (
                first_nearest(tree, asked) if target.orders_ties else tree.query(asked)
            )
            return distance, target.numbers[filled[found]], filled[found]

        distance, (numbers, cells) = np.full(len(wanted), np.inf), np.zeros((2, len(wanted)), int)
        if len(filled):
            distance, numbers, cells = search(wanted)
        owners = np.full(len(wanted), target.team.rank)
        samples = np.concatenate(target.share(points[filled[:: len(filled) // _SAMPLES + 1]]))
        reach = np.minimum(distance, KDTree(samples, boxsize=box).query(wanted)[0])
        answers = target.ask(
            target.mesh.points[is_empty],
            reach,
            ~is_empty,
            lambda asked, _: search(surface.wrap(asked - origin)),
        )
        for rank, asked, (far, number, cell) in answers:
            is_first = (far <= EQUALLY_NEAR * distance[asked]) & (number < numbers[asked])
            won = asked[wins := is_first | (EQUALLY_NEAR * far < distance[asked])]
            numbers[won], cells[won], owners[won] = number[wins], cell[wins], rank
            distance[asked] = np.minimum(distance[asked], far)
        keys, self._order = np.unique((owners << 32) + cells, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(1, target.team.size) << 32)
        self._sent = target.trade(np.split(keys % 2**32, starts))

    def take(self, values: Floats) -> Floats:
        """For each empty cell, the nearest's values. Cells run along the last axis."""
        pieces = self._target.trade([values[..., cells] for cells in self._sent])
        return np.concatenate(pieces, axis=-1)[..., self._order]
