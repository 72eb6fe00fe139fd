"""A mesh's quality in words."""

from parswe.mesh.mesh import Mesh
from parswe.mesh.quality import assess, is_sound, largest_step
from parswe.mesh.repair.flips import flip_edges
from parswe.mesh.surface import Surface


def report(mesh: Mesh, depth: float, gravity: float, repair_command: str) -> str:
    """A table of counts and measures, and a verdict on whether the mesh can run."""
    quality = assess(mesh, depth, gravity)
    step, verdict = quality.step, "The mesh is fit to run."
    if step is None:
        flipped, flips = flip_edges(mesh)
        if is_sound(flipped):
            step = largest_step(flipped, depth, gravity)
            verdict = (
                f"The mesh is fit to run after edge flips ({flips}), which a run makes itself."
            )
        else:
            verdict = f"The mesh needs repair before it can run:\n  {repair_command}"
    shape = "triangles" if mesh.degree == 3 else "quadrilaterals"
    least, mean, greatest = map(_length, quality.spacing)
    negative = quality.negative_inner_edges + quality.negative_wall_edges
    rows = {
        "surface": _surface(mesh.surface),
        "cells": f"{quality.cells}"
        + (f" ({quality.dropped_cells} more were dropped)" if quality.dropped_cells else ""),
        "edges": f"{quality.edges} ({quality.wall_edges} on walls)",
        shape: quality.polygons,
        "basins": quality.basins,
        "coasts": quality.coasts,
        "area": f"{quality.area:.6g} m^2",
        "spacing": f"{least} to {greatest}, mean {mean}",
        f"obtuse {shape}": quality.obtuse_polygons,
        "negative dual lengths": f"{negative} ({quality.negative_wall_edges} on walls)",
        "non-positive areas": quality.non_positive_areas,
        "largest RK4 step": "none until the mesh is repaired"
        if step is None
        else f"{step:.6g} s, at rest at a depth of {depth:g} m",
    }
    return "\n".join([*(f"  {name:<23}{value}" for name, value in rows.items()), verdict])


def _length(metres: float) -> str:
    return f"{metres / 1000:.5g} km" if metres >= 1000 else f"{metres:.4g} m"


def _surface(surface: Surface) -> str:
    if surface.radius is not None:
        return f"sphere of radius {_length(surface.radius)}"
    periods = zip("xy", surface.period, strict=True)
    return ", ".join(["plane", *(f"period {_length(p)} in {axis}" for axis, p in periods if p)])
