"""Cutting the land out of a mesh. The cells that are left keep their numbers."""

from dataclasses import replace

import numpy as np

from parswe.mesh.assemble import drop_unused
from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import negative_edges
from parswe.support.arrays import Flags


def without_land(mesh: Mesh, is_wet: Flags, dry_corners: int = 0) -> Mesh | None:
    """The polygons with no more than so many dry cells, if there are any."""
    kept = (~is_wet)[mesh.polygons].sum(axis=1) <= dry_corners
    while kept.any():
        mesh = _part(mesh, kept)
        # Splitting such a wall edge instead would add a cell that might be dry.
        kept = ~(negative_edges(mesh) & mesh.edges.on_wall)[mesh.edges.of_side].any(axis=1)
        if kept.all():
            return mesh
    return None


def largest_basin(mesh: Mesh) -> Mesh:
    basin = mesh.topology.basin
    return _part(mesh, basin[mesh.polygons[:, 0]] == np.bincount(basin, mesh.cell_area).argmax())


def _part(mesh: Mesh, kept: Flags) -> Mesh:
    part = drop_unused(mesh.points, mesh.polygons[kept], mesh.surface)
    return replace(part, cell_ids=mesh.cell_ids[part.cell_ids - 1], input_count=mesh.input_count)
