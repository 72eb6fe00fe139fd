"""Better triangles by moving the inner cells, with the walls held in place."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.mesh.repair.flips import flip_edges
from parswe.mesh.surface import Surface
from parswe.support.arrays import Flags, Floats, Indices, chunks, dot

_SWEEPS_BETWEEN_FLIPS = 5
# Going past the centroid converges about twice as fast.
_OVER_RELAXATION = 1.6
_CHUNK = 4096
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def lloyd_smooth(
    mesh: Mesh, sweeps: int, spacing: Callable[[Floats], Floats] | None = None
) -> Mesh:
    """Lloyd's iteration on a Delaunay triangle mesh, which stays Delaunay.

    ``spacing`` gives the relative width that cells should have at some points; else it is even.
    """
    wall_cells = mesh.edges.cells[mesh.edges.on_wall]
    for sweep in range(1, sweeps + 1):
        density = None if spacing is None else spacing(mesh.points) ** -4.0
        shift = centroid_shift(mesh.points, mesh.polygons, mesh.surface, density)
        shift[wall_cells] = 0
        mesh = _move(mesh, _OVER_RELAXATION * shift)
        if sweep % _SWEEPS_BETWEEN_FLIPS == 0 or sweep == sweeps:
            mesh, _ = flip_edges(mesh)
    return mesh


def laplacian_smooth(mesh: Mesh, sweep: int) -> Mesh:
    """Move inner cells towards the mean of their neighbours, which keeps a mesh's grading.

    No triangle becomes more obtuse, nor lower than the lowest. Each sweep moves another half of
    the cells, so that one harmful move does not hold its neighbours back for good.
    """
    start, end = mesh.edges.cells.T
    step = mesh.surface.displacement(mesh.points[start], mesh.points[end])
    shift = np.zeros_like(mesh.points)
    np.add.at(shift, start, step)
    np.add.at(shift, end, -step)
    shift /= 2 * np.bincount(mesh.edges.cells.ravel())[:, None]
    shift[mesh.edges.cells[mesh.edges.on_wall]] = 0
    shift[np.random.default_rng(sweep).random(mesh.cell_count) < 0.5] = 0
    height, cosine = _shapes(mesh, mesh.polygons)

    def harmed(moved: Mesh, which: Indices) -> Flags:
        new_height, new_cosine = _shapes(moved, mesh.polygons[which])
        return (new_height < height.min()) | (new_cosine < np.minimum(cosine[which], 0))

    return _move(mesh, shift, harmed)


def _move(
    mesh: Mesh, shift: Floats, harmed: Callable[[Mesh, Indices], Flags] | None = None
) -> Mesh:
    """Move the cells, except those of triangles that would lose half their area or be harmed."""
    area = _twice_area(mesh, mesh.polygons)
    moving = shift.any(axis=1)
    target = mesh.surface.project(mesh.points + shift)
    suspects = np.arange(len(area))
    while True:
        moved = replace(mesh, points=np.where(moving[:, None], target, mesh.points))
        spoilt = _twice_area(moved, mesh.polygons[suspects]) < area[suspects] / 2
        if harmed is not None:
            spoilt |= harmed(moved, suspects)
        held = np.zeros_like(moving)
        held[mesh.polygons[suspects[spoilt]]] = True
        if not (held & moving).any():
            return moved
        moving &= ~held
        suspects = np.flatnonzero(held[mesh.polygons].any(axis=1))


def _twice_area(mesh: Mesh, triangles: Indices) -> Floats:
    first, second, third = mesh.points[triangles.T]
    sides = mesh.surface.displacement(first, second), mesh.surface.displacement(first, third)
    return dot(np.cross(*sides), mesh.surface.up(first))


def _shapes(mesh: Mesh, triangles: Indices) -> tuple[Floats, Floats]:
    """Each triangle's least height, and the cosine of its greatest angle."""
    corners = mesh.points[triangles]
    sides = mesh.surface.displacement(corners, np.roll(corners, 1, axis=1))
    a, b, c = np.sort(np.linalg.norm(sides, axis=2), axis=1).T
    return _twice_area(mesh, triangles) / c, (a**2 + b**2 - c**2) / (2 * a * b)


def centroid_shift(
    points: Floats, triangles: Indices, surface: Surface, density: Floats | None = None
) -> Floats:
    """(cells, 3). From each point to its cell's centroid, with the triangles taken as flat.

    ``density`` is given at the points. Cells settle at a width of its power −1/4.
    """
    pieces = [
        _kite_moments(points, triangles[chunk].T, surface, density)
        for chunk in chunks(len(triangles), _CHUNK)
    ]
    corners = triangles.T.ravel()
    mass, *moment = (
        np.bincount(corners, part.ravel(), len(points)) for part in np.concatenate(pieces, axis=2)
    )
    return np.stack(moment, axis=1) / mass[:, None]


def _kite_moments(
    points: Floats, corners: Indices, surface: Surface, density: Floats | None
) -> Floats:
    """(4, corners, triangles). Each kite's mass, then its moment about its corner."""
    places = points[corners]
    sides = np.moveaxis(surface.displacement(places, places[_NEXT]), 2, 0).copy()
    square = (sides**2).sum(axis=0)
    # In proportion to the area between each side and the circumcentre.
    share = square * (square.sum(axis=0) - 2 * square)
    total = share.sum(axis=0)
    share /= total
    half_kite = share * np.sqrt(total) / 8
    back = -sides[:, _PREVIOUS]
    vertex = share[_PREVIOUS] * sides + share * back
    ahead, behind = half_kite, half_kite[_PREVIOUS]
    mass = ahead + behind
    moment = (ahead * sides + behind * back) / 6 + mass * vertex / 3
    if density is not None:
        # A cell's second moment, 5/72 of the spacing squared, times the density's gradient.
        rise = np.log(density[corners[_NEXT]] / density[corners])
        moment += 5 / 36 * (ahead * rise * sides - behind * rise[_PREVIOUS] * back)
    return np.concatenate([mass[None], moment])
