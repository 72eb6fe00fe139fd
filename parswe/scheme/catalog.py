"""The one place where the kinetic energy, the bracket and the form of their kernels are chosen."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from parswe.parallel.subdomain import Subdomain
from parswe.scheme.boundaries import Unknowns
from parswe.scheme.bracket import Bracket, EnergyBracket, NambuBracket
from parswe.scheme.differences import EdgeDifferences
from parswe.scheme.fused.bracket import FusedEnergyBracket, FusedNambuBracket
from parswe.scheme.fused.kinetic import FusedEdgeEnergy, FusedTriangleEnergy
from parswe.scheme.fused.triangles import FusedMesh
from parswe.scheme.hamiltonian import EdgeEnergy
from parswe.scheme.kinetic import KineticEnergy
from parswe.scheme.metrics import Metrics
from parswe.scheme.settings import SchemeSettings
from parswe.scheme.triangle_energy import TriangleEnergy, TriangleMetrics
from parswe.scheme.triangle_velocity import TriangleVelocity
from parswe.scheme.velocity import Velocity

_MESHES = {"matrices": EdgeDifferences, "fused": FusedMesh}
_ENERGIES: dict[str, tuple[type[Metrics], type[Velocity], dict[str, Any]]] = {
    "edge": (Metrics, Velocity, {"matrices": EdgeEnergy, "fused": FusedEdgeEnergy}),
    "triangle": (
        TriangleMetrics,
        TriangleVelocity,
        {"matrices": TriangleEnergy, "fused": FusedTriangleEnergy},
    ),
}
_BRACKETS: dict[str, dict[str, Any]] = {
    "energy": {"matrices": EnergyBracket, "fused": FusedEnergyBracket},
    "energy-enstrophy": {"matrices": NambuBracket, "fused": FusedNambuBracket},
}


class Scheme(NamedTuple):
    kernels: str
    """The name of their form."""
    metrics: Metrics
    unknowns: Unknowns
    new_kinetic_energy: Callable[[], KineticEnergy]
    """Each holds the K of one thickness."""
    bracket: Bracket
    velocity: Velocity


def choose_scheme(subdomain: Subdomain, settings: SchemeSettings) -> Scheme:
    kernels = settings.kernels or ("fused" if subdomain.mesh.degree == 3 else "matrices")
    metrics_class, velocity_class, energies = _ENERGIES[settings.kinetic_energy]
    metrics, unknowns = metrics_class(subdomain), Unknowns(subdomain)
    mesh = _MESHES[kernels](metrics)
    new_energy = partial(energies[kernels], mesh)
    bracket = _BRACKETS[settings.bracket][kernels](mesh)
    velocity = velocity_class(metrics, unknowns, new_energy)
    return Scheme(kernels, metrics, unknowns, new_energy, bracket, velocity)
