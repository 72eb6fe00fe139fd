"""The order of each discrete operator, on a smooth field whose derivatives are known."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from parswe.config import load_config
from parswe.mesh.generators.common import ROW_HEIGHT
from parswe.mesh.surface import Surface
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.scheme.operators import Operators
from parswe.studies.verification.study import Check, Outcome, Size, Table, mark_x, order
from parswe.support.arrays import Floats

_LEVELS = {"coarse": (3, 4), "default": (3, 4, 5, 6), "full": (3, 4, 5, 6, 7)}
_FAMILIES = ("sphere", "hexagons", "squares")
# The orders in the l2 and max norms on the sphere, whose cells are not regular.
_ON_THE_SPHERE = {
    "gradient": (2, 2),
    "vertex gradient": (1, 1),
    "divergence": (1, 0),
    "vertex curl": (1, 1),
    "laplacian": (1, 0),
    "cell to edge": (2, 2),
    "cell to vertex": (1, 1),
    "vertex to cell": (1, 1),
    "edge to cell": (1, 1),
}
_SLACK = 0.15


class _Wave(NamedTuple):
    """a = sin(k·x + 1), on a unit sphere or a periodic plane."""

    surface: Surface
    k: Floats

    def value(self, points: Floats) -> Floats:
        return np.sin(points @ self.k + 1)

    def slope(self, points: Floats, direction: Floats) -> Floats:
        return np.cos(points @ self.k + 1) * (direction @ self.k)

    def laplacian(self, points: Floats) -> Floats:
        upward = self.surface.up(points) @ self.k
        curvature = 2 * self.surface.is_sphere * upward * np.cos(points @ self.k + 1)
        return (upward**2 - self.k @ self.k) * self.value(points) - curvature


def _mesh(family: str, level: int) -> dict[str, Any]:
    if family == "sphere":
        return {"level": level}
    lattice, height = ("square", 1.0) if family == "squares" else ("hexagonal", ROW_HEIGHT)
    sides = {"length_x": 1.0, "length_y": height, "cells_x": 2 ** (level + 1)}
    return {"kind": "rectangle", "periodic": "both", "lattice": lattice, **sides}


def _expected(family: str, name: str) -> tuple[int, int]:
    if family == "sphere":
        return _ON_THE_SPHERE[name]
    # A triangle has no centre of symmetry to cancel the first term of the error.
    return (1, 1) if (family, name) == ("hexagons", "vertex curl") else (2, 2)


def _comparisons(model: Model) -> Iterator[tuple[str, Floats, Floats, Floats]]:
    """Each operator's name, its result, the exact one, and the areas of their elements."""
    mesh, operators = model.subdomain.mesh, Operators(model.scheme.metrics)
    surface = mesh.surface
    k = np.array([1.0, 2.0, 1.5])
    if not surface.is_sphere:
        k = np.append(2 * np.pi * k[:2] / surface.period, 0.0)
    wave = _Wave(surface, k)

    cells = mesh.points[operators.cells.owned]
    vertices = mesh.geometry.vertices[operators.vertices.owned]
    first, second = mesh.points[mesh.edges.cells[operators.edges.owned].T]
    step = surface.displacement(first, second)
    edges = surface.up(first + step / 2) if surface.is_sphere else first + step / 2
    normal = step / np.linalg.norm(step, axis=1, keepdims=True)
    across = wave.slope(edges, normal)
    along = wave.slope(edges, np.cross(surface.up(edges), normal))
    on_cells, on_edges, on_vertices = map(wave.value, (cells, edges, vertices))

    for name, given, exact, place in (
        ("gradient", on_cells, across, "edge"),
        ("vertex gradient", on_vertices, along, "edge"),
        ("divergence", across, wave.laplacian(cells), "cell"),
        ("vertex curl", -along, wave.laplacian(vertices), "vertex"),
        ("laplacian", on_cells, wave.laplacian(cells), "cell"),
        ("cell to edge", on_cells, on_edges, "edge"),
        ("cell to vertex", on_cells, on_vertices, "vertex"),
        ("vertex to cell", on_vertices, on_cells, "cell"),
        ("edge to cell", on_edges, on_cells, "cell"),
    ):
        found = getattr(operators, name.replace(" ", "_")) @ given
        yield name, found, exact, getattr(operators, f"{place}_area")


def _measure(engine: Engine, family: str, level: int) -> tuple[int, dict[str, tuple[float, float]]]:
    """The number of cells, and each operator's relative error in the l2 and max norms."""
    tables = {"case": "gravity-wave", "mesh": _mesh(family, level), "planet": {"radius": 1.0}}
    errors, team = {}, engine.team
    with Model(load_config(tables), engine) as model:
        for name, found, exact, area in _comparisons(model):
            both = np.abs([found - exact, exact])
            squares, largest = team.sum(both**2 @ area), team.max(both.max(axis=1, initial=0))
            errors[name] = float(np.sqrt(squares[0] / squares[1])), float(largest[0] / largest[1])
        return model.cell_count, errors


def study(engine: Engine, size: Size) -> Outcome:
    checks, rows, curves = [], [], {}
    for family in _FAMILIES:
        levels = _LEVELS[size] if family == "sphere" else _LEVELS[size][:3]
        counts, errors = zip(*(_measure(engine, family, level) for level in levels), strict=True)
        spacings = [count**-0.5 for count in counts]
        for name in _ON_THE_SPHERE:
            l2, largest = zip(*(each[name] for each in errors), strict=True)
            orders = [order(spacings[-2:], series[-2:]) for series in (l2, largest)]
            rows.append((family, name, counts[-1], l2[-1], orders[0], largest[-1], orders[1]))
            curves[family, name] = (counts, l2, largest)
            expected = _expected(family, name)
            checks += [
                Check(f"{name}, {family}: {norm} order", found, at_least=wanted - _SLACK)
                for norm, found, wanted in zip(("l2", "max"), orders, expected, strict=True)
            ]
    columns = ("mesh", "operator", "cells", "l2", "order", "max", "order")
    table = Table("Relative errors, and orders between the two finest meshes", columns, rows)
    return Outcome(checks, [table], partial(_draw, curves))


def _draw(curves: dict[tuple[str, str], Any], figure: Figure) -> None:
    panels = dict(zip(_FAMILIES, figure.subplots(1, 3, sharey=True), strict=True))
    for (family, name), (counts, l2, largest) in curves.items():
        [line] = panels[family].loglog(counts, l2, "o-", markersize=3, label=name)
        panels[family].loglog(counts, largest, ":", color=line.get_color())
        panels[family].set(title=family, xlabel="cells")
        mark_x(panels[family], counts[::2])
    panels["sphere"].set_ylabel("relative error: l2 solid, max dotted")
    figure.legend(*panels["sphere"].get_legend_handles_labels(), loc="outside right center")
