"""Named boundaries in a netCDF mesh: one variable, in which a 0 ends each chain of cells."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Indices

if TYPE_CHECKING:
    from parswe.mesh.formats.netcdf import NetCDF

VARIABLE, DIMENSION = "cellsOnBoundary", "nBoundaryEntries"


def pack_chains(mesh: Mesh) -> tuple[Indices, dict[str, Any]]:
    """The variable's values and attributes."""
    chains = [np.append(cells + 1, 0) for cells in mesh.boundary_cells().values()]
    return np.concatenate(chains).astype(np.int32), {
        "long_name": "cells along each named boundary, with a 0 after each",
        "names": json.dumps(list(mesh.boundaries)),
    }


def read_chains(file: "NetCDF", count: int) -> dict[str, Indices]:
    """Each boundary's cells, from 0, in a mesh of so many."""
    if not file.has(VARIABLE):
        return {}
    cells = file.corners(VARIABLE, -1).astype(np.int64).ravel()
    chains = [chain[:-1] - 1 for chain in np.split(cells, np.flatnonzero(cells == 0) + 1)[:-1]]
    try:
        if ((cells >= 0) & (cells <= count)).all():
            return dict(zip(json.loads(file.variables[VARIABLE].names), chains, strict=True))
    except (AttributeError, TypeError, ValueError):
        pass
    raise file.error(f"{VARIABLE} does not fit its names or the cells. Make the mesh again.")
