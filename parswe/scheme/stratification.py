"""The [layers] table of a run file, and what follows from the layers' densities alone.

Layers run from the top down. Only the Montgomery potential M couples them:

    M_k = g (b + Σ_j C_kj h_j)        C_kj = min(ρ_k, ρ_j)/ρ_k − ρ_j/ρ_abyss

Over a solid bottom the last term is 0; over an abyss, b is. ρ_k C_kj is symmetric and definite.
"""

from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from parswe.support.arrays import Floats
from parswe.support.settings import Settings


def _listed(typed: Any) -> Any:
    if isinstance(typed, str):
        return typed.strip("[]").replace(",", " ").split()
    return [typed] if isinstance(typed, int | float) else typed


_Positives = Annotated[
    tuple[Annotated[float, Field(gt=0)], ...], BeforeValidator(_listed), Field(min_length=1)
]


class Modes(NamedTuple):
    """A column's vertical modes, the fastest first. Each moves as one layer of its own depth."""

    depths: Floats
    """(modes, cells). The equivalent depths, c²/g."""
    shapes: Floats
    """(layers, modes, cells). Each mode's velocity, and its M, in the layers."""
    inverse: Floats
    """(modes, layers, cells)."""


class LayerSettings(Settings):
    density: _Positives
    """Of each layer from the top down, in kg/m³."""
    thickness: _Positives
    """Of each layer at rest, in metres. The lowest takes up the bottom's shape."""
    abyss_density: float | None = Field(None, gt=0)
    """If set, the layers lie on an endlessly deep one at rest: reduced gravity."""
    surface: float | None = None
    """The resting surface's height: by default 0 over a sea's bottom, or the thicknesses' sum."""

    @model_validator(mode="after")
    def _is_a_stack(self) -> Self:
        if len(self.density) != len(self.thickness):
            raise ValueError(
                f"has {len(self.density)} of density and {len(self.thickness)} of thickness; give "
                "one of each for every layer"
            )
        named = [(f"layer {k + 1}", each) for k, each in enumerate(self.density)]
        named += [("the abyss", self.abyss_density)] if self.abyss_density else []
        for (upper, light), (lower, heavy) in pairwise(named):
            if heavy <= light:
                raise ValueError(
                    f"has the density {heavy:.10g} in {lower}, under {light:.10g} in {upper}; it "
                    "must rise from the top down"
                )
        if self.abyss_density and self.surface is not None:
            raise ValueError("has both surface and abyss_density; over an abyss it rests at 0")
        return self

    @property
    def count(self) -> int:
        return len(self.density)

    @property
    def interface_count(self) -> int:
        """Those with water below them."""
        return self.count if self.abyss_density else self.count - 1

    @property
    def weights(self) -> Floats:
        """ρ_k/ρ_1, by which the layers' energies add up."""
        return np.divide(self.density, self.density[0])

    @property
    def coupling(self) -> Floats:
        """C."""
        density = np.array(self.density)
        buoyed = density / self.abyss_density if self.abyss_density else 0.0
        return np.minimum.outer(density, density) / density[:, None] - buoyed

    def modes(self, thickness: Floats) -> Modes:
        """The eigenvectors of C diag(h) on each cell, given h as (layers, cells).

        Each is positive in the top layer and has a mean square of 1, so it varies smoothly.
        """
        weights = self.weights
        mass = weights[:, None] * thickness
        symmetric = np.einsum(
            "ki,kj,ji->ikj", np.sqrt(mass), self.coupling / weights, np.sqrt(mass)
        )
        depths, vectors = np.linalg.eigh(symmetric)
        vectors = (vectors * np.copysign(1, vectors[:, :1]))[..., ::-1].transpose(1, 2, 0)
        share = np.sqrt(mass / mass.sum(axis=0))[:, None]
        parts = depths.T[::-1], vectors / share, (vectors * share).swapaxes(0, 1)
        return Modes(*map(np.ascontiguousarray, parts))

    def fastest_depth(self, thickness: Floats) -> Floats:
        """A close bound on the first mode's depth: the root of the sum of all their squares."""
        coupling = self.coupling
        return np.sqrt(((coupling * coupling.T) @ thickness * thickness).sum(axis=0))
