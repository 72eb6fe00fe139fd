"""What both forms of the scheme provide."""

from typing import NamedTuple, Protocol

from parswe.arrays import Floats
from parswe.scheme.state import Potentials


class Gradient(NamedTuple):
    """The derivatives of energy and enstrophy, from which the bracket makes a tendency."""

    potentials: Potentials
    geopotential: Floats
    potential_vorticity: Floats


class Kernels(Protocol):
    """Arrays on cells come with their halo filled, and results hold on the owned cells.

    A result for the jumps is this rank's part of a sum.
    """

    def set_thickness(self, thickness: Floats) -> None:
        """Make K that of this thickness."""

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        """Write K (ψ, χ) into ``rows``, a row for every cell, on walls too."""

    def kinetic_potential(self, potentials: Potentials, thickness: Floats, out: Floats) -> None:
        """Write the kinetic part of Φ, which is |u|²/2."""

    def mixed_kinetic_potential(
        self,
        potentials: tuple[Potentials, Potentials],
        thickness: tuple[Floats, Floats],
        out: Floats,
    ) -> None:
        """The same, with one factor of each product taken from each of two time levels."""

    def bracket(self, gradient: Gradient, out: Floats) -> Floats:
        """Write the tendencies of h, ζ and γ as rows of ``out``; return those of the jumps' C."""

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        """Write the tendency of h c: that of f + ζ, with c in the place of q."""
