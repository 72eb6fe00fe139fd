"""Flows given by formulas, and every forcing term at once."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from parswe.cases.case import Case, Fields
from parswe.config import load_config
from parswe.forcing.term import Forcing
from parswe.model import Model
from tests.domains import LENGTH

DEPTH = 100.0
WAVE = 2 * np.pi / LENGTH
STEPPERS = ("rk4", "conserving")

# Strong enough to tell within a few steps on the meshes of tests/domains.py.
FRICTION = {
    "linear_drag": {"rate": 1e-5},
    "quadratic_drag": {"coefficient": 3e-4},
    "viscosity": {"coefficient": 1e4, "walls": "no-slip"},
    "biharmonic": {"coefficient": 1e13},
    "thickness_diffusion": {"coefficient": 1e4},
    "relaxation": {"timescale": "1d"},
}
EVERY_TERM = FRICTION | {
    "wind": {"pattern": "double-gyre", "amplitude": 2.0, "period": "1d"},
    "anticipated_vorticity": {"timescale": 500.0},
    "tide": {"constituents": [], "loading_factor": 0.1},
    "air_pressure": {"pressure": {"centre": [0.0, 0.0], "width": 6e5, "height": -2e4}},
    "internal_tide_drag": {"xx": 2e-5, "yy": 1e-5, "xy": -1e-5},
}
# On a sphere: a tide with dates, and the drags that vary in space.
TIDAL = {
    "tide": {"constituents": ["M2", "K1", "Mf"], "loading_degree": 4, "ramp": 1500},
    "quadratic_drag": {
        "coefficient": 1e-3,
        "manning": {"centre": [0, 0], "width": 2e6, "height": 0.1},
    },
    "internal_tide_drag": {"coefficient": 1e6},
}
TRACERS = {"uniform": 3.0, "dye": {"centre": [0.0, 0.0], "width": 6e5}}


def openings(datum=DEPTH):
    """Every kind on the annulus: they meet at their ends, and the island is open all round."""
    east, north, west, south = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) * LENGTH / 2
    tide = {"M2": {"amplitude": 1.0, "phase": 30}}
    sea = {"value": [[0, 0], [700, 0.2], ["2d", 3]], "constituents": tide, "ramp": "1h"}
    surface = {
        "sea": {"kind": "elevation", "between": [east, north], "tracers": {"dye": 2}, **sea},
        "strait": {"kind": "elevation", "between": [south, east], "inflow_speed": 0.5},
        "isle": {"kind": "radiation", "between": np.array([east, north, west, south, east]) / 2},
        "far": {"kind": "radiation", "between": [west, south], "transport": 30},
    }
    river = {"kind": "discharge", "between": [north, west], "value": 1e7, "inflow_vorticity": 1e-5}
    tables = {name: keys | {"datum": datum} for name, keys in surface.items()} | {"river": river}
    return {n: keys | {"between": np.array(keys["between"]).tolist()} for n, keys in tables.items()}


class Formula(Case):
    fields: Callable = Field(exclude=True)

    def initial(self, domain):
        return Fields(**{"thickness": DEPTH} | self.fields(domain.x, domain.y))


class Sponge(Forcing):
    """A user's own term: drag in the eastern half, and rain everywhere."""

    def apply(self, now, change):
        change.accelerate(*(-self.damping_rate(now) * now.velocity))
        change.add_water(1e-5)

    def damping_rate(self, now):
        return 1e-5 * (now.x > LENGTH / 2)


def plane(periodic="both", lattice="hexagonal", cells=12):
    return {"kind": "rectangle", "cells_x": cells, "periodic": periodic, "lattice": lattice}


def formula_model(engine, mesh, fields, forcing, **tables):
    """A layer that does not rotate, and whose gravity waves are slow."""
    base = {"mesh": mesh, "case": Formula(fields=fields), "forcing": forcing}
    base |= {"planet": {"f0": 0.0, "gravity": 1e-3}, "solver": {"rtol": 1e-11}}
    return Model(load_config(base, tables), engine)


def forced_tendency(model):
    """What the terms alone add to the present flow's tendency."""
    dynamics, flow = model.dynamics, model.flow
    rate = dynamics.new_state()
    model.forces.add(
        flow, model.hamiltonian.gradient(flow), flow.state.tracers / flow.state.thickness, rate
    )
    return rate


def unexplained(model):
    """The energy that the terms' work does not account for."""
    gain = model.invariants().energy - model.initial_invariants.energy
    return gain - sum(model.work().values())
