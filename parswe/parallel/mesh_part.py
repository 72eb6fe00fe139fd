"""One rank's part of a mesh, cut from the whole."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import partition
from parswe.errors import InputError
from parswe.mesh.mesh import Mesh
from parswe.mesh.topology import Topology
from parswe.support.arrays import Floats, Indices


class MeshPart(NamedTuple):
    """All that a rank needs to know of the mesh."""

    mesh: Mesh
    """Owned cells, then the halo. Its ids count through the whole mesh, from 1.

    Its polygons are whole, and so are the owned cells and their edges; its rim is no real wall.
    """
    owners: Indices
    """The rank that owns each cell."""
    polygon_ids: Indices
    topology: Topology
    """That of the whole mesh, on this part's cells and polygons."""
    bounds: Floats
    """(2, 3). The lowest and highest coordinates in the whole mesh."""


def graph_of(mesh: Mesh) -> sp.csr_matrix:
    return partition.cell_graph(mesh.cell_count, mesh.edges.cells)


def assign_ranks(
    mesh: Mesh,
    parts: int,
    file: Path | None = None,
    say: Callable[[str], object] = lambda line: None,
) -> Indices:
    """Each cell's rank, from METIS or from a file that covers the mesh or its whole input."""
    if file is None:
        return partition.partition_graph(graph_of(mesh), parts)
    try:
        ranks = partition.read_ranks(file, (mesh.input_count, mesh.cell_count), parts)
    except partition.PartitionFileError as error:
        remedy = f"Make one with `parswe partition MESH {parts}`, or leave out mesh.partition."
        raise InputError(f"{error} {remedy}") from error
    ranks = ranks if len(ranks) == mesh.cell_count else ranks[mesh.cell_ids - 1]
    if idle := parts - len(np.unique(ranks)):
        say(f"Warning: {file} gives no cells to {idle} of the {parts} ranks.")
    return ranks


def cut(mesh: Mesh, ranks: Indices, parts: int) -> Iterator[MeshPart]:
    """The part of each rank in turn."""
    whole = mesh.topology
    bounds = np.stack([mesh.points.min(axis=0), mesh.points.max(axis=0)])
    chains = {name: cells + 1 for name, cells in mesh.boundary_cells().items()}
    for cells, _, polygons, corners in partition.split(graph_of(mesh), mesh.polygons, ranks, parts):
        topology = whole._replace(
            basin=whole.basin[cells],
            coast=whole.coast[cells],
            jump_shapes=whole.jump_shapes[polygons],
        )
        local = Mesh(mesh.points[cells], corners, mesh.surface, cells + 1, mesh.cell_count, chains)
        yield MeshPart(local, ranks[cells], polygons, topology, bounds)
