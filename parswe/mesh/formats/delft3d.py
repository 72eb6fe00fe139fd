"""Delft3D's _net.nc: UGRID with faces of up to six nodes, or older tables of nodes and links."""

import re

import numpy as np

from parswe.mesh.formats.limits import MOST_POLYGONS
from parswe.mesh.formats.netcdf import NetCDF, text
from parswe.mesh.validation import Names, check_indices
from parswe.support.arrays import Floats, Indices

OLD_NODES, OLD_FACES, OLD_LINKS = ["NetNode_x", "NetNode_y"], "NetElemNode", "NetLink"
_MAKERS = re.compile("delft3d|deltares|d-flow|rgfgrid|hydrolib", re.IGNORECASE)
# Delft3D takes a longer ring of links for an island.
_MOST_SIDES = 6
_ONE_DIMENSIONAL = (1, 3, 4, 5, 7)


def is_delft3d(file: NetCDF) -> bool:
    said = " ".join(text(file.dataset, key) for key in ("source", "institution", "references"))
    return file.has(*OLD_NODES) or bool(_MAKERS.search(said))


def one_dimensional_links(file: NetCDF) -> Indices:
    """The old tables' links of channels, and those that join channels to faces."""
    kinds = file.floats("NetLinkType") if file.has("NetLinkType") else np.zeros(0)
    return np.flatnonzero(np.isin(kinds, _ONE_DIMENSIONAL))


def faces_from_links(file: NetCDF, points: Floats, names: Names) -> Indices:
    """The short counter-clockwise rings of links, with −1 after the last node of each."""
    file.check_table(OLD_LINKS, 2, MOST_POLYGONS)
    links = file.corners(OLD_LINKS, 0)
    check_indices(links, 1, len(points), names._replace(polygons=OLD_LINKS, polygon="link"))
    links = np.delete(links, one_dimensional_links(file), axis=0).astype(np.int64) - 1
    start, end = links.ravel(), links[:, ::-1].ravel()
    halves, (x, y) = np.arange(len(start)), (points[end] - points[start]).T
    order = np.lexsort((np.arctan2(y, x), start))
    sizes = np.bincount(start, minlength=len(points))
    first = (np.cumsum(sizes) - sizes)[start[order]]
    clockwise = np.empty_like(order)
    clockwise[order] = order[first + (halves - first - 1) % sizes[start[order]]]
    # With its face on the left, a half link is followed by the one clockwise from its twin.
    rings = np.empty((len(halves), _MOST_SIDES + 1), int)
    rings[:, 0] = halves
    for step in range(_MOST_SIDES):
        rings[:, step + 1] = clockwise[rings[:, step] ^ 1]
    returns = rings[:, 1:] == rings[:, :1]
    is_face = returns.any(axis=1) & (rings.min(axis=1) == halves)
    rings, sides = rings[is_face, :-1], returns[is_face].argmax(axis=1) + 1
    is_side = np.arange(_MOST_SIDES) < sides[:, None]
    a, b = (points[each[rings]] - points[start[rings[:, :1]]] for each in (start, end))
    return np.where(is_side, start[rings], -1)[(_cross(a, b) * is_side).sum(axis=1) > 0]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def cut_large_faces(points: Floats, faces: Indices) -> tuple[Indices, Indices]:
    """Faces of at most four nodes, and the row that each came from.

    A larger one becomes the fan whose least triangle is largest, as its corners may be in line.
    """
    sides = (faces >= 0).sum(axis=1)
    rows = [np.flatnonzero(sides <= 4)]
    parts = [faces[rows[0], :4]]
    for count in np.unique(sides[sides > 4]):
        mine, turn = np.flatnonzero(sides == count), np.arange(count)
        fan = np.column_stack([0 * turn[2:], turn[1:-1], turn[2:]])
        fans = faces[mine][:, (turn[:, None, None] + fan) % count]
        apex, a, b = np.moveaxis(points[fans], 3, 0)
        areas = _cross(a - apex, b - apex)
        best = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2).argmax(axis=1)
        triangles = fans[np.arange(len(mine)), best].reshape(-1, 3)
        parts.append(np.pad(triangles, [(0, 0), (0, 1)], constant_values=-1))
        rows.append(mine.repeat(count - 2))
    return np.vstack(parts), np.concatenate(rows)
