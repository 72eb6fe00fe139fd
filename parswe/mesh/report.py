"""A mesh's quality in words."""

from typing import NamedTuple

import numpy as np

from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import (
    is_sound,
    largest_step,
    limiting_cells,
    negative_edges,
    obtuse_polygons,
)
from parswe.mesh.repair.flips import flip_edges
from parswe.mesh.surface import Surface
from parswe.support.arrays import Floats, Indices

_MOST_BOUNDARIES = 20
# For the step alone, where a bottom has dry cells and no minimum depth.
_FILM = 1e-3


class Depths(NamedTuple):
    """The water in which a mesh's step is judged."""

    even: float
    own: Floats | None = None
    """On the cells, from the mesh's file."""
    minimum: float | None = None

    @property
    def at_rest(self) -> float | Floats:
        return self.even if self.own is None else np.maximum(self.own, self.minimum or _FILM)


class Report(NamedTuple):
    text: str
    limiting: Indices
    """The cells that limit the step, the worst first."""


def report(mesh: Mesh, depths: Depths, gravity: float, repair_command: str) -> Report:
    """A table of counts and measures, and a verdict on whether the mesh can run."""
    flipped, flips = (mesh, 0) if is_sound(mesh) else flip_edges(mesh)
    steps, limiting = {"largest RK4 step": "none until the mesh is repaired"}, np.zeros(0, int)
    if is_sound(flipped) or mesh.degree == 3:
        limiting = limiting_cells(flipped, depths.at_rest)
        steps = _steps(flipped, depths, gravity, limiting)
    if is_sound(flipped):
        proviso = f" after edge flips ({flips}), which a run makes itself" if flips else ""
        verdict = f"The mesh is fit to run{proviso}."
    elif mesh.degree == 3:
        verdict = (
            'The mesh is fit to run with scheme.kinetic_energy = "triangle". The other forms need '
            f"a repair, which may shorten the step:\n  {repair_command}"
        )
    else:
        verdict = f"The mesh needs repair before it can run:\n  {repair_command}"
    shape = "triangles" if mesh.degree == 3 else "quadrilaterals"
    distance, negative, on_wall = mesh.cell_distance, negative_edges(mesh), mesh.edges.on_wall
    least, mean, greatest = map(_length, (distance.min(), distance.mean(), distance.max()))
    dropped = mesh.input_count - mesh.cell_count
    rows = {
        "surface": _surface(mesh.surface),
        "cells": f"{mesh.cell_count}" + (f" ({dropped} more were dropped)" if dropped else ""),
        "edges": f"{len(distance)} ({on_wall.sum()} on walls)",
        shape: len(mesh.polygons),
        "basins": mesh.topology.basin_count,
        "coasts": mesh.topology.coast_count,
        "area": f"{mesh.cell_area.sum():.6g} m^2",
        "spacing": f"{least} to {greatest}, mean {mean}",
        f"obtuse {shape}": obtuse_polygons(mesh).sum(),
        "negative dual lengths": f"{negative.sum()} ({negative[on_wall].sum()} on walls)",
        "non-positive areas": (mesh.cell_area <= 0).sum(),
        **_boundaries(mesh),
        **steps,
    }
    lines = [f"  {name:<21}  {value}" for name, value in rows.items()]
    return Report("\n".join([*lines, verdict]), limiting)


def _steps(mesh: Mesh, depths: Depths, gravity: float, limiting: Indices) -> dict[str, str]:
    even, own, minimum = depths
    step = largest_step(mesh, even, gravity)
    rows = {"largest RK4 step": f"{step:.6g} s, at rest at a depth of {even:g} m"}
    if own is not None:
        rows["own depths"] = f"{own.min() + 0:.4g} to {own.max():.4g} m"
        if minimum:
            rows["own depths"] += f"; a run deepens {(own < minimum).sum()} cells to {minimum:g} m"
        elif dry := (own <= 0).sum():
            rows["own depths"] += f"; {dry} cells are dry, so a run needs mesh.minimum_depth"
        if own.max() > 0 or minimum:
            rows["step over own depths"] = f"{largest_step(mesh, depths.at_rest, gravity):.6g} s"
    worst, others = limiting[0], f", and {len(limiting) - 1} nearly as much" * (len(limiting) > 1)
    rows["step limited by"] = f"cell {mesh.cell_ids[worst]}, at {_place(mesh, worst)}{others}"
    return rows


def _boundaries(mesh: Mesh) -> dict[str, str]:
    rows, chains = {}, list(mesh.boundary_cells().items())
    for name, cells in chains[:_MOST_BOUNDARIES]:
        points = mesh.points[cells]
        length = _length(mesh.surface.distance(points[:-1], points[1:]).sum())
        start, end = _place(mesh, cells[0]), _place(mesh, cells[-1])
        course = f"closed, through {start}" if cells[0] == cells[-1] else f"from {start} to {end}"
        rows[f"boundary {name}"] = f"{len(np.unique(cells))} cells, {length}, {course}"
    if more := [name for name, _ in chains[_MOST_BOUNDARIES:]]:
        rows["more boundaries"] = ", ".join(more)
    return rows


def _place(mesh: Mesh, cell: int) -> str:
    return mesh.surface.describe(mesh.points[cell], np.ptp(mesh.points, axis=0).max())


def _length(metres: float) -> str:
    return f"{metres / 1000:.5g} km" if metres >= 1000 else f"{metres:.4g} m"


def _surface(surface: Surface) -> str:
    if surface.radius is not None:
        return f"sphere of radius {_length(surface.radius)}"
    periods = zip("xy", surface.period, strict=True)
    return ", ".join(["plane", *(f"period {_length(p)} in {axis}" for axis, p in periods if p)])
