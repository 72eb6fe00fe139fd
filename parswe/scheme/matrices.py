"""The scheme term by term, in distributed matrices: its definition, for any dual polygon.

Δa = D a and δa = T a are differences along and across an edge, â is the mean on it, and w = l/d.
"""

from typing import NamedTuple

import numpy as np

from parswe.arrays import Floats
from parswe.scheme.kernels import Gradient
from parswe.scheme.metrics import Metrics
from parswe.scheme.operators import Operators, rows_of
from parswe.scheme.state import Potentials


class Differences(NamedTuple):
    """A field's Δ and δ on edges, or what multiplies them in a sum over edges."""

    along: Floats
    across: Floats


class EdgeEnergy:
    """The paper's: Σ_e k_e/ĥ with k_e = ½ [w (Δψ² + Δχ²) + Δψ δχ − δψ Δχ]."""

    def __init__(self, operators: Operators) -> None:
        self._mean = operators.cell_to_edge
        self._w = operators.dual_length / operators.cell_distance

    def inverse_thickness(self, thickness: Floats) -> Floats:
        """m, which multiplies k."""
        return 1 / (self._mean @ thickness)

    def to_cells(self, k: Floats, h_0: Floats, h_1: Floats) -> Floats:
        """The fall of Σ m k with each cell's thickness, between two levels of it."""
        return self._mean.T @ (k / ((self._mean @ h_0) * (self._mean @ h_1)))

    def derivative(
        self, m: Floats, psi: Differences, chi: Differences
    ) -> tuple[Differences, Differences]:
        """Of Σ m k, with respect to the differences of ψ and of χ."""
        w = self._w
        return (
            Differences(m * (w * psi.along + chi.across / 2), -m * chi.along / 2),
            Differences(m * (w * chi.along - psi.across / 2), m * psi.along / 2),
        )

    def density(self, first: tuple[Differences, ...], second: tuple[Differences, ...]) -> Floats:
        """The symmetric bilinear form of k."""
        slopes = self.derivative(np.ones_like(self._w), *first)
        pairs = zip(slopes, second, strict=True)
        return np.sum([s.along * d.along + s.across * d.across for s, d in pairs], axis=0) / 2


class TriangleEnergy:
    """Σ_ν k_ν Σ r/h with k_ν = ½ [Σ_s w_s (Δ_sψ² + Δ_sχ²) + Δ_0ψ Δ_1χ − Δ_1ψ Δ_0χ]."""

    def __init__(self, operators: Operators, metrics: Metrics) -> None:
        self._mean = operators.cell_to_vertex
        edges, spaces = metrics.mesh.edges, (operators.vertices, operators.edges)
        matrix, width = metrics.subdomain.engine.matrix, len(edges.cells)
        self._weigh = matrix(rows_of(edges.of_side, metrics.kinetic_weight, width), *spaces)
        self._side_0, self._side_1 = (
            matrix(rows_of(edges.of_side[:, [s]], edges.side_sign[:, [s]], width), *spaces)
            for s in (0, 1)
        )

    def inverse_thickness(self, thickness: Floats) -> Floats:
        return self._mean @ (1 / thickness)

    def to_cells(self, k: Floats, h_0: Floats, h_1: Floats) -> Floats:
        return self._mean.T @ k / (h_0 * h_1)

    def derivative(
        self, m: Floats, psi: Differences, chi: Differences
    ) -> tuple[Differences, Differences]:
        first, second = self._side_0, self._side_1

        def turn(along: Floats) -> Floats:
            return (first.T @ (m * (second @ along)) - second.T @ (m * (first @ along))) / 2

        weight = self._weigh.T @ m
        none = np.zeros_like(weight)
        return (
            Differences(weight * psi.along + turn(chi.along), none),
            Differences(weight * chi.along - turn(psi.along), none),
        )

    def density(self, first: tuple[Differences, ...], second: tuple[Differences, ...]) -> Floats:
        psi_0, chi_0, psi_1, chi_1 = (each.along for each in (*first, *second))

        def jacobian(a: Floats, b: Floats) -> Floats:
            return (self._side_0 @ a) * (self._side_1 @ b) - (self._side_1 @ a) * (self._side_0 @ b)

        squares = self._weigh @ (psi_0 * psi_1 + chi_0 * chi_1)
        return squares / 2 + (jacobian(psi_0, chi_1) + jacobian(psi_1, chi_0)) / 4


