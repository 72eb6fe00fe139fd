"""A mesh in the form of MPAS, for a file of its own or as part of another."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parswe.errors import InputError
from parswe.mesh.formats import chains, outlines
from parswe.mesh.formats.closed_walls import ClosedWalls
from parswe.mesh.mesh import Mesh
from parswe.mesh.rings import find_rings, tangent_weights
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, chunks
from parswe.support.drafts import drafting
from parswe.support.netcdf_access import create_dataset


class CellField(NamedTuple):
    """A variable on the cells, as its file stores it."""

    values: NDArray[Any]
    """The cells run along the first axis."""
    attributes: Mapping[str, Any] = {}
    dimensions: tuple[str, ...] = ()
    """The names of any further axes."""


class Variable(NamedTuple):
    name: str
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: Mapping[str, Any]


_PLACES = {"Cell": "nCells", "Edge": "nEdges", "Vertex": "nVertices"}
_TABLES = {
    "nEdgesOnCell": ("nCells", "", "number of edges of a cell"),
    "edgesOnCell": ("nCells maxEdges", "", "edges of a cell, counter-clockwise"),
    "cellsOnCell": ("nCells maxEdges", "", "neighbours of a cell, counter-clockwise"),
    "verticesOnCell": ("nCells maxEdges", "", "vertices of a cell, counter-clockwise"),
    "cellsOnEdge": ("nEdges TWO", "", "cells from and to which the normal of an edge points"),
    "verticesOnEdge": ("nEdges TWO", "", "vertices to the right and left of the normal"),
    "cellsOnVertex": ("nVertices vertexDegree", "", "cells round a vertex, counter-clockwise"),
    "edgesOnVertex": ("nVertices vertexDegree", "", "edges round a vertex, counter-clockwise"),
    "areaCell": ("nCells", "m2", "area of a cell"),
    "areaTriangle": ("nVertices", "m2", "area of a dual polygon"),
    "kiteAreasOnVertex": ("nVertices vertexDegree", "m2", "area of each cell in a dual polygon"),
    "dcEdge": ("nEdges", "m", "distance between the cells of an edge"),
    "dvEdge": ("nEdges", "m", "distance between the vertices of an edge, or to the wall"),
    "angleEdge": ("nEdges", "radians", "angle from east, or from x, to the normal of an edge"),
    "meshDensity": ("nCells", "1", "density: the fourth power of least spacing over spacing"),
    "nEdgesOnEdge": ("nEdges", "", "number of other edges of the two cells of an edge"),
    "edgesOnEdge": ("nEdges maxEdges2", "", "other edges of the two cells of an edge"),
    "weightsOnEdge": ("nEdges maxEdges2", "1", "weights that give the tangential velocity"),
}
MESH_VARIABLES = frozenset([*_TABLES, chains.VARIABLE, *outlines.VARIABLES]) | {
    name
    for place in _PLACES
    for name in (f"indexTo{place}ID", *(axis + place for axis in ("x", "y", "z", "lon", "lat")))
}


def mesh_dimensions(mesh: Mesh) -> dict[str, int]:
    """The fixed dimensions. VTK's reader also wants an unlimited one called Time."""
    most = int(np.bincount(mesh.edges.cells.ravel()).max())
    return {
        "nCells": mesh.cell_count,
        "nEdges": len(mesh.edges.cells),
        "nVertices": len(mesh.polygons),
        "maxEdges": most,
        "maxEdges2": 2 * most,
        "TWO": 2,
        "vertexDegree": mesh.degree,
        "nVertLevels": 1,
    } | ({chains.DIMENSION: len(chains.pack_chains(mesh)[0])} if mesh.boundaries else {})


def mesh_attributes(mesh: Mesh) -> dict[str, str | float]:
    """The global attributes that describe the surface."""
    surface = mesh.surface
    return {
        "on_a_sphere": "YES" if surface.is_sphere else "NO",
        "sphere_radius": float(surface.radius or 0),
        "is_periodic": "YES" if surface.is_periodic else "NO",
        "x_period": float(surface.period[0]),
        "y_period": float(surface.period[1]),
        "mesh_spec": "1.0",
        "Conventions": outlines.CONVENTIONS,
    }


