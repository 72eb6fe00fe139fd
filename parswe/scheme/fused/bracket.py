"""The brackets, in compiled loops."""

from parswe.scheme.fused import loops
from parswe.scheme.fused.triangles import FusedMesh
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


class FusedEnergyBracket:
    def __init__(self, mesh: FusedMesh) -> None:
        self._mesh, self._triangles = mesh, mesh.triangles

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        mesh, (potentials, phi, q) = self._mesh, gradient
        loops.bracket(self._triangles, (*mesh.lifted(potentials), phi, q), out, mesh.by_corner)
        return mesh.on_jumps()

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        loops.transport(self._triangles, self._mesh.lifted(potentials), concentration, out)


class FusedNambuBracket(FusedEnergyBracket):
    def __init__(self, mesh: FusedMesh) -> None:
        super().__init__(mesh)
        self._triangles = mesh.triangles._replace(nambu=True)
