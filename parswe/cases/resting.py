"""A stack of layers at rest over a bottom, on which a case builds its initial state."""

from collections.abc import Callable

import numpy as np

from parswe.errors import InputError
from parswe.inputs.domain import Domain
from parswe.scheme.stratification import LayerSettings
from parswe.support.arrays import Floats


class Resting:
    """``read_bottom`` gives the run file's or the mesh's, if any. All ranks call together."""

    def __init__(
        self,
        layers: LayerSettings,
        domain: Domain,
        read_bottom: Callable[[], Floats] | None = None,
        is_chosen: bool = False,
    ) -> None:
        self.layers, self._domain, self._read_bottom = layers, domain, read_bottom
        self.is_chosen = is_chosen
        """Whether the bottom is the run file's, which stands in the place of any other."""

    def bottom(self, own: Floats | float, is_meant: bool = False) -> Floats:
        """The run file's; or else a case's own, or the mesh's for one of 0 that is not meant."""
        own, locate = own + np.zeros_like(self._domain.x), self._domain.subdomain.locate
        if self._read_bottom and (self.is_chosen or not (is_meant or locate(np.abs(own))[0])):
            own = self._read_bottom()
        if self.layers.abyss_density:
            (highest, place), (deepest, _) = locate(own), locate(-own)
            if highest + deepest > 0:
                raise InputError(
                    "Layers over an abyss feel no bottom, and this run has one, from "
                    f"{0 - deepest:.4g} m to {highest + 0:.4g} m at {place}. Remove "
                    "layers.abyss_density, or set topography = 0."
                )
        return own

    def _surface(self, bottom: Floats) -> float:
        layers, domain = self.layers, self._domain
        if layers.surface is not None:
            return layers.surface
        (highest, _), (deepest, _) = map(domain.subdomain.locate, (bottom, -bottom))
        surface = 0.0 if highest < 0 or domain.has_sea_level else sum(layers.thickness)
        if highest or deepest:
            domain.say(f"The surface rests at {surface:g} m; layers.surface changes that.")
        return surface

    def relief(self, height: Floats | float) -> Floats:
        """The departure from its mean, which for a level one is exactly 0."""
        subdomain, ones = self._domain.subdomain, np.ones_like(self._domain.x)
        height = height * ones
        height -= subdomain.locate(height)[0]
        parts = (subdomain.mesh.cell_area * [height, ones])[:, subdomain.owned]
        volume, extent = subdomain.team.sum(parts.sum(axis=1))
        return height - volume / extent

    def refit(self, given: Floats | float, own: Floats | float) -> tuple[Floats, Floats]:
        """Thicknesses that a case gives over its ``own`` bottom, for the run's; and that `bottom`.

        Over another, the surface keeps its shape about the resting level, and the upper layers
        their thickness.
        """
        locate, bottom = self._domain.subdomain.locate, self.bottom(own)
        thickness = given + np.zeros_like(bottom)
        if self.layers.abyss_density or not locate(np.abs(bottom - own))[0]:
            return thickness, bottom
        surface = self._surface(bottom) + self.relief(thickness.sum(axis=0) + own)
        thickness[-1] = surface - thickness[:-1].sum(axis=0) - bottom
        self._domain.say(
            "The run's bottom is not the case's, so the lowest layer takes it up: it is "
            f"{-locate(-thickness[-1])[0]:.5g} to {locate(thickness[-1])[0]:.5g} m thick. To keep "
            "the case's thickness, give the bottom as the case's own topography alone."
        )
        return thickness, bottom

    def over(self, own: Floats | float) -> tuple[Floats, Floats]:
        """The thicknesses under level interfaces, (layers, cells), and the `bottom`."""
        layers, domain, bottom = self.layers, self._domain, self.bottom(own)
        thickness = np.outer(layers.thickness, np.ones_like(bottom))
        if layers.abyss_density:
            return thickness, bottom
        highest, place = domain.subdomain.locate(bottom)
        floor = self._surface(bottom) - sum(layers.thickness[:-1])
        if highest >= floor:
            count = domain.subdomain.team.sum((bottom[domain.subdomain.owned] >= floor).sum())
            cut = (
                f"the interface under layer {layers.count - 1}"
                if layers.count > 1
                else "the surface"
            )
            raise InputError(
                f"The bottom cuts {cut}, which rests at {floor:g} m, on {count:.0f} cells, and "
                f"rises to {highest + 0:.4g} m at {place}. Layers cannot vanish: make the upper "
                "ones thinner, deepen the bottom with mesh.minimum_depth, or set layers.surface."
            )
        thickness[-1] = floor - bottom
        return thickness, bottom

    @property
    def lift(self) -> float:
        """How far the surface rises for each metre that is added to the lowest layer."""
        return float(self.layers.coupling[0, -1])
