"""K's null space: a constant χ in each basin, and a constant ψ in each that has no coast."""

import numpy as np

from parswe.scheme.boundaries import Unknowns
from parswe.scheme.metrics import Metrics
from parswe.support.arrays import Flags, Floats, Indices
from parswe.support.compiled import compiled


@compiled
def _add_up(runs: Indices, values: Floats, weights: Floats | None, totals: Floats) -> None:
    for start, stop, group in runs:
        run, total = values[start:stop], 0.0
        if weights is None:
            for i in range(len(run)):
                total += run[i]
        else:
            weight = weights[start:stop]
            for i in range(len(run)):
                total += weight[i] * run[i]
        totals[group] += total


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
        self.is_closed = ~np.isin(topology.basin, topology.coast_basin)
        """Whether each cell's basin has no coast."""

        groups, self._area = np.full(unknowns.count, -1), np.zeros(unknowns.count)
        of_psi = np.where(self.is_closed, topology.basin_count + topology.basin, -1)
        groups[unknowns.inner_psi] = of_psi[unknowns.inner]
        groups[unknowns.chi] = topology.basin[subdomain.owned]
        self._area[unknowns.inner_psi] = metrics.area[unknowns.inner]
        self._area[unknowns.chi] = metrics.area[subdomain.owned]
        # A basin's cells lie together in memory, so that a few long runs cover the vector.
        ends = np.flatnonzero(np.diff(groups, prepend=-2, append=-2))
        runs = np.column_stack([ends[:-1], ends[1:], groups[ends[:-1]]])
        self._runs = np.ascontiguousarray(runs[runs[:, 2] >= 0])
        extent = self._totals(self._area, None)
        self._extent = np.where(extent > 0, extent, 1)

    def _totals(self, vector: Floats, weights: Floats | None) -> Floats:
        totals = np.zeros(self._group_count)
        _add_up(self._runs, vector, weights, totals)
        return self._team.sum(totals)

    def make_solvable(self, right_side: Floats) -> None:
        """Take the means of ζ and γ, which no flow can have, out of A (ζ, γ)."""
        _take_away(
            self._runs, right_side, self._area, self._totals(right_side, None) / self._extent
        )

    def centre(self, solution: Floats) -> None:
        _take_away(self._runs, solution, None, self._totals(solution, self._area) / self._extent)

    def anchors(self) -> Flags:
        """One cell of each basin, where a preconditioner can pin the constant."""
        topology, ids = self._subdomain.topology, self._subdomain.mesh.cell_ids
        first = np.full(topology.basin_count, np.inf)
        np.minimum.at(first, topology.basin, ids.astype(float))
        return ids == self._team.min(first)[topology.basin]