def mesh_variables(mesh: Mesh, full: bool = True) -> Iterator[Variable]:
    """The mesh's variables, one at a time; the large ones on pairs of edges only if ``full``.

    Indices are 1-based. Walls run through cell centres, so the vertex beyond one is 0.
    """
    surface, edges = mesh.surface, mesh.edges
    yield from _places("Cell", mesh.points, mesh.cell_ids, surface)
    if mesh.boundaries:
        yield Variable(chains.VARIABLE, (chains.DIMENSION,), *chains.pack_chains(mesh))
    yield from _edge_places(mesh)
    yield _table("cellsOnEdge", edges.cells + 1)
    yield _table("verticesOnEdge", edges.polygons[:, ::-1] + 1)
    yield _table("cellsOnVertex", mesh.polygons + 1)
    yield _table("edgesOnVertex", np.roll(edges.of_side, 1, axis=1) + 1)
    # The rings and the geometry are the largest things in a run's memory, so they come in turn.
    rings = find_rings(mesh)
    yield _table("nEdgesOnCell", sizes := rings.sizes)
    yield _table("edgesOnCell", rings.edges + 1)
    yield _table("cellsOnCell", rings.cells + 1)
    yield _table("verticesOnCell", rings.polygons + 1)
    del rings
    yield from _places("Vertex", mesh.geometry.vertices, np.arange(len(mesh.polygons)) + 1, surface)
    yield _table("areaCell", mesh.cell_area)
    yield _table("areaTriangle", mesh.polygon_area)
    yield _table("kiteAreasOnVertex", mesh.geometry.kites)
    yield _table("dcEdge", mesh.cell_distance)
    yield _table("dvEdge", mesh.dual_length)
    spacing = sum(np.bincount(end, mesh.cell_distance, len(sizes)) for end in edges.cells.T) / sizes
    yield _table("meshDensity", (spacing.min() / spacing) ** 4)
    if full:
        others, weights = tangent_weights(mesh, find_rings(mesh))
        yield _table("nEdgesOnEdge", (others >= 0).sum(axis=1))
        yield _table("edgesOnEdge", others + 1)
        yield _table("weightsOnEdge", weights)


def _edge_places(mesh: Mesh) -> Iterator[Variable]:
    surface, cells = mesh.surface, mesh.edges.cells
    middles, angles = np.empty((len(cells), 3)), np.empty(len(cells))
    for chunk in chunks(len(cells)):
        first, second = mesh.points[cells[chunk].T]
        normal = surface.displacement(first, second)
        middle = surface.project(first + normal / 2)
        middles[chunk], angles[chunk] = middle, surface.bearing(middle, normal)
    yield from _places("Edge", middles, np.arange(len(cells)) + 1, surface)
    yield _table("angleEdge", angles)


def _table(name: str, values: NDArray[Any]) -> Variable:
    dimensions, units, description = _TABLES[name]
    attributes = {"long_name": description} | ({"units": units} if units else {})
    stored = np.ascontiguousarray(values, float if units else np.int32)
    return Variable(name, tuple(dimensions.split()), stored, attributes)


def _places(place: str, points: Floats, ids: Indices, surface: Surface) -> Iterator[Variable]:
    along = (_PLACES[place],)
    yield Variable(f"indexTo{place}ID", along, ids.astype(np.int32), {"long_name": "number from 1"})
    for axis, values in zip("xyz", points.T, strict=True):
        yield Variable(axis + place, along, values.copy(), _described(axis, place, surface))
    longitude, latitude = surface.coordinates(points) if surface.is_sphere else 0 * points.T[:2]
    for axis, values in (("lon", longitude % (2 * np.pi)), ("lat", latitude + 0.0)):
        yield Variable(axis + place, along, values, _described(axis, place, surface))


def _described(axis: str, place: str, surface: Surface) -> dict[str, str]:
    word = {"lon": "longitude", "lat": "latitude"}.get(axis, axis)
    of = {"Cell": "a cell's centre", "Edge": "an edge's midpoint", "Vertex": "a vertex"}[place]
    described = {"units": "m" if axis == word else "radians", "long_name": f"{word} of {of}"}
    if place == "Cell" and axis in ("x", "y") and not surface.is_sphere:
        described["standard_name"] = f"projection_{axis}_coordinate"
    return described


