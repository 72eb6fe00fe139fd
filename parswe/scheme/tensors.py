"""The rows of K for a drag −M u whose rate M is a symmetric tensor.

With a vector as the complex number u + iv, M u = c u + d ū, where c = (xx + yy)/2 and
d = (xx − yy)/2 + i xy. Turning the axes by an angle θ multiplies d by exp(−2iθ).
"""

from typing import Any, NamedTuple

import numpy as np

from parswe.mesh.geometry import corner_offsets
from parswe.scheme.metrics import Metrics
from parswe.scheme.quadratic.energy import side_thicknesses
from parswe.scheme.quadratic.metrics import QuadraticMetrics
from parswe.scheme.state import Flow, Potentials
from parswe.support.arrays import Floats, Indices, dot
from parswe.support.compiled import compiled


class Tensor(NamedTuple):
    """On cells, along east and north or x and y."""

    mean: Floats
    """c."""
    skew: Any
    """d."""

    @classmethod
    def of(cls, xx: Floats, yy: Floats, xy: Floats) -> "Tensor":
        return cls((xx + yy) / 2, (xx - yy) / 2 + 1j * xy)

    def times(self, vector: Floats) -> Floats:
        product = self.mean * (u := vector[0] + 1j * vector[1]) + self.skew * u.conj()
        return np.stack([product.real, product.imag])


def _twice_turned(east: Floats, along: Floats, across: Floats) -> Any:
    """What carries a cell's d to the axes ``along`` and ``across``, which have one length."""
    turn = dot(east, along) + 1j * dot(east, across)
    return (turn / np.abs(turn)) ** 2


@compiled
def _on_triangles(
    polygons: Indices,
    geometry: tuple[Any, Any, Floats],
    fields: tuple[Floats, Floats, Floats, Floats],
    tensor: tuple[Floats, Any],
    rows: tuple[Floats, Floats, Floats],
) -> None:
    (slopes, turns, kites), (psi, chi, lift, thickness) = geometry, fields
    (mean, skew), (by_psi, by_chi, by_corner) = tensor, rows
    for t in range(len(polygons)):
        flux, c, d = 0j, 0.0, 0j
        for corner in range(3):
            i = polygons[t, corner]
            flux += slopes[t, corner] * complex(chi[i], psi[i] + lift[t, corner])
            weight = kites[t, corner] / thickness[i]
            c, d = c + weight * mean[i], d + weight * turns[t, corner] * skew[i]
        force = -(c * flux + d * flux.conjugate())
        for corner in range(3):
            row = slopes[t, corner].conjugate() * force
            by_corner[t, corner] = row.imag
            by_psi[polygons[t, corner]] += row.imag
            by_chi[polygons[t, corner]] += row.real


class TriangleTensors:
    """a = −(Σ r M/h) F on each triangle, which takes energy away over any bottom."""

    def __init__(self, metrics: Metrics) -> None:
        self._subdomain, mesh = metrics.subdomain, metrics.mesh
        corners = corner_offsets(mesh.points, mesh.polygons, mesh.surface)
        along, normal = corners[:, 1], np.cross(corners[:, 1], corners[:, 2])
        along, across = (
            (each / np.linalg.norm(each, axis=-1, keepdims=True))[:, None]
            for each in (along, np.cross(normal, along))
        )
        z = dot(corners, along) + 1j * dot(corners, across)
        twice_area = np.linalg.norm(normal, axis=-1, keepdims=True)
        slopes = 1j * (np.roll(z, 1, axis=1) - np.roll(z, -1, axis=1)) / twice_area
        turns = _twice_turned(mesh.surface.axes(mesh.points)[0][mesh.polygons], along, across)
        self._geometry = slopes, turns, metrics.share * twice_area / 2

    def rows(self, flow: Flow, tensor: Tensor) -> Potentials:
        subdomain, (psi, chi, jumps) = self._subdomain, flow.potentials
        shapes, rows = subdomain.topology.jump_shapes, Potentials.zeros(len(psi), len(jumps))
        by_corner = np.zeros(shapes.shape[:2])
        lift = np.tensordot(shapes, jumps, 1) if len(jumps) else by_corner.copy()
        fields, out = (psi, chi, lift, flow.state.thickness), (*rows[:2], by_corner)
        _on_triangles(subdomain.mesh.polygons, self._geometry, fields, (*tensor,), out)
        if len(jumps):
            rows.jumps[:] = np.tensordot(by_corner * subdomain.owns_polygon[:, None], shapes, 2)
        return rows


class QuadraticTensors:
    """The same at the midpoints of the sides, with the mean of M at their two ends."""

    def __init__(self, metrics: QuadraticMetrics) -> None:
        self._elements = elements = metrics.elements
        self._nodes, self._slopes = elements.nodes(), elements.slopes()
        self._ends = np.stack([elements.corners, np.roll(elements.corners, -1, axis=1)])
        up, along, _ = elements.sides(slice(None))
        east = metrics.mesh.surface.axes(metrics.mesh.points)[0]
        self._turns = _twice_turned(east[self._ends], along, np.cross(up, along))

    def rows(self, flow: Flow, tensor: Tensor) -> Potentials:
        elements, (psi, chi, jumps) = self._elements, flow.potentials
        wide_psi, wide_chi, wide_h = elements.halo.spread(psi, chi, flow.state.thickness)
        thickness = side_thicknesses((self._nodes @ wide_h).reshape(-1, 6))[2]
        nodes, lift = (self._nodes @ (wide_chi + 1j * wide_psi)).reshape(-1, 6), elements.lift()
        flux = np.einsum("tsn,tn->ts", self._slopes, nodes + 1j * (lift @ jumps))
        c = tensor.mean[self._ends].mean(axis=0)
        d = (self._turns * tensor.skew[self._ends]).mean(axis=0)
        force = -elements.tau / 6 / thickness * (c * flux + d * flux.conj())
        at_nodes = np.einsum("tsn,ts->tn", self._slopes.conj(), force)
        elements.halo.cells.accumulate(both := self._nodes.T @ at_nodes.ravel())
        on_cells = both[: len(psi)]
        return Potentials(on_cells.imag, on_cells.real, np.tensordot(at_nodes.imag, lift, 2))
