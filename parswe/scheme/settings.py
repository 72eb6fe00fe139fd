"""The [planet], [scheme] and [solver] tables of a run file."""

from typing import Literal

from pydantic import Field

from parswe.settings import Settings


class Planet(Settings):
    radius: float = Field(6371220.0, gt=0)
    """In metres. A spherical mesh of any radius is scaled to it."""
    gravity: float = Field(9.80616, gt=0)
    """In m/s²; the reduced gravity, for a layer under or over another."""
    rotation_rate: float = 7.292e-5
    """Ω of a sphere, in 1/s."""
    f0: float = 1e-4
    """The Coriolis parameter at the middle of a plane, in 1/s."""
    beta: float = 0.0
    """Its rise with y on a plane, in 1/(m s)."""


class SchemeSettings(Settings):
    bracket: Literal["energy-enstrophy", "energy"] = "energy-enstrophy"
    """What the vorticity bracket conserves, besides mass and circulation."""
    kinetic_energy: Literal["edge", "triangle"] = "edge"
    """The paper's form, or one that is second order everywhere and always definite."""
    kernels: Literal["fused", "matrices"] | None = None
    """Compiled loops, or products of sparse matrices. By default, fused on triangles."""


class SolverSettings(Settings):
    rtol: float = Field(1e-5, ge=1e-16, lt=1)
    """The elliptic solve's residual, relative to its right-hand side."""
    max_iterations: int = Field(500, ge=1, le=10**9)
    """The iterations after which a solve has failed."""
