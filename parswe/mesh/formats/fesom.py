"""FESOM's folder of text files: nod2d.out, elem2d.out, and the depths in aux3d.out."""

from pathlib import Path

import numpy as np

from parswe.errors import InputError
from parswe.mesh.formats.rows import NodeTable, Rows
from parswe.mesh.formats.source import Source, mean_at_corners, node_fields
from parswe.mesh.validation import Names
from parswe.support.arrays import Floats, Indices


def read_fesom(path: Path) -> Source:
    folder = path if path.is_dir() else path.parent
    file = Rows(folder / "nod2d.out")
    nodes = NodeTable(file, rows := file.take(file.count("the header"), "the nodes"), 0, 2)
    file.check_last_number(rows, 2, "the nodes")
    file = Rows(folder / "elem2d.out")
    rows = file.take(file.count("the header"), what := "the elements")
    # FESOM-C gives four corners, and repeats the first in a triangle.
    sides = 4 if len(rows) and (file.widths[rows] == 4).all() else 3
    polygons = np.column_stack(
        [nodes.find(file.integers(rows, n, what), rows, file) for n in range(sides)]
    )
    polygons[:, 3:][polygons[:, 3:] == polygons[:, :1]] = -1
    notes = []
    if any(folder.glob("cavity_*.out")):
        notes.append("Warning: left out the mesh's ice-shelf cavities, which are open sea here.")
    return Source(
        nodes.values,
        polygons,
        Names(str(folder), "nod2d.out", "elem2d.out", "node", "element", nodes.numbers),
        units="degrees",
        fields=node_fields(_depths(folder, len(nodes.numbers), polygons)),
        notes=notes,
        cuts_mixed=True,
    )


def _depths(folder: Path, count: int, polygons: Indices) -> Floats | None:
    """FESOM takes either sign for a depth. Its first version keeps them in depth.out."""
    what = f"the depths of {count} nodes"
    if (folder / "aux3d.out").exists():
        file = Rows(folder / "aux3d.out")
        file.take(file.count("the number of levels"), "the levels")
        if file.left == len(polygons) != count:
            on_elements = np.abs(file.reals(file.take(file.left, what), 0, what))
            return mean_at_corners(on_elements, polygons, count)
        if file.left <= count:
            return np.abs(file.reals(file.take(count, what), 0, what))
        if not (folder / "depth.out").exists():
            raise InputError(
                f"{file.path} has {file.left} depths up to line {file.lines[-1]}, for {count} "
                f"nodes and {len(polygons)} elements. If it is cut off, copy it again; a mesh of "
                "FESOM 1 needs its depth.out."
            )
    if not (folder / "depth.out").exists():
        return None
    file = Rows(folder / "depth.out")
    return np.abs(file.reals(file.take(count, what), 0, what))
