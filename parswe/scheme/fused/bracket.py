"""The brackets, in compiled loops."""

from parswe.scheme.fused import loops
from parswe.scheme.fused.triangles import FusedMesh
from parswe.scheme.hamiltonian import Gradient
from parswe.scheme.state import Potentials
from parswe.support.arrays import Floats


class FusedEnergyBracket:
    share_of_jacobian = 1.0
    _tendencies = staticmethod(loops.energy_tendencies)
    _transport = staticmethod(loops.energy_transport)

    def __init__(self, mesh: FusedMesh) -> None:
        self._mesh = mesh

    def tendencies(self, gradient: Gradient, out: Floats) -> Floats:
        mesh, (potentials, phi, q) = self._mesh, gradient
        self._tendencies(mesh.triangles, (*mesh.lifted(potentials), phi, q), out, mesh.by_corner)
        return mesh.on_jumps()

    def transport(self, potentials: Potentials, concentration: Floats, out: Floats) -> None:
        self._transport(self._mesh.triangles, self._mesh.lifted(potentials), concentration, out)


class FusedNambuBracket(FusedEnergyBracket):
    share_of_jacobian = 2 / 3
    _tendencies = staticmethod(loops.nambu_tendencies)
    _transport = staticmethod(loops.nambu_transport)
