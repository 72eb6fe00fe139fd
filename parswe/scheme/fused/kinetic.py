"""The kinetic energies, in compiled loops."""

import numpy as np

from parswe.scheme.fused import loops
from parswe.scheme.fused.triangles import FusedMesh
from parswe.scheme.kinetic import KineticEnergy, Level
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


class FusedEdgeEnergy(KineticEnergy):
    _set_coefficients = staticmethod(loops.edge_coefficients)
    _potential = staticmethod(loops.edge_potential)

    def __init__(self, mesh: FusedMesh) -> None:
        self._mesh, self._triangles = mesh, mesh.triangles
        self._coefficients = np.zeros((len(mesh.triangles.corners), 4))

    def set_thickness(self, thickness: Floats) -> None:
        self._set_coefficients(self._triangles, thickness, self._coefficients)

    def multiply(self, potentials: Potentials, rows: Potentials) -> None:
        given = self._mesh.lifted(potentials)
        results = (rows.streamfunction, rows.velocity_potential, self._mesh.by_corner)
        loops.multiply(self._triangles.corners, self._coefficients, given, results)
        rows.jumps[:] = self._mesh.on_jumps()

    def potential(self, potentials: Potentials, thickness: Floats, out: Floats) -> None:
        self._potential(self._triangles, (*self._mesh.lifted(potentials), thickness), None, out)

    def mixed_potential(self, early: Level, late: Level, out: Floats) -> None:
        first, second = ((*self._mesh.lifted(x), h) for x, h in (early, late))
        self._potential(self._triangles, first, second, out)


class FusedTriangleEnergy(FusedEdgeEnergy):
    _set_coefficients = staticmethod(loops.triangle_coefficients)
    _potential = staticmethod(loops.triangle_potential)
