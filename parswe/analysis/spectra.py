"""Spectra of kinetic energy and enstrophy, on a whole sphere or a doubly periodic plane."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from parswe.errors import InputError
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats, Indices

_ACCURACY = 1e-11


class Spectra(NamedTuple):
    """Each array has one entry a wavenumber, and sums to the mean over the domain."""

    wavenumber: Indices
    """1, 2, ...: a harmonic's degree, or the waves that fit in a plane's longer period."""
    rotational: Floats
    """The part of ½|u|² that has vorticity, in m²/s²."""
    divergent: Floats
    """The part that has divergence."""
    enstrophy: Floats
    """½ζ², in 1/s²."""

    @property
    def kinetic_energy(self) -> Floats:
        """½|u|², in m²/s², without a plane's uniform flow."""
        return self.rotational + self.divergent


class _Waves(NamedTuple):
    """Waves that are orthogonal, and whose squares have a mean of 1."""

    wavenumber: Indices
    eigenvalue: Floats
    """Of minus the Laplacian."""
    to_cells: Callable[[Floats], Floats]
    """From an amplitude for each wave to their sum on the cells."""
    transposed: Callable[[Floats], Floats]
    highest: int
    """The last wavenumber."""


def measure_spectra(mesh: Mesh, vorticity: Floats, divergence: Floats) -> Spectra:
    """The spectra of one flow, from its relative vorticity and divergence on the mesh's cells.

    Waves are fitted by area-weighted least squares, down to a wavelength of twice the longest
    distance between neighbours. What is shorter is left out. One process does all the work.
    Raises InputError if the mesh has walls.
    """
    if mesh.has_walls:
        raise InputError(
            "Spectra need a whole sphere or a doubly periodic plane, and this mesh has walls."
        )
    for name, values in (("vorticity", vorticity), ("divergence", divergence)):
        if np.shape(values) != (mesh.cell_count,) or not np.isfinite(values).all():
            raise InputError(
                f"Spectra need a finite {name} on each of the mesh's {mesh.cell_count} cells."
            )
    waves = _harmonics(mesh) if mesh.surface.is_sphere else _plane_waves(mesh)
    per_eigenvalue = 1 / np.where(waves.wavenumber > 0, waves.eigenvalue, np.inf)
    spin, spread = (_fit(waves, mesh, each) ** 2 / 2 for each in (vorticity, divergence))
    sums = (
        np.bincount(waves.wavenumber, each, waves.highest + 1)[1:].astype(float)
        for each in (spin * per_eigenvalue, spread * per_eigenvalue, spin)
    )
    return Spectra(np.arange(1, waves.highest + 1), *sums)


def _fit(waves: _Waves, mesh: Mesh, values: Floats) -> Floats:
    # Area weights alone would leak the long waves' energy into the short ones, and bury them.
    weights = mesh.cell_area / mesh.cell_area.sum()
    normal = LinearOperator(
        (len(waves.wavenumber),) * 2,
        lambda amplitudes: waves.transposed(weights * waves.to_cells(amplitudes)),
        dtype=float,
    )
    return cg(normal, waves.transposed(weights * values), rtol=1e-9, maxiter=100)[0]


def _harmonics(mesh: Mesh) -> _Waves:
    from ducc0 import sht

    radius = float(mesh.surface.radius or 0)
    highest = int(np.pi * radius / mesh.cell_distance.max())
    longitude, latitude = mesh.surface.coordinates(mesh.points)
    places = np.column_stack([np.pi / 2 - latitude, longitude % (2 * np.pi)])
    plan = {"spin": 0, "lmax": highest, "loc": places, "epsilon": _ACCURACY}
    order, degree = np.triu_indices(highest + 1)
    # Each order above 0 stands for its negative too.
    images = np.where(order > 0, 2, 1)
    scale = np.sqrt(4 * np.pi / images)

    def to_cells(amplitudes: Floats) -> Floats:
        return sht.synthesis_general(alm=scale * amplitudes.view(complex)[None], **plan)[0]

    def transposed(values: Floats) -> Floats:
        sums = sht.adjoint_synthesis_general(map=values[None], **plan)[0]
        return (scale * images * sums).view(float)

    degree = degree.repeat(2)
    return _Waves(degree, degree * (degree + 1) / radius**2, to_cells, transposed, highest)


def _plane_waves(mesh: Mesh) -> _Waves:
    """The waves are cos k·x + sin k·x, which are real and orthogonal over every k."""
    from ducc0 import nufft

    periods = np.array(mesh.surface.period)
    longer = periods.max()
    # The last ring of wavenumbers must be whole, and stay short of the wave of two cells.
    highest = max(int(longer / (2 * mesh.cell_distance.max()) - 0.5), 0)
    reach = np.ceil((highest + 0.5) * periods / longer).astype(int)
    along_x, along_y = np.ogrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
    size = np.hypot(along_x / periods[0], along_y / periods[1]) * longer
    kept = size < highest + 0.5
    plan = {"coord": 2 * np.pi * mesh.points[:, :2] / periods, "epsilon": _ACCURACY}

    def to_cells(amplitudes: Floats) -> Floats:
        grid = np.zeros(kept.shape, complex)
        grid[kept] = amplitudes
        sums = nufft.u2nu(grid=grid, forward=False, **plan)
        return sums.real + sums.imag

    def transposed(values: Floats) -> Floats:
        grid = np.zeros(kept.shape, complex)
        nufft.nu2u(points=values.astype(complex), forward=False, out=grid, **plan)
        return (grid.real + grid.imag)[kept]

    rings = np.floor(size[kept] + 0.5).astype(int)
    eigenvalue = (2 * np.pi * size[kept] / longer) ** 2
    return _Waves(rings, eigenvalue, to_cells, transposed, highest)
