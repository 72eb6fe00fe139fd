"""The fast form of the scheme, for triangles: arrays laid out for the compiled loops."""

import numpy as np

from parswe.arrays import Floats
from parswe.errors import InputError
from parswe.scheme import loops
from parswe.scheme.kernels import Gradient
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Potentials


class FusedKernels:
    def __init__(self, metrics: Metrics, nambu: bool) -> None:
        if metrics.mesh.degree != 3:
            raise InputError(
                'scheme.kernels = "fused" is for triangles, and this mesh has quadrilaterals. '
                'Use "matrices", or leave the key out.'
            )
        self._mesh = loops.Triangles(
            # Unsigned indices spare numba a test for negative ones at every use.
            np.ascontiguousarray(metrics.mesh.polygons, np.uint32),  # type: ignore[arg-type]
            metrics.weight,
            metrics.kinetic_weight,
            metrics.share,
            1 / metrics.area,
            metrics.by_triangle,
            nambu,
        )
        self._coefficients = np.zeros((len(metrics.weight), 4))
        self._shapes = metrics.subdomain.topology.jump_shapes
        self._owned_shapes = self._shapes * metrics.subdomain.owns_polygon[:, None, None]
        self._by_corner = np.zeros(metrics.weight.shape) if self._shapes.shape[2] else None

    def _lifted(self, potentials: Potentials) -> tuple[Floats, Floats, Floats | None]:
        lift = None if self._by_corner is None else np.tensordot(self._shapes, potentials.jumps, 1)
        return potentials.streamfunction, potentials.velocity_potential, lift

    def _on_jumps(self) -> Floats:
        if self._by_corner is None:
            return np.zeros(0)
        return np.tensordot(self._by_corner, self._owned_shapes, 2)

    def set_thickness(self, thickness: Floats) -> None:
        loops.set_coefficients(self._mesh, thickness, self._coefficients)

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        results = (rows.streamfunction, rows.velocity_potential, self._by_corner)
        loops.multiply(self._mesh.corners, self._coefficients, self._lifted(potentials), results)
        rows.jumps[:] = self._on_jumps()

    def kinetic_potential(self, potentials: Potentials, thickness: Floats, out: Floats) -> None:
        loops.kinetic_potential(self._mesh, (*self._lifted(potentials), thickness), None, out)

    def mixed_kinetic_potential(
        self,
        potentials: tuple[Potentials, Potentials],
        thickness: tuple[Floats, Floats],
        out: Floats,
    ) -> None:
        first, second = ((*self._lifted(x), h) for x, h in zip(potentials, thickness, strict=True))
        loops.kinetic_potential(self._mesh, first, second, out)

    def bracket(self, gradient: Gradient, out: Floats) -> Floats:
        fields = (gradient.geopotential, gradient.potential_vorticity)
        loops.bracket(
            self._mesh, (*self._lifted(gradient.potentials), *fields), out, self._by_corner
        )
        return self._on_jumps()

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        loops.transport(self._mesh, self._lifted(potentials), concentration, out)
