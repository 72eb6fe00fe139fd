"""The one place where the kinetic energy, the bracket, their kernels and the walls are chosen."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from parswe.parallel.subdomain import Subdomain
from parswe.scheme.boundaries import Unknowns
from parswe.scheme.bracket import Bracket, EnergyBracket, NambuBracket
from parswe.scheme.differences import EdgeDifferences
from parswe.scheme.fused.bracket import FusedEnergyBracket, FusedNambuBracket
from parswe.scheme.fused.kinetic import FusedEdgeEnergy, FusedTriangleEnergy
from parswe.scheme.fused.quadratic import FusedElements, FusedQuadraticBracket, FusedQuadraticEnergy
from parswe.scheme.fused.triangles import FusedMesh
from parswe.scheme.hamiltonian import EdgeEnergy
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.quadratic.bracket import QuadraticBracket
from parswe.scheme.quadratic.energy import QuadraticEnergy
from parswe.scheme.quadratic.matrices import ElementMatrices
from parswe.scheme.quadratic.metrics import QuadraticMetrics
from parswe.scheme.quadratic.velocity import QuadraticVelocity
from parswe.scheme.settings import SchemeSettings
from parswe.scheme.triangle_energy import TriangleEnergy, TriangleMetrics
from parswe.scheme.triangle_velocity import TriangleVelocity
from parswe.scheme.velocity import Velocity
from parswe.scheme.walls import Walls
from parswe.scheme.weak_walls import WeakWalls


class _Kernels(NamedTuple):
    """Each is made from the one before: the mesh's arrays from the metrics, the rest from those."""

    mesh: Callable[[Any], Any]
    energy: Callable[[Any], KineticEnergy]
    brackets: dict[str, Callable[[Any], Bracket]]


class _Form(NamedTuple):
    metrics: type[Metrics]
    velocity: type[Velocity]
    matrices: _Kernels
    fused: _Kernels


_MATRICES: dict[str, Any] = {"energy": EnergyBracket, "energy-enstrophy": NambuBracket}
_FUSED: dict[str, Any] = {"energy": FusedEnergyBracket, "energy-enstrophy": FusedNambuBracket}
_FORMS = {
    "edge": _Form(
        Metrics,
        Velocity,
        _Kernels(EdgeDifferences, EdgeEnergy, _MATRICES),
        _Kernels(FusedMesh, FusedEdgeEnergy, _FUSED),
    ),
    "triangle": _Form(
        TriangleMetrics,
        TriangleVelocity,
        _Kernels(EdgeDifferences, TriangleEnergy, _MATRICES),
        _Kernels(FusedMesh, FusedTriangleEnergy, _FUSED),
    ),
    # Its energy bracket conserves enstrophy too.
    "quadratic": _Form(
        QuadraticMetrics,
        QuadraticVelocity,
        _Kernels(ElementMatrices, QuadraticEnergy, dict.fromkeys(_MATRICES, QuadraticBracket)),
        _Kernels(FusedElements, FusedQuadraticEnergy, dict.fromkeys(_FUSED, FusedQuadraticBracket)),
    ),
}


class Scheme(NamedTuple):
    kernels: str
    """The name of their form."""
    metrics: Metrics
    walls: Walls
    new_kinetic_energy: Callable[[], KineticEnergy]
    """Each holds the K of one thickness."""
    bracket: Bracket
    velocity: Velocity

    @property
    def unknowns(self) -> Unknowns:
        return self.walls.unknowns


def choose_scheme(
    subdomain: Subdomain, settings: SchemeSettings, metrics: Metrics | None = None
) -> Scheme:
    """It may share the ``metrics`` of another with the same settings."""
    name = settings.kernels or ("fused" if subdomain.mesh.degree == 3 else "matrices")
    form = _FORMS[settings.kinetic_energy]
    metrics, kernels = metrics or form.metrics(subdomain), getattr(form, name)
    is_weak = settings.walls == "weak" and subdomain.topology.coast_count
    walls = WeakWalls(metrics) if is_weak else Walls(metrics)
    mesh = kernels.mesh(metrics)
    new_energy, bracket = partial(kernels.energy, mesh), kernels.brackets[settings.bracket](mesh)
    velocity = form.velocity(walls, new_energy)
    return Scheme(name, metrics, walls, new_energy, walls.complete(bracket), velocity)
