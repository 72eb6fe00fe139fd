"""An ocean, cut from a sphere by a depth field or a mask."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from parswe.errors import InputError
from parswe.inputs.quantities import BOTTOM, MASK
from parswe.inputs.sources import FieldFile, Reading
from parswe.mesh.formats.writer import CellField
from parswe.mesh.generators.coasts import largest_basin, without_land
from parswe.mesh.generators.variable import RefinedSphere
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats
from parswe.support.settings import Location

if TYPE_CHECKING:
    from parswe.inputs.meaning import Index, Measurement
    from parswe.inputs.variables import CFFile


class _Levelled(NamedTuple):
    """The bottom's height in metres, with land and gaps at sea level."""

    variable: "Measurement"
    factor: float

    def take(
        self, file: "CFFile", record: int, index: "Index", where: Callable[[int], str]
    ) -> Floats:
        return np.fmin(self.factor * self.variable.take(file, record, index, where), 0)


class Ocean(Reading, RefinedSphere):
    """The triangles of a sphere that are wet. Cells keep the sphere's numbers."""

    kind: Literal["ocean"] = "ocean"
    ratio: float = Field(1.0, ge=1, le=1000)
    """The coarsest spacing over the finest; 1 gives the icosahedral sphere."""
    depth: Location | None = None
    """A netCDF file of the bottom's depth or height. Fill values are land."""
    sea_mask: Location | None = None
    """Or one that is 1 on water and 0 on land."""
    land_mask: Location | None = None
    """Or one that is 1 on land and 0 on water."""
    variable: str | None = None
    """The field's name; needed where the file has several."""
    units: str | None = None
    """In the place of the file's own."""
    minimum_depth: float = Field(10.0, gt=0)
    """Shallower water is land."""
    wet_corners: int = Field(3, ge=2, le=3)
    """A triangle is kept if so many of its cells are wet. With 2 the ocean keeps its true area."""
    basins: Literal["all", "largest"] = "all"
    """Whether to keep the lakes and seas that are cut off from the largest ocean."""

    @model_validator(mode="after")
    def _has_one_field(self) -> Self:
        if [self.depth, self.sea_mask, self.land_mask].count(None) != 2:
            raise ValueError("an ocean needs a netCDF file as one of depth, sea_mask or land_mask")
        return self

    @property
    def _file(self) -> Path:
        return next(path for path in (self.depth, self.sea_mask, self.land_mask) if path)

    def build(self, planet_radius: float) -> Mesh:
        return self.build_and_say(planet_radius, lambda line: None)

    def build_and_say(self, planet_radius: float, say: Callable[[str], None]) -> Mesh:
        sphere = self.sphere(planet_radius)
        values, words = self._read(sphere)
        say(f"Read the coasts from {words}.")
        if self.depth:
            is_wet = values <= -self.minimum_depth
        else:
            is_wet = values >= 0.5 if self.sea_mask else values < 0.5
        if (mesh := without_land(sphere, is_wet, 3 - self.wet_corners)) is not None:
            return mesh if self.basins == "all" else largest_basin(mesh)
        remedy = "lower mesh.minimum_depth" if self.depth else "swap sea_mask and land_mask"
        found = "no three neighbouring cells" if is_wet.any() else "no cell"
        raise InputError(
            f"{self._file} leaves {found} wet: it has {words}. Raise mesh.level, {remedy}, or "
            "check mesh.positive."
        )

    def bottom(self, mesh: Mesh) -> Floats:
        """The heights that drew the coasts. A wall cell's mean is that of the whole cell."""
        sphere = self.sphere(mesh.surface.radius or 0)
        heights = self._read(sphere)[0] if self.wet_corners == 3 else self._read_water(sphere)
        return np.minimum(heights[mesh.cell_ids - 1], -self.minimum_depth)

    def cell_fields(self, mesh: Mesh) -> dict[str, CellField]:
        described = {"units": "m", "long_name": "height of the bottom", "positive": "up"}
        return {"topography": CellField(self.bottom(mesh), described)} if self.depth else {}

    def _read(self, sphere: Mesh) -> tuple[Floats, str]:
        from parswe.inputs.reader import FieldReader

        source = FieldFile.with_keys_of(self, file=self._file)
        reader = FieldReader(source, BOTTOM if self.depth else MASK, sphere, has_land=True)
        record = reader.choose_record()
        return reader.read(record), reader.describe(record)

    def _read_water(self, sphere: Mesh) -> Floats:
        """Where walls lie on the coast, its mountains would fill in the sea beside them."""
        from parswe.inputs.reader import FieldReader

        source = FieldFile.with_keys_of(self, file=self._file, extend=0.0)
        reader = FieldReader(source, BOTTOM, sphere, has_land=True)
        # This finds which way the values are measured.
        reader.read(record := reader.choose_record())
        return reader.read_derived(_Levelled(reader.measurement, reader.factor), record)
