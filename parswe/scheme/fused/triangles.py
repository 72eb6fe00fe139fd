"""A mesh's arrays, laid out for the compiled loops."""

import numpy as np

from parswe.errors import InputError
from parswe.scheme.fused import loops
from parswe.scheme.metrics import Metrics
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


class FusedMesh:
    def __init__(self, metrics: Metrics) -> None:
        if metrics.mesh.degree != 3:
            raise InputError(
                'scheme.kernels = "fused" is for triangles, and this mesh has quadrilaterals. '
                'Use "matrices", or leave the key out.'
            )
        self.triangles = loops.Triangles(
            # Unsigned indices spare numba a test for negative ones at every use.
            np.ascontiguousarray(metrics.mesh.polygons, np.int32).view(np.uint32),  # type: ignore[arg-type]
            metrics.weight,
            metrics.kinetic_weight,
            metrics.share,
            1 / metrics.area,
        )
        self._shapes = metrics.subdomain.topology.jump_shapes
        self._owned_shapes = self._shapes * metrics.subdomain.owns_polygon[:, None, None]
        self.by_corner = np.zeros(metrics.weight.shape) if self._shapes.shape[2] else None

    def lifted(self, potentials: Potentials) -> loops.Lifted:
        lift = None if self.by_corner is None else np.tensordot(self._shapes, potentials.jumps, 1)
        return potentials.streamfunction, potentials.velocity_potential, lift

    def on_jumps(self) -> Floats:
        """This rank's part of the jumps' rows, from what the last loop left in ``by_corner``."""
        if self.by_corner is None:
            return np.zeros(0)
        return np.tensordot(self.by_corner, self._owned_shapes, 2)
