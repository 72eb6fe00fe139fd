"""A mesh's quality in words."""

from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import is_sound, largest_step, negative_edges, obtuse_polygons
from parswe.mesh.repair.flips import flip_edges
from parswe.mesh.surface import Surface


def report(mesh: Mesh, depth: float, gravity: float, repair_command: str) -> str:
    """A table of counts and measures, and a verdict on whether the mesh can run."""
    flipped, flips = (mesh, 0) if is_sound(mesh) else flip_edges(mesh)
    if is_sound(flipped):
        step = f"{largest_step(flipped, depth, gravity):.6g} s, at rest at a depth of {depth:g} m"
        proviso = f" after edge flips ({flips}), which a run makes itself" if flips else ""
        verdict = f"The mesh is fit to run{proviso}."
    else:
        step = "none until the mesh is repaired"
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
        "largest RK4 step": step,
    }
    return "\n".join([*(f"  {name:<23}{value}" for name, value in rows.items()), verdict])


def _length(metres: float) -> str:
    return f"{metres / 1000:.5g} km" if metres >= 1000 else f"{metres:.4g} m"


def _surface(surface: Surface) -> str:
    if surface.radius is not None:
        return f"sphere of radius {_length(surface.radius)}"
    periods = zip("xy", surface.period, strict=True)
    return ", ".join(["plane", *(f"period {_length(p)} in {axis}" for axis, p in periods if p)])