def read_surface(attributes: Mapping[str, Any]) -> Surface:
    """The inverse of `mesh_attributes`."""
    is_sphere = attributes["on_a_sphere"] in ("YES", b"YES")
    radius, x, y = (
        np.asarray(attributes[name], float).item()
        for name in ("sphere_radius", "x_period", "y_period")
    )
    return Surface(radius if is_sphere else None, (x, y))


def write_mesh(
    path: Path | str,
    mesh: Mesh,
    fields: Mapping[str, CellField] | None = None,
    add_more: Callable[[Any], None] = lambda file: None,
    close_walls: bool = True,
) -> None:
    """Write a netCDF-4 MPAS mesh, with fields on its cells. It appears whole or not at all."""
    sizes, variables = mesh_dimensions(mesh), mesh_variables(mesh)
    if close_walls and mesh.edges.on_wall.any():
        walls = ClosedWalls(mesh)
        sizes, variables = sizes | walls.dimensions, _closed(variables, walls, mesh.surface)
    with drafting(Path(path)) as draft, create_dataset(draft) as file:
        file.setncatts({**mesh_attributes(mesh), "source": "parswe"})
        file.createDimension("Time", None)
        # A field on many levels decides their number.
        for name, field in (fields or {}).items():
            if name in MESH_VARIABLES | {"Time", *sizes, *outlines.DIMENSIONS}:
                name += "_input"
            _store(file, _carried(name, field, mesh), sizes)
        for name in [name for name in sizes if name not in file.dimensions]:
            file.createDimension(name, sizes[name])
        for variable in variables:
            _store(file, variable, sizes)
        _store_outlines(file, mesh.surface)
        add_more(file)


def _closed(
    variables: Iterator[Variable], walls: ClosedWalls, surface: Surface
) -> Iterator[Variable]:
    for place, points in (("Vertex", walls.vertices), ("Edge", walls.edge_middles)):
        ids = np.arange(-len(points), 0) + walls.dimensions[_PLACES[place]] + 1
        walls.added |= {each.name: each.values for each in _places(place, points, ids, surface)}
    return (each._replace(values=walls.close(*each[:3])) for each in variables)


def _store_outlines(file: Any, surface: Surface) -> None:
    faces = outlines.Outlines(file.variables, surface)
    for name, size in faces.dimensions.items():
        file.createDimension(name, size)
    for each in faces.variables():
        stored = file.createVariable(each.name, each.kind, each.dimensions, fill_value=each.fill)
        stored.setncatts(each.attributes)
        each.copy_to(stored)


def _carried(name: str, field: CellField, mesh: Mesh) -> Variable:
    values, dimensions = np.asarray(field.values), ("nCells", *field.dimensions)
    if values.ndim != len(dimensions) or len(values) != mesh.cell_count:
        raise InputError(
            f"The field {name} has shape {values.shape} for the dimensions {dimensions}, "
            f"but the mesh has {mesh.cell_count} cells."
        )
    order = sorted(range(values.ndim), key=lambda axis: dimensions[axis].lower() != "time")
    ordered = tuple(dimensions[axis] for axis in order)
    return Variable(name, ordered, values.transpose(order), field.attributes)


def _store(file: Any, variable: Variable, sizes: Mapping[str, int]) -> None:
    name, dimensions, values, attributes = variable
    names = []
    for dimension, size in zip(dimensions, values.shape, strict=True):
        is_taken = dimension != "nVertLevels" and sizes.get(dimension, size) != size
        if is_taken or dimension in outlines.DIMENSIONS:
            dimension = f"{dimension}_{size}"
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
        names.append(dimension)
    attributes = dict(attributes)
    fill = attributes.pop("_FillValue", None)
    stored = file.createVariable(name, values.dtype.newbyteorder("="), names, fill_value=fill)
    stored.setncatts(attributes)
    stored.set_auto_maskandscale(False)
    stored[:] = values