class MatrixKernels:
    def __init__(self, metrics: Metrics, nambu: bool) -> None:
        self._operators = operators = Operators(metrics)
        self._owned, self._area = metrics.subdomain.owned, operators.cell_area
        self._w = operators.dual_length / operators.cell_distance
        self._nambu = nambu
        self._energy = (
            TriangleEnergy(operators, metrics) if metrics.by_triangle else EdgeEnergy(operators)
        )
        self._m = np.zeros(0)

        # The jumps of ψ are further columns of D and T, made from their shapes at the corners.
        edges, shapes = metrics.mesh.edges, metrics.subdomain.topology.jump_shapes
        following = np.roll(shapes, -1, axis=1)
        inward = (metrics.share[..., None] * shapes).sum(1, keepdims=True) - (
            shapes + following
        ) / 2
        inward *= edges.side_sign[..., None]
        along, across = np.zeros((2, len(edges.cells), shapes.shape[2]))
        along[edges.of_side] = (following - shapes) * edges.side_sign[..., None]
        np.add.at(across, edges.of_side, inward)
        self._jump = Differences(along[operators.edges.owned], across[operators.edges.owned])
        self._jump_inward = [
            metrics.subdomain.engine.matrix(
                rows_of(edges.of_side, each, len(edges.cells)), operators.vertices, operators.edges
            )
            for each in np.moveaxis(inward, 2, 0)
        ]

    def _differences(self, potentials: Potentials) -> tuple[Differences, Differences]:
        D, T = self._operators.difference, self._operators.cross_difference
        psi, chi = (
            potentials.streamfunction[self._owned],
            potentials.velocity_potential[self._owned],
        )
        along, across = (columns @ potentials.jumps for columns in self._jump)
        return Differences(D @ psi + along, T @ psi + across), Differences(D @ chi, T @ chi)

    def _on_cells(self, factors: Differences) -> Floats:
        D, T = self._operators.difference, self._operators.cross_difference
        return D.T @ factors.along + T.T @ factors.across

    def _on_jumps(self, factors: Differences) -> Floats:
        return factors.along @ self._jump.along + factors.across @ self._jump.across

    def set_thickness(self, thickness: Floats) -> None:
        self._m = self._energy.inverse_thickness(thickness[self._owned])

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        by_psi, by_chi = self._energy.derivative(self._m, *self._differences(potentials))
        rows.streamfunction[self._owned] = self._on_cells(by_psi)
        rows.velocity_potential[self._owned] = self._on_cells(by_chi)
        rows.jumps[:] = self._on_jumps(by_psi)

    def kinetic_potential(self, potentials: Potentials, thickness: Floats, out: Floats) -> None:
        self.mixed_kinetic_potential((potentials, potentials), (thickness, thickness), out)

    def mixed_kinetic_potential(
        self,
        potentials: tuple[Potentials, Potentials],
        thickness: tuple[Floats, Floats],
        out: Floats,
    ) -> None:
        k = self._energy.density(*map(self._differences, potentials))
        h_0, h_1 = (each[self._owned] for each in thickness)
        out[self._owned] = self._energy.to_cells(k, h_0, h_1) / self._area

    def _advect(self, q: Floats, psi: Differences, chi: Differences) -> tuple[Floats, Floats]:
        """Dᵀ(w q̂ Δχ) + N(ψ), on cells and on jumps."""
        operators = self._operators
        q_edge = operators.cell_to_edge @ q
        part = 2 / 3 if self._nambu else 1
        factors = Differences(
            self._w * q_edge * chi.along - part * q_edge * psi.across / 2,
            part * q_edge * psi.along / 2,
        )
        on_cells, on_jumps = self._on_cells(factors), self._on_jumps(factors)
        if self._nambu:
            # N = ⅔ J + ⅓ G, where each polygon gives a corner ½ q̃ (ψ_previous − ψ_next) of G.
            q_vertex = operators.cell_to_vertex @ q
            turning = psi.along * (operators.vertex_difference @ q_vertex)
            on_cells -= operators.cell_to_edge.T @ turning / 3
            on_jumps += [q_vertex @ (inward @ psi.along) / 3 for inward in self._jump_inward]
        return on_cells, on_jumps

    def bracket(self, gradient: Gradient, out: Floats) -> Floats:
        D, w, owned = self._operators.difference, self._w, self._owned
        psi, chi = self._differences(gradient.potentials)
        q = gradient.potential_vorticity[owned]
        q_edge = self._operators.cell_to_edge @ q

        convergence = D.T @ (w * chi.along)
        advection, circulation = self._advect(q, psi, chi)
        pressure = D.T @ (w * (D @ gradient.geopotential[owned]))
        rotation = D.T @ (w * q_edge * psi.along)
        jacobian = self._on_cells(Differences(-q_edge * chi.across, q_edge * chi.along)) / 2

        out[0, owned] = convergence / self._area
        out[1, owned] = advection / self._area
        out[2, owned] = (pressure - rotation + jacobian) / self._area
        return circulation

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        advection, _ = self._advect(concentration[self._owned], *self._differences(potentials))
        out[self._owned] = advection / self._area
