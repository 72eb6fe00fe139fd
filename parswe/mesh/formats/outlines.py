"""The cells as the faces of a UGRID mesh, made piece by piece from a file's MPAS tables.

Those tables may leave a cell open at a wall, and torn at a period. Here a wall closes its cells,
through its edges' midpoints and the cells' centres, and each side of a period has its own nodes.

VTK reads no face of over four nodes, so a second mesh has the dual polygons. Across a period those
would need a cell in two places, so there the second mesh has a tile, or rectangle, for each cell.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices, chunks, pick

_CELLS, _DUAL, _TILES = "cellTopology", "dualTopology", "tileTopology"
# uxarray takes the centres and areas only under these names, and otherwise computes its own.
FACE_VARIABLES = ("face_lon", "face_lat", "face_areas")
VARIABLES = frozenset(
    [
        _CELLS,
        _DUAL,
        _TILES,
        "cellsOnPolygon",
        "cornersOnTile",
        "xCorner",
        "yCorner",
        "nodesOnCell",
        "xNode",
        "yNode",
        "lonNode",
        "latNode",
        *FACE_VARIABLES,
    ]
)
DIMENSIONS = ("nNodes", "maxNodes", "ONE", "nPolygons", "nCorners", "FOUR")
CONVENTIONS = "MPAS UGRID-1.0"

_PIECE = 2**16
_NONE = -1
_SECTORS = 64
# A corner's key is its place among the vertices, edges and cells in turn, and then a digit in this
# base for each axis, which counts the periods by which it is moved.
_BASE = 2**10
_UNMOVED = _BASE // 2 * (_BASE + 1)
_AXES = {
    "x": ("m", "projection_x_coordinate", "x"),
    "y": ("m", "projection_y_coordinate", "y"),
    "lon": ("degrees_east", "longitude", "longitude"),
    "lat": ("degrees_north", "latitude", "latitude"),
}


class Piecewise(NamedTuple):
    """A variable whose rows come a piece at a time."""

    name: str
    dimensions: tuple[str, ...]
    kind: str
    attributes: Mapping[str, Any]
    pieces: Iterator[NDArray[Any]]
    fill: int | None = None

    def copy_to(self, stored: Any) -> None:
        start = 0
        for piece in filter(len, self.pieces):
            stored[start : start + len(piece)] = piece
            start += len(piece)


def on_cells(surface: Surface, *coordinates: str) -> dict[str, str]:
    """The attributes that tie a field to the mesh, and to any further coordinates."""
    return {
        # xugrid and uxarray go by the dimension, and VTK by these.
        "mesh": _CELLS if surface.is_periodic else _DUAL,
        "location": "face" if surface.is_periodic else "node",
        "coordinates": " ".join([*coordinates, *_centres(surface)]),
    }


def _centres(surface: Surface) -> tuple[str, ...]:
    return FACE_VARIABLES[:2] if surface.is_sphere else ("xCell", "yCell")


def pieces_of(table: Any, change: Callable[[Any], Any] = np.asarray) -> Iterator[NDArray[Any]]:
    return (change(table[span]) for span in chunks(len(table), _PIECE))


class Outlines:
    """The nodes are the vertices, followed by those that walls and periods add."""

    def __init__(self, tables: Mapping[str, Any], surface: Surface) -> None:
        self._tables, self._surface = tables, surface
        counts = [len(tables[f"x{place}"]) for place in ("Vertex", "Edge", "Cell")]
        self._vertices, self._first_cell, self._cells = counts[0], sum(counts[:2]), counts[2]
        added, self._width = [], 0
        for span in chunks(self._cells, _PIECE):
            keys = self._keys(span)
            added.append(keys[self._is_added(keys)])
            self._width = max(self._width, keys.shape[1])
        self._added = np.unique(np.concatenate(added))
        self._west = self._western_limit() if surface.is_sphere else 0.0
        self._sectors = self._find_sectors() if surface.is_sphere else None
        nodes = self._vertices + len(self._added)
        self.dimensions = {"nNodes": nodes, "maxNodes": self._width, "ONE": 1}
        if surface.is_periodic:
            self.dimensions |= {"nCorners": 4 * self._cells, "FOUR": 4}
        else:
            self.dimensions["nPolygons"] = sum(map(len, self._polygons()))

    def _places(self, span: slice) -> NDArray[np.int64]:
        """The corners of some cells, counter-clockwise, and then −1."""
        places = self._tables["verticesOnCell"][span].astype(np.int64) - 1
        sizes = self._tables["nEdgesOnCell"][span]
        is_gap = (places < 0) & (np.arange(places.shape[1]) < sizes[:, None])
        if not len(walls := np.flatnonzero(is_gap.any(axis=1))):
            return places
        is_gap, count = is_gap[walls], sizes[walls, None]
        edges = self._tables["edgesOnCell"][span][walls].astype(np.int64) - 1 + self._vertices
        following = np.take_along_axis(edges, (np.arange(edges.shape[1]) + 1) % count, 1)
        centres = self._first_cell + span.start + walls[:, None]
        closed = np.stack(
            [
                np.where(is_gap, edges, places[walls]),
                np.where(is_gap, centres, _NONE),
                np.where(is_gap, following, _NONE),
            ],
            axis=-1,
        ).reshape(len(walls), -1)
        # Readers cut a face into a fan from its first corner, and only the centre sees all others.
        slots = np.arange(closed.shape[1]) - (closed == centres).argmax(axis=1)[:, None]
        order = np.where(closed < 0, closed.shape[1], slots % closed.shape[1]).argsort(axis=1)
        width = max(places.shape[1], (closed >= 0).sum(axis=1).max())
        places = np.pad(places, [(0, 0), (0, width - places.shape[1])], constant_values=_NONE)
        places[walls] = np.take_along_axis(closed, order[:, :width], 1)
        return places

    def _coordinate(self, axis: str, places: Indices) -> Floats:
        values, start = np.zeros(places.shape), 0
        for place in ("Vertex", "Edge", "Cell"):
            table = self._tables[axis + place]
            here = (places >= start) & (places < start + len(table))
            values[here] = pick(table.__getitem__, places[here] - start, _PIECE)
            start += len(table)
        return values

    def _keys(self, span: slice) -> NDArray[np.int64]:
        """Each corner, as the image that is nearest to its cell; negative where there is none."""
        places = self._places(span)
        keys = places * _BASE**2 + _UNMOVED
        for axis, period, digit in zip("xy", self._surface.period, (_BASE, 1), strict=True):
            if period:
                away = self._tables[f"{axis}Cell"][span][:, None] - self._coordinate(axis, places)
                keys += digit * np.round(away / period).astype(np.int64) * (places >= 0)
        return keys

    def _is_added(self, keys: NDArray[np.int64]) -> NDArray[np.bool_]:
        return (keys >= self._vertices * _BASE**2) | (keys & (_BASE**2 - 1) != _UNMOVED)

    def _faces(self) -> Iterator[Indices]:
        for span in chunks(self._cells, _PIECE):
            keys = self._keys(span)
            nodes, is_added = keys // _BASE**2, self._is_added(keys)
            nodes[is_added] = self._vertices + np.searchsorted(self._added, keys[is_added])
            rest = [(0, 0), (0, self._width - nodes.shape[1])]
            yield np.pad(nodes.astype(np.int32), rest, constant_values=_NONE)

    def _western_limit(self) -> float:
        """Longitudes start at −180°, unless only starting at 0° keeps the domain in one piece."""
        sectors = sum(
            np.histogram(piece, 12, (0, 2 * np.pi))[0]
            for piece in pieces_of(self._tables["lonCell"])
        )
        is_used = np.asarray(sectors) > 0
        return 0.0 if is_used[[5, 6]].all() and not is_used[[0, -1]].all() else -180.0

    def _in_units(self, axis: str, values: Floats) -> Floats:
        if axis == "lon":
            return (np.degrees(values) - self._west) % 360 + self._west
        return np.degrees(values) if axis == "lat" else values

    def _nodes(self, axis: str, period: float, digit: int) -> Iterator[Floats]:
        yield from pieces_of(self._tables[f"{axis}Vertex"], lambda v: self._in_units(axis, v))
        if len(self._added):
            moved = period * (self._added // digit % _BASE - _BASE // 2)
            yield self._in_units(axis, self._coordinate(axis, self._added // _BASE**2)) + moved

    def _find_sectors(self) -> NDArray[np.int16]:
        """Roughly the longitude of each cell."""
        pieces = pieces_of(self._tables["lonCell"], lambda v: self._in_units("lon", v))
        return np.concatenate([(v / 360 * _SECTORS).astype(np.int16) for v in pieces])

    def _polygons(self) -> Iterator[Indices]:
        """Those that would not stretch across the whole of a flat picture."""
        for corners in pieces_of(self._tables["cellsOnVertex"], lambda cells: cells - 1):
            corners = corners[(corners >= 0).all(axis=1)]
            if self._sectors is not None:
                corners = corners[np.ptp(self._sectors[corners], axis=1) <= _SECTORS // 2]
            yield corners

    def _extent(self, axis: str, span: slice) -> tuple[Floats, Floats]:
        """The least and the greatest x or y of some cells' outlines."""
        places, period = self._places(span), self._surface.period["xy".index(axis)]
        values = self._coordinate(axis, places)
        if period:
            away = self._tables[f"{axis}Cell"][span][:, None] - values
            values += period * np.round(away / period)
        values = np.where(places < 0, values[:, :1], values)
        return values.min(axis=1), values.max(axis=1)

    def _tile_corners(self, axis: str) -> Iterator[Floats]:
        """A tile has its cell's width and area, so rows of hexagons become courses of bricks."""
        for span in chunks(self._cells, _PIECE):
            left, right = self._extent("x", span)
            corners = [left, right, right, left]
            if axis == "y":
                height = self._tables["areaCell"][span] / (right - left)
                low, high = self._extent("y", span)
                foot = np.clip(self._tables["yCell"][span] - height / 2, low, high - height)
                corners = [foot, foot, foot + height, foot + height]
            yield np.column_stack(corners).ravel()

    def _for_vtk(self) -> Iterator[Piecewise]:
        if not self._surface.is_periodic:
            centres, along = " ".join(_centres(self._surface)), ("nPolygons", "vertexDegree")
            yield from _topology(
                _DUAL, "dual polygon", centres, "cellsOnPolygon", along, self._polygons()
            )
            return
        spans = chunks(self._cells, _PIECE)
        rows = (np.arange(4 * s.start, 4 * s.stop).reshape(-1, 4) for s in spans)
        along = ("nCells", "FOUR")
        yield from _topology(_TILES, "tile", "xCorner yCorner", "cornersOnTile", along, rows)
        for axis in "xy":
            described = axis_attributes(axis, "a corner of a tile")
            yield Piecewise(
                f"{axis}Corner", ("nCorners",), "f8", described, self._tile_corners(axis)
            )

    def variables(self) -> Iterator[Piecewise]:
        surface, tables = self._surface, self._tables
        axes = ("lon", "lat") if surface.is_sphere else ("x", "y")
        centres, corners = " ".join(_centres(surface)), " ".join(f"{axis}Node" for axis in axes)
        # VTK takes the first mesh. xugrid and uxarray pass over it, as the second's coordinate.
        yield from self._for_vtk()
        first = _TILES if surface.is_periodic else _DUAL
        more = {"face_coordinates": centres, "coordinates": first}
        along = ("nCells", "maxNodes")
        yield from _topology(_CELLS, "cell", corners, "nodesOnCell", along, self._faces(), **more)
        for axis, period, digit in zip(axes, surface.period, (_BASE, 1), strict=True):
            nodes = self._nodes(axis, period, digit)
            yield Piecewise(
                f"{axis}Node", ("nNodes",), "f8", axis_attributes(axis, "a node"), nodes
            )
            if surface.is_sphere:
                yield self._centre(axis)
        # uxarray's sphere has a radius of 1.
        scale, units = (surface.radius**2, "sr") if surface.radius else (1.0, "m2")
        areas = pieces_of(tables["areaCell"], lambda area: area / scale)
        described = {"units": units, "long_name": "area of a cell, for uxarray"}
        yield Piecewise("face_areas", ("nCells",), "f8", described, areas)

    def _centre(self, axis: str) -> Piecewise:
        centres = pieces_of(self._tables[f"{axis}Cell"], lambda v: self._in_units(axis, v))
        return Piecewise(
            f"face_{axis}", ("nCells",), "f8", axis_attributes(axis, "a cell"), centres
        )


def _topology(
    name: str,
    face: str,
    nodes: str,
    table: str,
    along: tuple[str, str],
    rows: Iterator[Indices],
    **more: str,
) -> Iterator[Piecewise]:
    said = {
        "cf_role": "mesh_topology",
        "long_name": f"UGRID mesh in which a face is a {face}",
        "topology_dimension": np.int32(2),
        "node_coordinates": nodes,
        "face_node_connectivity": table,
        "face_dimension": along[0],
    }
    # VTK's MPAS reader warns of a variable that has no dimension.
    yield Piecewise(name, ("ONE",), "i4", said | more, iter([np.zeros(1, np.int32)]))
    said = {
        "cf_role": "face_node_connectivity",
        "long_name": f"nodes of a {face}, counter-clockwise",
        "start_index": np.int32(0),
    }
    yield Piecewise(table, along, "i4", said, rows, _NONE)


def axis_attributes(axis: str, place: str) -> dict[str, str]:
    units, standard_name, word = _AXES[axis]
    return {"units": units, "standard_name": standard_name, "long_name": f"{word} of {place}"}
