"""K's null space: a constant χ in each basin, and a constant ψ in each that holds none at 0."""

import math

import numpy as np

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.metrics import Metrics
from parswe.support.arrays import Flags, Floats, Indices
from parswe.support.compiled import compiled


@compiled
def _add_up(runs: Indices, values: Floats, area: Floats, totals: Floats) -> None:
    """Each group's sum, and below it the sum with weights of area."""
    for start, stop, group in runs:
        run, weight, plain, weighted = values[start:stop], area[start:stop], 0.0, 0.0
        for i in range(len(run)):
            plain += run[i]
            weighted += weight[i] * run[i]
        totals[0, group] += plain
        totals[1, group] += weighted


@compiled
def _take_away(runs: Indices, values: Floats, weights: Floats | None, amounts: Floats) -> None:
    for start, stop, group in runs:
        run, amount = values[start:stop], amounts[group]
        if weights is None:
            for i in range(len(run)):
                run[i] -= amount
        else:
            weight = weights[start:stop]
            for i in range(len(run)):
                run[i] -= amount * weight[i]


class NullSpace:
    """Keeps a right-hand side in K's range, and the free constants' area means at zero."""

    def __init__(self, metrics: Metrics, unknowns: Unknowns) -> None:
        subdomain, topology = metrics.subdomain, metrics.subdomain.topology
        self._subdomain, self._team = subdomain, subdomain.team
        self._group_count = 2 * topology.basin_count

        groups, self._area = np.full(unknowns.count, -1), np.zeros(unknowns.count)
        of_psi = np.where(unknowns.is_floating, topology.basin_count + topology.basin, -1)
        groups[unknowns.inner_psi] = of_psi[unknowns.inner]
        groups[unknowns.chi] = topology.basin[subdomain.owned]
        # As with strong walls, ψ is measured from the longest coast, which takes up any net curl.
        is_level = ~np.isin(topology.basin, topology.coast_basin)
        is_level |= (topology.coast >= 0) & ~np.isin(topology.coast, topology.free_coasts)
        self._area[unknowns.inner_psi] = (metrics.area * is_level)[unknowns.inner]
        self._area[unknowns.chi] = metrics.area[subdomain.owned]
        # A basin's cells lie together in memory, so that a few long runs cover the vector.
        ends = np.flatnonzero(np.diff(groups, prepend=-2, append=-2))
        runs = np.column_stack([ends[:-1], ends[1:], groups[ends[:-1]]])
        self._runs = np.ascontiguousarray(runs[runs[:, 2] >= 0])
        extent, self._squared_extent = self._team.sum(self._totals(self._area))
        self._extent = np.where(extent > 0, extent, 1)

    def _totals(self, vector: Floats) -> Floats:
        totals = np.zeros((2, self._group_count))
        _add_up(self._runs, vector, self._area, totals)
        return totals

    def make_solvable(
        self, right_side: Floats, guess: Floats | None = None, square: float = 0.0
    ) -> tuple[float, float]:
        """Take the means of ζ and γ, which no flow can have, out of A (ζ, γ); return its norm.

        The same sum over the ranks serves to `centre` a guess, and to return a second norm, from
        this rank's part of its ``square``.
        """
        vectors = [right_side] if guess is None else [right_side, guess]
        squares = [float(right_side @ right_side), square]
        sums = self._team.sum(np.append(squares, [self._totals(each) for each in vectors]))
        totals = sums[2:].reshape(len(vectors), 2, -1)
        if guess is not None:
            _take_away(self._runs, guess, None, totals[1, 1] / self._extent)
        _take_away(self._runs, right_side, self._area, means := totals[0, 0] / self._extent)
        left = sums[0] - means @ (2 * totals[0, 1] - means * self._squared_extent)
        # What is left of a large mean may be round-off, with a mean of its own.
        is_lost = sums[0] > 1e-300 and left < 1e-6 * sums[0]
        norm = self.make_solvable(right_side)[0] if is_lost else math.sqrt(abs(left))
        return norm, math.sqrt(sums[1])

    def centre(self, solution: Floats) -> None:
        means = self._team.sum(self._totals(solution)[1]) / self._extent
        _take_away(self._runs, solution, None, means)

    def anchors(self) -> Flags:
        """One cell of each basin, where a preconditioner can pin the constant."""
        topology, ids = self._subdomain.topology, self._subdomain.mesh.cell_ids
        first = np.full(topology.basin_count, np.inf)
        np.minimum.at(first, topology.basin, ids.astype(float))
        return ids == self._team.min(first)[topology.basin]
