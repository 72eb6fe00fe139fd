"""MPAS's fields on edges, brought to the cells."""

import numpy as np

from parswe.inputs.cells import cell_rows
from parswe.inputs.meaning import Measurement
from parswe.inputs.quantities import VELOCITY, Quantity
from parswe.inputs.sources import FieldFile
from parswe.inputs.variables import CFFile
from parswe.mesh.mesh import Mesh
from parswe.support.arrays import Floats, Indices, dot


def edge_cells(file: CFFile, name: str, thickness: str, mesh: Mesh) -> Indices:
    """The mesh's cells at the ends of the file's edges, which flips may have changed; or −1."""
    edges, cells = len(file.dataset.dimensions["nEdges"]), file.space_dimensions(thickness)
    if not file.has("cellsOnEdge") or file.variables["cellsOnEdge"].shape != (edges, 2):
        raise file.error(
            f"{name} is on edges, but there is no cellsOnEdge(nEdges, 2) to say where those are. "
            "Copy it from the mesh file, as with ncks -A -v cellsOnEdge."
        )
    if len(cells) != 1:
        raise file.error(f"{name} is on edges, but {thickness} is not on cells.")
    [(dimension, count)] = cells.items()
    ends = file.corners("cellsOnEdge", 0)
    if (bad := ((ends < -1) | (ends > count + 1)).any(axis=1)).any():
        raise file.error(
            f"cellsOnEdge is {ends[bad][0].tolist()} at edge {bad.argmax() + 1}, but the cells "
            f"are numbered 1 to {count}."
        )
    number = np.full(count + 2, -1)
    number[cell_rows(file, thickness, dimension, mesh) + 1] = np.arange(mesh.cell_count)
    return number[ends.astype(int)]


def read_on_edges(
    file: CFFile, source: FieldFile, quantity: Quantity, cells: Indices, mesh: Mesh
) -> tuple[Floats, str]:
    """A velocity's (u, v) on the cells, or any other quantity's mean; and words for the log."""
    name = file.find(source.variable or "")
    if list(dimensions := file.space_dimensions(name)) != ["nEdges"]:
        raise file.error(f"{name} varies along {', '.join(dimensions)}; give one level on nEdges.")
    variable = Measurement(file, name, source, quantity, mesh)
    record = int(source.record or 0) % variable.stored.record_count
    kept = np.flatnonzero((cells >= 0).all(axis=1) & (cells[:, 0] != cells[:, 1]))
    values = variable.stored.read(file, record)[kept]
    if (missing := np.isnan(values)).any():
        raise file.error(
            f"{name} has a fill value or NaN at edge {kept[missing.argmax()] + 1}. Give it a value "
            "on every wet edge."
        )
    variable.check(values, record, lambda edge: f"edge {kept[edge] + 1}")
    words = f"{name} of {file.path.name}, {variable.units.words}, on the edges"
    edges, values = cells[kept], variable.units.factor * values
    if quantity is VELOCITY:
        return _velocity(file, name, edges, values, mesh), words
    return np.bincount(edges.ravel(), values.repeat(2)) / np.bincount(edges.ravel()), words


def _velocity(file: CFFile, name: str, edges: Indices, flow: Floats, mesh: Mesh) -> Floats:
    """Each cell's (u, v) that best fits, in least squares, the flow across its edges."""
    surface, count = mesh.surface, mesh.cell_count
    chords = surface.displacement(*mesh.points[edges.T]).repeat(2, axis=0)
    ends, flow = edges.ravel(), flow.repeat(2)
    x, y = (dot(chords, axis[ends]) for axis in surface.axes(mesh.points))
    x, y = np.stack([x, y]) / np.hypot(x, y)
    xx, xy, yy, xu, yu = (
        np.bincount(ends, product, count) for product in (x * x, x * y, y * y, x * flow, y * flow)
    )
    determinant = xx * yy - xy**2
    if (lone := determinant < 1e-12).any():
        raise file.error(
            f"cellsOnEdge gives cell {mesh.cell_ids[lone.argmax()]} too few edges to find its "
            f"velocity from {name}. Use the mesh that the state was made on."
        )
    return np.stack([yy * xu - xy * yu, xx * yu - xy * xu]) / determinant
