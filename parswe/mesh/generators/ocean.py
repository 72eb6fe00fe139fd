"""An ocean, cut from a sphere by a depth field or a mask."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from parswe.arrays import Flags, Floats
from parswe.errors import InputError
from parswe.mesh.fields import read_field
from parswe.mesh.fields.values import choose_variable, on_mesh
from parswe.mesh.generators.common import numbered
from parswe.mesh.generators.variable import RefinedSphere
from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import negative_edges
from parswe.mesh.readers.netcdf import NetCDF, open_netcdf, text
from parswe.mesh.writer import CellField
from parswe.settings import Location


class Ocean(RefinedSphere):
    """The triangles of a sphere whose three cells are all wet. Cells keep the sphere's numbers."""

    kind: Literal["ocean"] = "ocean"
    ratio: float = Field(1.0, ge=1, le=1000)
    """The coarsest spacing over the finest; 1 gives the icosahedral sphere."""
    depth: Location | None = None
    """A netCDF file of the bottom's depth or height in metres. Fill values are land."""
    sea_mask: Location | None = None
    """Or one that is 1 on water and 0 on land."""
    land_mask: Location | None = None
    """Or one that is 1 on land and 0 on water."""
    variable: str | None = None
    """The field's name; needed where the file has several."""
    positive: Literal["down", "up"] | None = None
    """Whether the values of ``depth`` are depths or heights, where the file does not show it."""
    minimum_depth: float = Field(10.0, gt=0)
    """Shallower water is land."""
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
        mesh = self.sphere(planet_radius)
        kept = self._is_wet(mesh)[mesh.polygons].all(axis=1)
        while kept.any():
            mesh = _part(mesh, kept)
            # Splitting such a wall edge instead would add a cell that might be dry.
            kept = ~(negative_edges(mesh) & mesh.edges.on_wall)[mesh.edges.of_side].any(axis=1)
            if kept.all():
                return mesh if self.basins == "all" else _largest_basin(mesh)
        remedy = "lower mesh.minimum_depth" if self.depth else "swap sea_mask and land_mask"
        raise InputError(
            f"{self._file} leaves no three neighbouring cells wet. Raise mesh.level, or {remedy}."
        )

    def cell_fields(self, mesh: Mesh) -> dict[str, CellField]:
        if self.depth is None:
            return {}
        described = {"units": "m", "long_name": "height of the bottom"}
        return {"topography": CellField(-self._depths(mesh), described)}

    def _is_wet(self, sphere: Mesh) -> Flags:
        if self.depth:
            return self._depths(sphere) >= self.minimum_depth
        mask = read_field(self._file, self.variable, sphere, gaps=True)
        return mask >= 0.5 if self.sea_mask else mask < 0.5

    def _depths(self, mesh: Mesh) -> Floats:
        with open_netcdf(self._file) as file:
            name = choose_variable(file, self.variable, mesh)
            values = on_mesh(file, name, mesh, 0, gaps=True)
            return (
                values if (self.positive or _direction(file, name, values)) == "down" else -values
            )


def _direction(file: NetCDF, name: str, values: Floats) -> str:
    """Values of one sign are all under water, whatever they are called."""
    if (is_down := not (values < 0).any()) or not (values > 0).any():
        return "down" if is_down else "up"
    variable = file.variables[name]
    if (said := text(variable, "positive").lower()) in ("down", "up"):
        return said
    words = f"{name} {text(variable, 'standard_name')} {text(variable, 'long_name')}".lower()
    is_height = bool(re.search(r"height|elevation|altitude|topo|relief|^z ", words))
    if is_height != ("depth" in words):
        return "up" if is_height else "down"
    raise file.error(
        f'{name} has values of both signs. In [mesh], set positive = "up" if they are heights, '
        'or "down" if they are depths.'
    )


def _part(mesh: Mesh, kept: Flags) -> Mesh:
    polygons = mesh.polygons[kept]
    part = numbered(mesh.points, polygons, mesh.surface)
    return replace(part, cell_ids=mesh.cell_ids[np.unique(polygons)], input_count=mesh.input_count)


def _largest_basin(mesh: Mesh) -> Mesh:
    basin = mesh.topology.basin
    return _part(mesh, basin[mesh.polygons[:, 0]] == np.bincount(basin, mesh.cell_area).argmax())
