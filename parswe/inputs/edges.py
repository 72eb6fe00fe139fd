"""MPAS's fields on edges, brought to the cells."""

from typing import NamedTuple

import numpy as np

from parswe.inputs.cells import cell_rows
from parswe.inputs.meaning import Measurement
from parswe.inputs.quantities import VELOCITY, Quantity
from parswe.inputs.sources import FieldFile
from parswe.inputs.target import Target
from parswe.inputs.variables import CFFile
from parswe.support.arrays import Floats, Indices, dot


class FileEdges(NamedTuple):
    """Those of a file's edges that join a target's cells to any in the mesh."""

    rows: Indices
    cells: Indices
    """(edges, 2). Places among the ``points``."""
    points: Floats
    """The target's cells, and then those of other ranks."""


def find_edges(file: CFFile, name: str, thickness: str, target: Target) -> FileEdges:
    """The file's edges need not be the mesh's, which flips may have changed."""
    edges, cells = len(file.dataset.dimensions["nEdges"]), file.space_dimensions(thickness)
    if not file.has("cellsOnEdge") or file.variables["cellsOnEdge"].shape != (edges, 2):
        raise file.error(
            f"{name} is on edges, but there is no cellsOnEdge(nEdges, 2) to say where those are. "
            "Copy it from the mesh file, as with ncks -A -v cellsOnEdge."
        )
    if len(cells) != 1:
        raise file.error(f"{name} is on edges, but {thickness} is not on cells.")
    [(dimension, count)] = cells.items()
    own, pieces = cell_rows(file, thickness, dimension, target) + 1, []
    for span in file.spans("cellsOnEdge"):
        ends = file.corners("cellsOnEdge", 0, span)
        if (bad := ((ends < -1) | (ends > count + 1)).any(axis=1)).any():
            raise file.error(
                f"cellsOnEdge is {ends[bad][0].tolist()} at edge {span.start + bad.argmax() + 1}, "
                f"but the cells are numbered 1 to {count}."
            )
        ends = ends.astype(int)
        is_inner = ((ends > 0) & (ends <= count)).all(axis=1) & (ends[:, 0] != ends[:, 1])
        kept = np.flatnonzero(is_inner & np.isin(ends, own).any(axis=1))
        pieces.append(np.column_stack([span.start + kept, ends[kept]]))
    table = np.concatenate([np.zeros((0, 3), int), *pieces])
    others = np.setdiff1d(table[:, 1:], own)
    points = np.vstack([target.mesh.points, target.points_elsewhere(others - 1)])
    order = np.argsort(known := np.append(own, others))
    places = order[np.searchsorted(known, table[:, 1:], sorter=order)]
    is_wet = np.isfinite(points[places, 0]).all(axis=1)
    return FileEdges(table[is_wet, 0], places[is_wet], points)


def read_on_edges(
    file: CFFile, source: FieldFile, quantity: Quantity, edges: FileEdges, target: Target
) -> tuple[Floats, str]:
    """A velocity's (u, v) on the cells, or any other quantity's mean; and words for the log."""
    name = file.find(source.variable or "")
    if list(dimensions := file.space_dimensions(name)) != ["nEdges"]:
        raise file.error(f"{name} varies along {', '.join(dimensions)}; give one level on nEdges.")
    variable = Measurement(file, name, source, quantity, target)
    record = int(source.record or 0) % variable.stored.record_count
    kept, count = edges.rows, target.mesh.cell_count
    values = variable.stored.pick(file, record, kept)
    if (missing := np.isnan(values)).any():
        raise file.error(
            f"{name} has a fill value or NaN at edge {kept[missing.argmax()] + 1}. Give it a value "
            "on every wet edge."
        )
    # An edge between two ranks counts once.
    mine = edges.cells[:, 0] < count
    variable.check(values[mine], record, lambda edge: f"edge {kept[mine][edge] + 1}")
    words = f"{name} of {file.path.name}, {variable.units.words}, on the edges"
    ends, values = edges.cells.ravel(), variable.units.factor * values
    if quantity is VELOCITY:
        return _velocity(file, name, edges, values, target), words
    return np.bincount(ends, values.repeat(2))[:count] / np.bincount(ends)[:count], words


def _velocity(file: CFFile, name: str, edges: FileEdges, flow: Floats, target: Target) -> Floats:
    """Each cell's (u, v) that best fits, in least squares, the flow across its edges."""
    mesh, surface, count = target.mesh, target.mesh.surface, target.mesh.cell_count
    chords = surface.displacement(*edges.points[edges.cells.T]).repeat(2, axis=0)
    ends, flow = edges.cells.ravel(), flow.repeat(2)
    x, y = (dot(chords, axis[ends]) for axis in surface.axes(edges.points))
    x, y = np.stack([x, y]) / np.hypot(x, y)
    xx, xy, yy, xu, yu = (
        np.bincount(ends, product, count)[:count]
        for product in (x * x, x * y, y * y, x * flow, y * flow)
    )
    determinant = xx * yy - xy**2
    if (lone := determinant < 1e-12).any():
        raise file.error(
            f"cellsOnEdge gives cell {mesh.cell_ids[lone.argmax()]} too few edges to find its "
            f"velocity from {name}. Use the mesh that the state was made on."
        )
    return np.stack([yy * xu - xy * yu, xx * yu - xy * xu]) / determinant
