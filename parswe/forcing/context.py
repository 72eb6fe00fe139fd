"""What the forcing terms of one layer share."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from parswe.inputs.series import Series
from parswe.scheme.background import Background
from parswe.scheme.catalog import Scheme
from parswe.scheme.column import Place
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats, Indices

Kept = TypeVar("Kept")


class Context:
    def __init__(self, scheme: Scheme, background: Background, place: Place | None = None) -> None:
        self.place = place or Place(background)
        self.domain, self.topography = background.domain, background.topography
        self.initial_thickness = background.initial_thickness
        self.rest_thickness, self.coriolis = background.rest_thickness, background.coriolis
        self.metrics, self.unknowns = scheme.metrics, scheme.unknowns
        self.velocity, self.bracket, self.boundary = scheme.velocity, scheme.bracket, scheme.walls
        self.duration = self.dt = 0.0
        """The length of the run, and of the step being taken."""
        self.walls = np.flatnonzero(self.domain.subdomain.topology.coast >= 0)
        self.open_cells = self.walls[:0]
        """Those of the walls' cells that are on an open boundary."""
        self.step = 0.0, 0.0
        """The start and the end of the step being taken."""
        self._new_kinetic_energy = scheme.new_kinetic_energy
        self.opened: dict[int, list[Series]] = {}
        self._kept: dict[int, Any] = {}

    @cached_property
    def kinetic(self) -> KineticEnergy:
        """That of a layer 1 m thick, whose K is minus the Laplacian of a velocity."""
        kinetic = self._new_kinetic_energy()
        kinetic.set_thickness(np.ones_like(self.initial_thickness))
        return kinetic

    @cached_property
    def largest_eigenvalue(self) -> Floats:
        """Each cell's bound on the eigenvalues of −∇², in 1/m²."""
        return self.metrics.eigenvalue_bounds()

    @cached_property
    def zonal_walls(self) -> Indices:
        """The wall cells whose wall runs more east and west than north and south."""
        mesh = self.metrics.mesh
        ends = mesh.edges.cells[mesh.edges.on_wall]
        along = mesh.surface.displacement(*mesh.points[ends.T])
        east, north = (
            np.abs(np.einsum("eck,ek->ec", axis, along))
            for axis in mesh.surface.axes(mesh.points[ends])
        )
        excess = np.bincount(ends.ravel(), (east - north).ravel(), mesh.cell_count).astype(float)
        self.domain.subdomain.cells.exchange(excess)
        return self.walls[excess[self.walls] > 0]

    def keep(self, term: object, make: Callable[[], Kept]) -> Kept:
        """What a term has prepared for this model, made on first use."""
        if id(term) not in self._kept:
            self._kept[id(term)] = make()
        return self._kept[id(term)]

    def series(self, term: object) -> list[Series]:
        """The fields that a term `needs`."""
        return self.opened.get(id(term), [])

    def carry(self, flux: Potentials, concentration: Floats) -> Floats:
        """The rate at which a mass flux brings a substance to each cell."""
        rate = np.zeros_like(concentration)
        self.bracket.transport(flux, concentration, rate)
        return rate

    def laplacian(self, flux: Potentials) -> Potentials:
        """Curl and divergence of k × ∇ψ + ∇χ, halo and all, with no slip on walls.

        The result's jumps are this rank's part of the rates of change of the periods' C.
        """
        rows = self.kinetic.product(flux)
        curl, divergence = (-row / self.metrics.area for row in rows[:2])
        self.domain.subdomain.cells.exchange(curl, divergence)
        return Potentials(curl, divergence, -rows.jumps)
