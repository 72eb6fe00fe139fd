"""The areas and the Laplacian of the quadratic scheme."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from parswe.errors import InputError
from parswe.parallel.subdomain import Subdomain
from parswe.scheme.quadratic.elements import Elements
from parswe.scheme.triangle_energy import TriangleMetrics
from parswe.support.arrays import Floats

# A cell with less of its usual area than this has several times the triangle form's error.
_LEAST_AREA = 0.125
# Every cell's stencil is filled out to the widest one's.
_MOST_NEIGHBOURS = 24


def _refusal(reason: str) -> InputError:
    return InputError(
        f'scheme.kinetic_energy = "quadratic" cannot use this mesh: {reason}. Use "triangle", or a '
        "mesh that is more even there; for a graded one, with more cells or a wider transition."
    )


class QuadraticMetrics(TriangleMetrics):
    """The weights on sides remain those of linear triangles, which serve to precondition."""

    has_harmonic_mean = False
    # The most that the step's stability needs on hexagons, at Froude numbers from 0.1 to 0.9.
    doppler = 3.1
    _name = "quadratic"

    def __init__(self, subdomain: Subdomain) -> None:
        super().__init__(subdomain)
        degrees = np.bincount(self.mesh.edges.cells.ravel(), minlength=len(self.area))
        most, place = subdomain.locate(degrees.astype(float))
        if most > _MOST_NEIGHBOURS:
            raise _refusal(f"the cell at {place} has {most:.0f} neighbours")
        self.elements = Elements(subdomain)
        self._halo, self._w = self.elements.halo, self.elements.pairs.weight
        area = self.elements.area[: len(self.area)]
        shortfall = _LEAST_AREA - area / self.area
        worst, place = subdomain.locate(shortfall)
        if worst > 0:
            count = int(subdomain.team.sum(np.count_nonzero(shortfall[subdomain.owned] > 0)))
            raise _refusal(
                f"its cells change so abruptly in size or shape that {count} would keep "
                f"next to no area, the worst at {place}"
            )
        self.area = area

    @cached_property
    def _diagonal(self) -> Floats:
        return self._both_ways(np.ones(self._halo.count))

    def _both_ways(self, values: Floats) -> Floats:
        return self._w @ values + self._w.T @ values

    def subtract_laplacian(self, values: Floats, out: Floats) -> None:
        [wide], owned = self._halo.spread(values), self.subdomain.owned
        self._halo.cells.accumulate(rows := self._diagonal * wide - self._both_ways(wide))
        out[owned] += rows[owned] / self.area[owned]

    def eigenvalue_bounds(self) -> Floats:
        whole = self._halo.cells.assemble(self._w + self._w.T)
        sums = abs(whole) @ (ones := np.ones(whole.shape[1])) + whole @ ones
        return self.subdomain.cells.with_halo(sums) / self.area

    def wave_depth(self, thickness: Floats) -> Floats:
        return thickness

    def wave_operator(self, thickness: Floats) -> Callable[[Floats], Floats]:
        root = np.sqrt(thickness[self.subdomain.owned])

        def product(values: Floats) -> Floats:
            self.subtract_laplacian(root * values, out := np.zeros_like(values))
            return root * out

        return product
