"""Small irregular meshes of every topology, and rough states on them."""

from functools import cache

import numpy as np

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.inputs.meshes import choose_recipe
from parswe.mesh.assemble import assemble
from parswe.mesh.recipe import MeshRecipe
from parswe.model import Model

LENGTH = 1e6
WEAK = {"kinetic_energy": "triangle", "walls": "weak"}


def _make(**keys):
    return choose_recipe(keys).build(LENGTH)


def _shaken(mesh):
    """Move the cells off the walls a little, so that no symmetry hides a mistake."""
    noise = np.random.default_rng(0).uniform(-1, 1, mesh.points.shape)
    noise[mesh.topology.coast >= 0] = 0
    noise[:, 2] *= mesh.surface.is_sphere
    points = mesh.points + 0.07 * mesh.cell_distance.min() * noise
    return assemble(points, mesh.polygons, mesh.surface)


def _without(mesh, is_land):
    dry = is_land(*(mesh.points.T / LENGTH))
    return assemble(mesh.points, mesh.polygons[~dry[mesh.polygons].any(axis=1)], mesh.surface)


def _lattice(periodic="none", lattice="hexagonal"):
    return _make(kind="rectangle", cells_x=12, periodic=periodic, lattice=lattice)


def _island(x, y, _):
    return np.hypot(x - 0.4, y - 0.55) < 0.1


def _seam_island(x, y, _):
    return np.hypot((x + 0.5) % 1 - 0.5, (y + 0.5) % 1 - 0.5) < 0.12


def _uneven_squares(periodic):
    mesh = _lattice(periodic, "square")
    points = mesh.points + 0.04 * LENGTH * np.sin(2 * np.pi * mesh.points / LENGTH)
    return assemble(points, mesh.polygons, mesh.surface)


def _beaded_torus():
    """One row of triangles is land. Its coast winds round in x, touching itself at each cell."""
    mesh = _lattice("both")
    y = mesh.points[mesh.polygons, 1]
    row = np.unique(y)[4]
    land = ((y == row).sum(axis=1) == 2) & (y.max(axis=1) > row)
    return assemble(mesh.points, mesh.polygons[~land], mesh.surface)


TRIANGLES = {
    "sphere": lambda: _shaken(_make(level=2)),
    "box": lambda: _shaken(_lattice()),
    "annulus": lambda: _make(kind="annulus", spacing=7e4),
    "channel": lambda: _shaken(_lattice("x")),
    "torus": lambda: _shaken(_lattice("both")),
    "torus with an island": lambda: _without(_shaken(_lattice("both")), _seam_island),
    "beaded torus": _beaded_torus,
    "two basins": lambda: _without(
        _shaken(_make(level=3)), lambda x, y, z: (abs(z) < 0.1) | (x + z > 1.39)
    ),
}
QUADRILATERALS = {
    "squares": lambda: _uneven_squares("none"),
    "squares with an island": lambda: _without(_uneven_squares("none"), _island),
    "periodic squares with an island": lambda: _without(_uneven_squares("both"), _island),
}
DOMAINS = TRIANGLES | QUADRILATERALS


@cache
def domain_mesh(name):
    return DOMAINS[name]()


class Named(MeshRecipe):
    name: str

    def build(self, planet_radius):
        return domain_mesh(self.name)


class Rough(Case):
    """White noise in every field, the same on any number of ranks."""

    seed: int = 0
    roughness: float = 0.3
    speed: float = 3.0

    def initial(self, domain):
        cells = domain.subdomain.cells.total_count
        noise = np.random.default_rng(self.seed).uniform(-1, 1, (5, cells))
        h, u, v, b, f = noise[:, domain.subdomain.mesh.cell_ids - 1]
        return Fields(
            thickness=100 * (1 + self.roughness * h),
            u=self.speed * (u + 0.3),
            v=self.speed * (v - 0.2),
            topography=-100 * self.roughness * h + b,
            coriolis=1e-4 * (1 + f / 2),
        )


def rough_model(engine, domain, case=None, **tables):
    """A model on a named domain, solved tightly."""
    base = {"mesh": Named(name=domain), "case": case or Rough(), "planet": {"radius": LENGTH}}
    return Model(load_config(base, {"solver": {"rtol": 1e-14}}, tables), engine)
