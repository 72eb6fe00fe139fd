"""The self-attraction and loading of the surface's own height η, on an elastic Earth.

    η_load = Σ β_n η_n        β_n = 3 ρ/ρ_Earth (1 + k′_n − h′_n)/(2n + 1)

η_n is the part of degree n in spherical harmonics, with η = 0 on land.
"""

import numpy as np
import scipy.sparse as sp

from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.support.arrays import Floats

_EARTH_DENSITY = 5514.0
# 1 + k′ − h′ of the Preliminary Reference Earth Model, by degree; it is nearly linear between.
_LOVE = {1: 1.286, 2: 1.686, 3: 1.854, 4: 1.919, 5: 1.981, 6: 2.053, 10: 2.353, 14: 2.609}
_LOVE |= {18: 2.820, 24: 3.066, 32: 3.296, 44: 3.513, 56: 3.651, 100: 3.951}
HIGHEST_DEGREE = max(_LOVE)


def loading_factors(degree: int, density: float) -> Floats:
    """β_n from n = 0, which exerts no force."""
    n = np.arange(degree + 1)
    love = np.interp(n, list(_LOVE), list(_LOVE.values()))
    return 3 * density / _EARTH_DENSITY * love / (2 * n + 1)


def _bilinear(domain: Domain, rings: int) -> sp.csr_matrix:
    """To the cells, from a grid with square boxes whose first and last rings are the poles."""
    spacing, around = np.pi / (rings - 1), 2 * (rings - 1)
    south, east = (np.pi / 2 - domain.y) / spacing, domain.x / spacing
    ring, column = np.floor(south).clip(0, rings - 2).astype(int), np.floor(east).astype(int)
    down, right = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
    weights = np.abs((1 - down - south + ring) * (1 - right - east + column))
    points = (ring + down) * around + (column + right) % around
    cells = np.tile(np.arange(len(ring)), 4)
    return sp.csr_matrix((weights.ravel(), (cells, points.ravel())), (len(ring), rings * around))


class SelfAttraction:
    """What the degrees below one add to its own factor, which all the higher degrees share.

    The transforms are made on a grid, where they are quick. The way there is the transpose of the
    way back, so that the loading has an energy and does no work over a cycle.
    """

    def __init__(self, domain: Domain, area: Floats, degree: int, density: float) -> None:
        self._team, self._owned = domain.subdomain.team, domain.subdomain.owned
        self._angle = area[self._owned] / float(domain.surface.radius or 0) ** 2
        covered, cells = self._team.sum([self._angle.sum(), len(self._angle)])
        # With fewer cells than harmonics, a cell would mostly attract itself.
        if degree > (most := int(np.sqrt(4 * np.pi * cells / covered)) - 1):
            raise InputError(
                f"forcing.tide.loading_degree is {degree}, and this mesh resolves no degree above "
                f"{most}. Lower it, or use a finer mesh."
            )
        rings = max(4 * degree, 60) + 1
        self._shape, self._plan = (rings, 2 * rings - 2), {"spin": 0, "lmax": degree}
        self._to_cells = _bilinear(domain, rings)
        self._to_grid = self._to_cells[self._owned].T
        factors = loading_factors(degree, density)
        self._excess = (factors - factors[-1])[np.triu_indices(degree + 1)[1]]

    def height(self, surface: Floats) -> Floats:
        """On all of a rank's cells, from η on its own. All ranks call this."""
        from ducc0 import sht

        (rings, around), plan = self._shape, self._plan | {"geometry": "CC"}
        grid = (self._to_grid @ (self._angle * surface[self._owned])).reshape(1, rings, around)
        sums = self._team.sum(sht.adjoint_synthesis_2d(map=grid, **plan).view(float))
        load = self._excess * sums.view(complex)
        return (
            self._to_cells @ sht.synthesis_2d(alm=load, ntheta=rings, nphi=around, **plan).ravel()
        )
