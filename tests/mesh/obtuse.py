"""A square basin with an obtuse triangle on every wall edge, and exact flows in it."""

import numpy as np
from scipy.spatial import Delaunay

import parswe
from parswe.cases.given import InitialState
from parswe.mesh.given import MeshArrays

SIDE, DEPTH, GRAVITY = 1e6, 100.0, 10.0


def basin(count):
    """A jittered lattice, whose walls keep only every third point."""
    i, j = np.indices((count + 1,) * 2).reshape(2, -1)
    on_wall = (i % count == 0) | (j % count == 0)
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, (len(i), 2)) * ~on_wall[:, None]
    points = (np.column_stack([i, j]) + jitter)[~on_wall | ((i + j) % 3 == 0)] * SIDE / count
    return MeshArrays(points=points, polygons=Delaunay(points).simplices)


def model(engine, mesh, case, walls="strong", f0=0.0, **tables):
    scheme = {"kinetic_energy": "triangle", "walls": walls}
    planet = {"gravity": GRAVITY, "f0": f0, "beta": 0}
    config = parswe.configure(case, mesh=mesh, scheme=scheme, planet=planet, **tables)
    return parswe.Model(config, engine)


def seiche_error(engine, mesh, walls="strong"):
    """The rms error of the (1, 1) mode as it passes through rest, over its amplitude."""

    def mode(x, y):
        return np.cos(np.pi * x / SIDE) * np.cos(np.pi * y / SIDE)

    start = InitialState(thickness=lambda x, y: DEPTH + 1e-4 * mode(x, y))
    with model(engine, mesh, start, walls, solver={"rtol": 1e-9}) as run:
        run.advance(0.75 * SIDE * np.sqrt(2 / (GRAVITY * DEPTH)))
        return np.sqrt(np.mean((run.field("thickness") - DEPTH) ** 2)) / 1e-4
