"""A ragged shelf sea beside deep water, on a mesh that can be refined without moving its coast."""

from functools import cache
from typing import Any, Literal

import numpy as np
from scipy.spatial import KDTree

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.forcing.term import Change, Forcing, Now
from parswe.inputs.domain import Domain
from parswe.inputs.meshes import choose_recipe
from parswe.mesh.assemble import assemble
from parswe.mesh.mesh import Mesh
from parswe.mesh.recipe import MeshRecipe
from parswe.model import Model
from parswe.parallel.engine import Engine
from parswe.support.arrays import Floats

Driver = Literal["tide", "wind"]
_WIDTH, _SHELF_EDGE = 2e6, 1.1e6
_DEEP, _SHALLOW = 4000.0, 40.0
_PERIOD = 44712.0


def _split(mesh: Mesh) -> Mesh:
    """Each triangle into four. The cells that there were keep their places and their order."""
    corners, middles = mesh.polygons, mesh.edges.of_side + mesh.cell_count
    outer = np.stack([corners, middles, np.roll(middles, 1, axis=1)], axis=-1).reshape(-1, 3)
    points = np.vstack([mesh.points, mesh.points[mesh.edges.cells].mean(axis=1)])
    return assemble(points, np.vstack([middles, outer]), mesh.surface)


@cache
def shelf_mesh(splits: int) -> Mesh:
    """A square of 12 cells across, with capes and an island on its eastern side."""
    if splits:
        return _split(shelf_mesh(splits - 1))
    keys = {"kind": "rectangle", "cells_x": 12, "length_x": _WIDTH, "length_y": _WIDTH}
    box = choose_recipe(keys).build(_WIDTH)
    x, y, _ = box.points.T / _WIDTH
    is_land = (x > 0.85 + 0.2 * np.cos(13 * y)) | (np.hypot(x - 0.6, y - 0.5) < 0.05)
    return assemble(box.points, box.polygons[~is_land[box.polygons].any(axis=1)], box.surface)


class _Coast(MeshRecipe):
    splits: int

    def build(self, planet_radius: float) -> Mesh:
        return shelf_mesh(self.splits)


class _Bottom(Case):
    def initial(self, domain: Domain) -> Fields:
        slope = np.tanh((domain.x - _SHELF_EDGE) / (0.05 * _WIDTH) + 2)
        depth = _DEEP * (_SHALLOW / _DEEP) ** ((1 + slope) / 2)
        return Fields(depth, topography=-depth)


class _Pull(Forcing):
    """A tilt of the level by 10 cm, which turns once a period."""

    def apply(self, now: Now, change: Change) -> None:
        phase, ramp = 2 * np.pi * now.time / _PERIOD, min(now.time / _PERIOD, 1)
        change.add_potential(ramp * (now.x * np.cos(phase) + now.y * np.sin(phase)) / _WIDTH)


def surface(engine: Engine, driver: Driver, walls: str, splits: int) -> Floats:
    """After three tidal periods from rest, at the places of the coarsest mesh's cells.

    Every mesh takes the same steps, and so has the same error in time.
    """
    forcing: dict[str, Any] = {"linear_drag": {"rate": 2e-5}}
    forcing |= {"custom": {"pull": _Pull()}} if driver == "tide" else {"wind": {"ramp": _PERIOD}}
    tables = {
        "mesh": _Coast(splits=splits),
        "case": _Bottom(),
        "scheme": {"kinetic_energy": "triangle", "walls": walls},
        "solver": {"preconditioner": "cholesky"},
        "forcing": forcing,
        "time": {"stepper": "conserving", "dt": _PERIOD / 12, "tolerance": 1e-3},
    }
    with Model(load_config(tables), engine) as model:
        model.advance(3 * _PERIOD)
        _, cells = KDTree(np.column_stack(model.coordinates())).query(shelf_mesh(0).points[:, :2])
        return (model.field("thickness") + model.field("topography"))[cells]
