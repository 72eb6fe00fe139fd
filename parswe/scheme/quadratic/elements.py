"""The triangles that a rank owns, on each of which a field is a quadratic.

A triangle has six *nodes*: its corners, with the cells' values a, and then its sides, with the a′
of midpoints.py. Side s runs from corner 0 = s to corner 1 = s + 1, and faces corner 2. With

    m = (x₀ + x₁)/2        u = x₁ − x₀        v = x₂ − m, on a sphere less its part along m
    σ = u·v/|u|²           τ = |u × v|/|u|²

the slopes at m, along and across the side and times its length, are

    Xa = a₁ − a₀           Ya = [a₂ − (a₀ + a₁)/2 + 2 (a′₁₂ + a′₂₀ − a′₀₁) − σ Xa]/τ

Each midpoint stands for a third of the triangle: W = τ |u|²/6, times (radius/|m|)² on a sphere.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from parswe.mesh.geometry import corner_offsets
from parswe.parallel.subdomain import Subdomain
from parswe.parallel.wide_halo import WideHalo
from parswe.scheme.operators import rows_of
from parswe.scheme.quadratic.centring import Centring
from parswe.scheme.quadratic.midpoints import find_stencils
from parswe.support.arrays import Floats, Indices, chunks, dot

# X, and Y's bracket, from the six nodes: a row for each side.
_OWN, _NEXT, _FACING = (np.roll(np.eye(3), shift, axis=1) for shift in range(3))
_ALONG = np.hstack([_NEXT - _OWN, 0 * _OWN])
_INWARD = np.hstack([_FACING - (_OWN + _NEXT) / 2, 2 * (_NEXT + _FACING - _OWN)])
MIDDLE = np.hstack([(_OWN + _NEXT) / 2, _OWN])
"""The value at each side's midpoint, from the six nodes."""
ALL = slice(None)


class Pairs(NamedTuple):
    """This rank's part of w: minus the entries of Σ τ/6 (XᵀX + YᵀY), about 18 for each cell."""

    weight: sp.csr_matrix
    """Each pair is in the row of its first cell."""
    lift: Floats
    """(pairs, jumps). What a unit jump adds to w Δψ."""


def block_diagonal(blocks: Floats) -> sp.csr_matrix:
    count, rows, columns = blocks.shape
    starts = columns * np.arange(count * rows + 1)
    indices = np.arange(count * columns).reshape(count, columns).repeat(rows, axis=0)
    return sp.csr_matrix((blocks.ravel(), indices.ravel(), starts), (count * rows, count * columns))


