"""A whole initial state, in parswe's own names or in those of MPAS."""

import numpy as np

from parswe.arrays import Floats, Indices
from parswe.mesh.fields.cells import cell_rows
from parswe.mesh.fields.values import on_mesh, read_record
from parswe.mesh.fields.variables import list_fields, look_up, space_dimensions, time_dimension
from parswe.mesh.mesh import Mesh
from parswe.mesh.readers.netcdf import NetCDF

_NAMES = {
    "thickness": ("thickness", "h", "layerThickness"),
    "topography": ("topography", "h_s"),
    "coriolis": ("coriolis", "fCell"),
}
_PAIRS = (("vorticity", "divergence"), ("u", "v"))


def initial_fields(file: NetCDF, mesh: Mesh, record: int) -> dict[str, Floats]:
    names = {key: name for key, known in _NAMES.items() if (name := look_up(file, *known))}
    if "thickness" not in names:
        raise file.error(f"there is no variable thickness, or h. {_contents(file)}")
    thickness = names["thickness"]
    if time_dimension(file, thickness) is None and record not in (0, -1):
        raise file.error(f"{thickness} has no time dimension, and so no record {record}.")
    normal = look_up(file, "normalVelocity", "u")
    on_edges = normal is not None and "nEdges" in file.variables[normal].dimensions
    # In an MPAS state, v lies along the edges and the vorticity is on the vertices.
    for pair in () if on_edges else _PAIRS:
        found = {key: name for key in pair if (name := look_up(file, key))}
        names |= found if len(found) == 2 else {}
    if not (on_edges or "u" in names or "vorticity" in names):
        raise file.error(
            "the flow is missing: give vorticity and divergence, or u and v, or MPAS's u on "
            f"nEdges, with zeros for a layer at rest. {_contents(file)}"
        )
    fields = {
        key: on_mesh(file, name, mesh, record, is_component=key in ("u", "v"))
        for key, name in names.items()
    }
    if normal and on_edges:
        cells = _edge_cells(file, normal, thickness, mesh)
        fields["u"], fields["v"] = _from_normals(file, normal, record, cells, mesh)
        if file.has("fEdge") and not np.any(fields.get("coriolis", 0)):
            # MPAS has no use for fCell itself, which may be left at zero.
            edges, values = _kept(file, "fEdge", record, cells)
            ends = edges.ravel()
            fields["coriolis"] = np.bincount(ends, values.repeat(2)) / np.bincount(ends)
    return fields


def _contents(file: NetCDF) -> str:
    return f"The file's fields are: {', '.join(list_fields(file)) or 'none'}."


def _edge_cells(file: NetCDF, name: str, thickness: str, mesh: Mesh) -> Indices:
    """The mesh's cells at the ends of the file's edges, which flips may have changed; or −1."""
    edges, cells = len(file.dataset.dimensions["nEdges"]), space_dimensions(file, thickness)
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


def _kept(file: NetCDF, name: str, record: int, cells: Indices) -> tuple[Indices, Floats]:
    """The edges that join two cells of the mesh, and a variable's values on them."""
    if list(dimensions := space_dimensions(file, name)) != ["nEdges"]:
        raise file.error(f"{name} varies along {', '.join(dimensions)}; give one level on nEdges.")
    values = read_record(file, name, record)
    kept = (cells >= 0).all(axis=1) & (cells[:, 0] != cells[:, 1])
    if (missing := kept & np.isnan(values)).any():
        raise file.error(
            f"{name} has a fill value or NaN at edge {missing.argmax() + 1}. Give it a value on "
            "every wet edge."
        )
    return cells[kept], values[kept]


def _from_normals(file: NetCDF, name: str, record: int, cells: Indices, mesh: Mesh) -> Floats:
    """Each cell's (u, v) that best fits, in least squares, the flow across its edges."""
    edges, flow = _kept(file, name, record, cells)
    surface, count = mesh.surface, mesh.cell_count
    chords = surface.displacement(*mesh.points[edges.T]).repeat(2, axis=0)
    ends, flow = edges.ravel(), flow.repeat(2)
    x, y = (np.einsum("ij,ij->i", chords, axis[ends]) for axis in surface.axes(mesh.points))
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
