"""The [scheme] and [solver] tables of a run file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from parswe.support.settings import Settings


class SchemeSettings(Settings):
    bracket: Literal["energy-enstrophy", "energy"] = "energy-enstrophy"
    """What the vorticity bracket conserves, besides mass and circulation."""
    kinetic_energy: Literal["edge", "triangle", "quadratic"] = "edge"
    """The paper's form; one for any bottom; or one of up to fourth order, for smooth bottoms."""
    kernels: Literal["fused", "matrices"] | None = None
    """Compiled loops, or products of sparse matrices. By default, fused on triangles."""
    walls: Literal["strong", "weak"] = "strong"
    """One ψ along each coast, as in the paper; or one for each wall cell, which shelves need."""

    @property
    def takes_any_triangles(self) -> bool:
        """Whether its areas are positive and its K definite where a dual length is negative."""
        return self.kinetic_energy == "triangle"

    @model_validator(mode="after")
    def _has_such_walls(self) -> Self:
        if self.walls == "weak" and self.kinetic_energy != "triangle":
            raise ValueError(
                f'has walls = "weak" with kinetic_energy = "{self.kinetic_energy}"; weak walls '
                'need kinetic_energy = "triangle"'
            )
        return self


class SolverSettings(Settings):
    rtol: float = Field(1e-5, ge=1e-16, lt=1)
    """The elliptic solve's residual, relative to its right-hand side."""
    preconditioner: Literal["auto", "fieldsplit", "joint", "cholesky"] = "auto"
    """A V-cycle for each of ψ and χ; a quicker one for both; or a factor, for steep bottoms."""
    max_iterations: int = Field(500, ge=1, le=10**9)
    """The iterations after which a solve has failed."""