class Elements:
    """Cells are counted in the wide halo, and edges among the sides of these triangles."""

    def __init__(self, subdomain: Subdomain) -> None:
        self.subdomain, mesh, mine = subdomain, subdomain.mesh, subdomain.owns_polygon
        self.halo = halo = WideHalo(subdomain)
        self.corners: Indices = mesh.polygons[mine].astype(np.int32)
        edges, of_side = np.unique(mesh.edges.of_side[mine], return_inverse=True)
        self.ends, self.of_side = mesh.edges.cells[edges], of_side.astype(np.int32).reshape(-1, 3)
        edge_area = self.sum_sides(self._measure_sides())

        stencils, has_gradient = find_stencils(subdomain, halo, self.ends)
        centring = Centring(subdomain, halo, stencils, self.ends)
        weights = stencils.weights + centring.change(edge_area, has_gradient)
        self.midpoints = stencils.matrix(weights, halo.count)
        """S."""
        on_ends = np.bincount(self.ends.ravel(), edge_area.repeat(2) / 2, halo.count)
        self.area = halo.total(on_ends + self.midpoints.T @ edge_area)
        """A = Σ W (½ [i ∈ e] + S_ei)."""

        self.corner_lift = subdomain.topology.jump_shapes[mine]
        self.edge_lift = np.einsum("ek,ekj->ej", weights, stencils.rises)
        """What a unit jump adds to ψ at each corner, and to ψ′ on each edge."""
        rises = np.moveaxis(stencils.rises, 2, 0)
        self.pairs = self._find_pairs([stencils.matrix(weights * r, halo.count) for r in rises])

    def parts(self) -> Iterator[slice]:
        """At least one."""
        return chunks(max(len(self.corners), 1), 2**15)

    def sum_sides(self, values: Floats) -> Floats:
        return np.bincount(self.of_side.ravel(), values.ravel(), len(self.ends)).astype(float)

    def sides(self, part: slice) -> tuple[Floats, Floats, Floats]:
        """(triangles, 3, 3) each: the unit normal at m, and u and v as seen on the surface."""
        mesh, corners = self.subdomain.mesh, self.corners[part]
        start = corner_offsets(mesh.points, corners, mesh.surface)
        u = np.roll(start, -1, axis=1) - start
        middle, v = (
            mesh.points[corners[:, :1]] + start + u / 2,
            np.roll(start, 1, 1) - start - u / 2,
        )
        up = mesh.surface.up(middle)
        scale = mesh.surface.radius / dot(middle, up)[..., None] if mesh.surface.radius else 1.0
        return up, scale * u, scale * (v - dot(v, up)[..., None] * up)

    def _measure_sides(self) -> Floats:
        """Find σ and τ, and return W."""
        self.sigma, self.tau = np.empty(self.corners.shape), np.empty(self.corners.shape)
        area = np.empty(self.corners.shape)
        for part in self.parts():
            up, u, v = self.sides(part)
            area[part] = dot(np.cross(u, v), up) / 6
            self.sigma[part], self.tau[part] = dot(u, v) / dot(u, u), 6 * area[part] / dot(u, u)
        return area

    def slopes(self, part: slice = ALL) -> Floats:
        """(triangles, 3, 6). X + iY, from the nodes to the sides."""
        sigma, tau = self.sigma[part, :, None], self.tau[part, :, None]
        return _ALONG + 1j * (_INWARD - sigma * _ALONG) / tau

    def nodes(self, part: slice = ALL) -> sp.csr_matrix:
        """From cells to the six nodes of each triangle in turn."""
        return self._interleave(part, 1.0, self.midpoints[self.of_side[part].ravel()])

    def lift(self, part: slice = ALL) -> Floats:
        """(triangles, 6, jumps). What a unit jump adds to ψ at each node."""
        return np.concatenate([self.corner_lift[part], self.edge_lift[self.of_side[part]]], axis=1)

    def _interleave(
        self, part: slice, at_corners: Floats | float, sides: sp.csr_matrix
    ) -> sp.csr_matrix:
        corners = rows_of(self.corners[part].reshape(-1, 1), at_corners, self.halo.count)
        order = np.arange(2 * corners.shape[0]).reshape(2, -1, 3).swapaxes(0, 1)
        return sp.vstack([corners, sides], format="csr")[order.ravel()]

    def _find_pairs(self, lifted: list[sp.csr_matrix]) -> Pairs:
        """``lifted`` are S's entries, each times a jump's rise from the edge's first cell.

        On a narrow period two cells may be joined both ways round, so the lift is summed as w is.
        """
        shape = (self.halo.count,) * 2
        sums = [sp.csr_matrix(shape) for _ in range(1 + len(lifted))]
        for part in self.parts():
            slopes, nodes, edges = self.slopes(part), self.nodes(part), self.of_side[part].ravel()
            blocks = (slopes.conj().swapaxes(1, 2) * self.tau[part, None] / 6 @ slopes).real
            rows = nodes.T.tocsr() @ block_diagonal(blocks)
            sums[0] -= sp.triu(rows @ nodes, 1, "csr")
            is_forward = (self.ends[self.of_side[part], 0] == self.corners[part])[..., None]
            lift = self.corner_lift[part]
            at_first = np.where(is_forward, lift, np.roll(lift, -1, axis=1))
            for jump, entries in enumerate(lifted):
                sides = entries[edges] + self.midpoints[edges].multiply(
                    at_first[..., jump].reshape(-1, 1)
                )
                moment = rows @ self._interleave(part, lift[..., jump].reshape(-1, 1), sides)
                sums[1 + jump] -= sp.triu(moment - moment.T, 1, "csr")
        if not lifted:
            return Pairs(sums[0], np.zeros((sums[0].nnz, 0)))
        pattern = sp.csr_matrix(sum(map(abs, sums)))
        first, second = pattern.nonzero()
        # SciPy answers an empty index with a sparse array.
        values = np.array(
            [sp.csr_array(each)[first, second] if len(first) else first for each in sums], float
        )
        pattern.data = values[0]
        return Pairs(pattern, np.ascontiguousarray(values[1:].T))
