"""What a kinetic energy provides, and what those in matrix form share."""

from abc import ABC, abstractmethod

import numpy as np

from parswe.scheme.differences import Differences, EdgeDifferences
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats

Pair = tuple[Differences, Differences]
"""For ψ, and for χ."""
Level = tuple[Potentials, Floats]
"""The potentials and the thickness at one time."""


class KineticEnergy(ABC):
    """½ xᵀK x for x = (ψ, χ). Arrays come with their halo, and results hold on the owned cells."""

    @abstractmethod
    def set_thickness(self, thickness: Floats) -> None:
        """Make K that of this thickness."""

    @abstractmethod
    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        """Write K x: a row for every cell, on walls too, and this rank's part of the jumps'."""

    @abstractmethod
    def mixed_potential(self, early: Level, late: Level, out: Floats) -> None:
        """`potential`, with one factor of each product taken from each of two time levels."""

    def product(self, potentials: Potentials) -> Potentials:
        self.multiply(potentials, rows := Potentials(*map(np.zeros_like, potentials)))
        return rows

    def potential(self, potentials: Potentials, thickness: Floats, out: Floats) -> None:
        """Write the kinetic part of Φ, which is |u|²/2."""
        self.mixed_potential((potentials, thickness), (potentials, thickness), out)

    def squared_speed(self, potentials: Potentials, thickness: Floats) -> Floats:
        half = np.zeros_like(thickness)
        self.potential(potentials, thickness, half)
        return 2 * np.abs(half)


class MatrixEnergy(KineticEnergy):
    """Σ m k over edges or polygons, where m is a mean of 1/h and k is quadratic in Δ and δ."""

    def __init__(self, differences: EdgeDifferences) -> None:
        self._differences, self._owned, self._m = differences, differences.owned, np.zeros(0)

    @abstractmethod
    def inverse_thickness(self, thickness: Floats) -> Floats:
        """m."""

    @abstractmethod
    def derivative(self, m: Floats, psi: Differences, chi: Differences) -> Pair:
        """Of Σ m k, with respect to the differences of ψ and of χ."""

    @abstractmethod
    def density(self, first: Pair, second: Pair) -> Floats:
        """The symmetric bilinear form of k."""

    @abstractmethod
    def to_cells(self, k: Floats, h_0: Floats, h_1: Floats) -> Floats:
        """The fall of Σ m k with each cell's thickness, between two levels of it."""

    def set_thickness(self, thickness: Floats) -> None:
        self._m = self.inverse_thickness(thickness[self._owned])

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        differences = self._differences
        by_psi, by_chi = self.derivative(self._m, *differences.of(potentials))
        rows.streamfunction[self._owned] = differences.on_cells(by_psi)
        rows.velocity_potential[self._owned] = differences.on_cells(by_chi)
        rows.jumps[:] = differences.on_jumps(by_psi)

    def mixed_potential(self, early: Level, late: Level, out: Floats) -> None:
        k = self.density(self._differences.of(early[0]), self._differences.of(late[0]))
        h_0, h_1 = early[1][self._owned], late[1][self._owned]
        out[self._owned] = self.to_cells(k, h_0, h_1) / self._differences.area
